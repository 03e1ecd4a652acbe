description: "The rule `allowed_bins`: on a level of which an item names bin types, it is inside one of those."
fragment: true
include: [inside]

parameters:
  is_barred: {dims: [level, unit, bin], description: "The unit names types of this level, but not this bin's."}

constraints:
  only_allowed_bins:
    description: A unit is inside no bin that it is barred from.
    dims: [level, unit]
    where: level >= unit_level and max(is_barred, over=bin)
    expression: sum(inside, over=bin, where=is_barred) == 0
