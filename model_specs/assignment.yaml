description: Every item goes into one bin, and every used bin into one bin of the next level, at least cost.
fragment: true

variables:
  x:
    description: The object is in the bin.
    equation: 9
    dims: [level, item, bin]
    where: has_item and has_bin
    domain: binary
  y:
    description: The bin is used.
    equation: 10
    dims: [level, bin]
    where: has_bin
    domain: binary

objective:
  description: The cost of the used bins.
  equation: 5
  expression: sum(cost * y, over=[level, bin])

constraints:
  pack_items:
    description: Every item is in one bin of level 1.
    equation: 6
    dims: [level, item]
    where: level == 1 and has_item and not may_be_left
    expression: sum(x, over=bin) == 1
  pack_bins:
    description: A used bin is in one bin of the next level, and an unused bin in none.
    equation: 7
    dims: [level, item]
    where: level >= 2 and has_item and not is_loose
    expression: sum(x, over=bin) == below(y)
  pay_for_zero_sizes:
    description: >-
      A bin that holds an object of size 0 is used. Capacity cannot force that; the paper has no such sizes.
    dims: [level, item, bin]
    where: has_item and size == 0 and has_bin
    expression: x <= y
