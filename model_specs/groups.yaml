description: "The rule `cost_per_group`: a bin costs more for each distinct group nested in it."
fragment: true
include: [inside]

dimensions:
  order_group: {symbol: g, description: A group that occurs among the items.}

parameters:
  unit_group: {dims: [unit], into: order_group, description: The unit's group; -1 if it has none.}
  cost_per_group: {symbol: p, dims: [level, bin], description: "The bin's cost for each group, in the order's own money."}
  unit_size:
    description: What the unit takes up in the bin that it goes straight into.
    dims: [unit]
    expression: at(size, level=unit_level, item=unit_item)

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
  room_for_group:
    description: A group's units take room only in a bin that has the group. This and the next tighten the relaxation.
    dims: [level, order_group, bin]
    where: cost_per_group > 0
    expression: sum(unit_size * inside, by=unit_group, where=level == unit_level) <= capacity * has_group
  bins_for_group:
    description: A group is in enough bins to hold its units that must go.
    dims: [level, order_group]
    where: min(cost_per_group, over=bin, where=has_bin) > 0 and max(capacity, over=bin) > 0
    expression: >-
      sum(has_group, over=bin)
      >= ceil(sum(unit_size, by=unit_group, where=level == unit_level and not unit_may_be_left)
      / max(capacity, over=bin))
