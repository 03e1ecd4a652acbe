description: >-
  The fast exact model for instances where no class limit binds and no other rule is in force. Each level has a graph whose nodes are
  loads, and each used bin is a path from its source to the bin's capacity.

dimensions:
  item: {symbol: i, description: "A type of object of the level below: an order line, or a bin type."}
  bin: {symbol: j, description: A bin type of the level.}
  group: {symbol: g, description: The objects of one level that have the same positive size.}
  node: {symbol: v, description: A load of a bin of one level.}
  arc: {symbol: a, description: "A step to a higher load, which places one object or loses the room."}

parameters:
  quantity: {dims: [level, item], description: The number of items of the order line; 0 above level 1.}
  stock: {dims: [level, bin], description: The most bins of the type that can be used.}
  item_group: {dims: [level, item], into: group, description: The object's group; -1 if its size is 0.}
  arc_group: {dims: [arc], into: group, description: The group of the object placed; -1 for a loss arc.}
  tail: {dims: [arc], into: node, description: Where the arc starts.}
  head: {dims: [arc], into: node, description: Where the arc ends.}
  exit_node: {dims: [level, bin], into: node, description: The highest node within the bin's capacity.}
  is_source: {dims: [node], description: The paths of a level start here.}
  most_bins: {description: The most bins that a level can use.}
  most_in_group:
    description: The most objects of the group that can be in use.
    dims: [group]
    expression: sum(quantity + below(stock), by=item_group)

variables:
  y:
    description: The number of used bins of the type.
    dims: [level, bin]
    where: stock > 0
    domain: integer
    bounds: {upper: stock}
  flow:
    description: The number of bins whose path takes the arc. Its upper bound saves the solver much work.
    dims: [arc]
    domain: integer
    bounds: {upper: "at(most_in_group, group=arc_group) + (arc_group < 0) * most_bins"}

objective:
  description: The cost of the used bins.
  expression: sum(cost * y, over=[level, bin])

constraints:
  conservation:
    description: A path that enters a node goes on, or ends there as a bin.
    dims: [node]
    where: not is_source
    expression: sum(flow, by=head) == sum(flow, by=tail) + sum(y, by=exit_node)
  level_capacity:
    description: >-
      The used bins of a level have room for what goes into them. The graph implies it, but the solver
      derives cuts from this form. It is left out where its coefficients would strain the solver's tolerances.
    dims: [level]
    where: max(capacity, over=bin) <= 100000 and max(size, over=item) <= 100000
    expression: sum(capacity * y, over=bin) >= sum(size * (quantity + below(y)), over=item)
  demand:
    description: The paths have a place for every item, and for every used bin of the level below.
    dims: [group]
    expression: sum(flow, by=arc_group) >= sum(quantity + below(y), by=item_group)
  some_bin:
    description: Each level has a bin, even if all that goes into it has size 0.
    dims: [level]
    where: n_items > 0
    expression: sum(y, over=bin) >= 1
