description: "The rule `cost_per_group`: a bin costs more for each distinct group nested in it."
fragment: true
include: [inside]

dimensions:
  order_group: {symbol: g, description: A group that occurs among the items.}

parameters:
  unit_group: {dims: [unit], into: order_group, description: The unit's group; -1 if it has none.}
  cost_per_group: {symbol: p, dims: [level, bin], description: "The bin's cost for each group, in the order's own money."}

variables:
  has_group:
    description: Some unit of the group is inside the bin.
    dims: [level, order_group, bin]
    where: cost_per_group > 0
    domain: binary

costs:
  groups_in_bins:
    description: The cost of the groups in all the bins.
    expression: sum(cost_per_group * has_group, over=[level, order_group, bin])

constraints:
  unit_brings_group:
    description: A bin has the group of each unit inside it.
    dims: [level, unit, bin]
    where: unit_group >= 0 and level >= unit_level and cost_per_group > 0
    expression: inside <= at(has_group, order_group=unit_group)
