description: The paper's class constraints. They add nothing to an instance without classes.
fragment: true
include: [assignment]

parameters:
  track_classes:
    description: Whether the model has the class constraints.
    expression: n_classes > 0
  all_have_a_class:
    description: No item is without a class, as in the paper.
    expression: sum(item_class >= 0, over=item) == n_items

variables:
  c:
    description: The class is in the bin, at any depth.
    equation: 27
    dims: [level, class, bin]
    where: track_classes and has_bin
    domain: binary

constraints:
  item_brings_class:
    description: A bin of level 1 has the class of each item in it.
    equation: 23
    dims: [level, item, bin]
    where: track_classes and level == 1 and item_class >= 0 and has_bin
    expression: x <= at(c, class=item_class)
  loose_item_brings_class:
    description: A bin has the class of each loose item in it.
    dims: [level, item, bin]
    where: track_classes and loose_class >= 0 and has_bin
    expression: x <= at(c, class=loose_class)
  bin_brings_classes:
    description: A bin has the classes of each bin in it. This is the paper's implication, linearised.
    equation: 24
    dims: [level, item, bin, class]
    where: track_classes and level >= 2 and has_item and not is_loose and has_bin
    expression: x + below(c) - 1 <= c
  class_limit:
    description: A used bin has no more classes than its limit, and an unused bin none.
    equation: 25
    dims: [level, bin]
    where: track_classes and has_bin
    expression: sum(c, over=class) <= class_limit * y
  used_bin_has_class:
    description: A used bin has a class. That holds only if every item has one.
    equation: 26
    dims: [level, bin]
    where: track_classes and all_have_a_class and has_bin
    expression: y <= sum(c, over=class)
