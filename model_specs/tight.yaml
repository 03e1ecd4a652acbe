description: The standard model without the pairs that do not fit, and with cuts on each level as a whole.
include: [standard]

parameters:
  track_classes:
    description: The class constraints are left out where no limit can bind.
    expression: max(has_bin and class_limit < n_classes, over=[level, bin])
  largest_class_limit:
    description: The most classes that any bin of the level may hold.
    dims: [level]
    expression: max(class_limit, over=bin)

variables:
  x:
    description: The object is in the bin, which is large enough for it.
    dims: [level, item, bin]
    where: has_item and has_bin and size <= capacity
    domain: binary
  n:
    description: The number of bins used on the level, for the solver to branch and cut on.
    dims: [level]
    domain: integer
    bounds: {lower: "min(all_must_go and level >= highest_into_level, n_items)", upper: "sum(has_bin, over=bin)"}

constraints:
  count_bins:
    description: Defines the number of bins.
    dims: [level]
    expression: n == sum(y, over=bin)
  level_capacity:
    description: The used bins of a level have room for the items, or for the used bins below.
    dims: [level]
    expression: >-
      sum(capacity * y, over=bin)
      >= sum(size * ((level == 1) + is_loose + below(y)), over=item, where=not may_be_left)
      + sum(size * x, over=[item, bin], where=may_be_left)
  every_class_is_somewhere:
    description: Each class is in some bin of each level. In the relaxation, (24) lets it vanish above level 1.
    dims: [level, class]
    where: track_classes and all_must_go and level >= highest_into_level
    expression: sum(c, over=bin) >= 1
  bins_for_classes:
    description: A level has enough bins for all the classes.
    dims: [level]
    where: track_classes and all_must_go and level >= highest_into_level and largest_class_limit > 0
    expression: n >= ceil(n_classes / largest_class_limit)
  copies_in_order:
    description: The copies of a bin type are interchangeable, so they are used from the first.
    dims: [level, bin]
    where: copy > 0
    expression: y <= at(y, bin=bin - 1)
