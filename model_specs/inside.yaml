description: Which bin each single item is inside, on any level.
fragment: true
include: [assignment]

parameters:
  is_followed:
    dims: [unit]
    description: The model needs to know where the unit is. That is so for all in a spec that includes this one.

variables:
  inside:
    symbol: z
    description: The unit is inside the bin, at any depth.
    dims: [level, unit, bin]
    where: is_followed and level >= unit_level and has_bin
    domain: binary

constraints:
  inside_first_bin:
    description: A unit is inside the bin that it goes straight into.
    dims: [level, unit, bin]
    where: is_followed and level == unit_level and has_bin
    expression: inside == at(x, item=unit_item)
  inside_outer_bin:
    description: A unit that is inside a bin is also inside the bin that holds that one.
    dims: [level, unit, item, bin]
    where: is_followed and level > unit_level and below(has_bin) and has_bin
    expression: x + below(inside) - 1 <= inside
  inside_one_bin:
    description: A unit is inside one bin of each level, and so inside no other.
    dims: [level, unit]
    where: is_followed and level > unit_level and not unit_may_be_left
    expression: sum(inside, over=bin) == 1
  inside_one_bin_if_packed:
    description: A unit that may be left is inside one bin of each level, or of none.
    dims: [level, unit]
    where: is_followed and level > unit_level and unit_may_be_left
    expression: sum(inside, over=bin) == sum(at(inside, level=unit_level), over=bin)
  inside_used_bin:
    description: That bin is used. The rest implies it, but not in the relaxation.
    dims: [level, unit, bin]
    where: is_followed and level >= unit_level and has_bin
    expression: inside <= y
