description: >-
  Added to a compact model whose sizes had to be rounded down for the solver: cuts off the sets of objects
  that fit a bin only thanks to the rounding.
fragment: true
include: [assignment]

dimensions:
  overload: {symbol: o, description: A set of objects that was found to overfill a bin.}

parameters:
  overload_count: {dims: [overload], description: The number of objects in the set.}
  overload_item:
    dims: [overload, level, item]
    description: The object is in the set, or at least as large as the largest in it.
  overload_bin: {dims: [overload, level, bin], description: The set does not fit in the bin.}

constraints:
  no_overload:
    description: A bin that is too small for the set holds fewer of these objects.
    dims: [overload, level, bin]
    where: overload_bin
    expression: sum(x, over=item, where=overload_item) <= overload_count - 1
