description: The flow model with the smaller big-M that the paper suggests for (18).
include: [flow]

parameters:
  big_m:
    symbol: M
    description: No more items pass than the object, or the bin, has the capacity for.
    dims: [level, item, bin]
    expression: min((level == 1) + is_loose + below(most_items), most_items)
