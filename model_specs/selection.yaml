description: >-
  The relaxation that `auto` takes its bound from: it chooses how many bins of each type to use, and asks
  only that they could be filled fractionally. Some cheapest packing always satisfies it. Its graphs are
  those of `arcflow`, of two sorts: one packs sizes, and one packs a token for each class. `auto` supplies
  the data, and adds patterns where a level has no graph, so it cannot be run as a model of its own.

dimensions:
  type: {symbol: j, description: "A bin type, of any level."}
  tally: {symbol: t, description: "A run of one level's types, by rising capacity."}
  share: {symbol: h, description: A level and a number of class tokens that one of its bins may hold.}
  strand:
    symbol: b
    description: >-
      A type and a lower level. Its bins hold a single bin, which holds a single bin, and so on down to
      that level, so they reach no more classes than a bin of that level.
  threshold: {symbol: u, description: "A level and a number of tokens: 1, or one past a type's or a strand's limit."}
  requirement: {symbol: d, description: "A level, and something that it must hold, such as volume, weight or classes."}
  pair: {symbol: p, description: "Two types of a level, of which one is in no way worse."}
  group: {symbol: g, description: "The objects of one level that have the same size, or number of tokens."}
  node: {symbol: v, description: A load in one of the graphs.}
  arc: {symbol: a, description: "A step to a higher load, which places one object or loses the room."}

parameters:
  type_cost: {symbol: c, dims: [type], description: The cost of one bin.}
  stock: {dims: [type], description: The most bins of the type that can be used.}
  type_level: {dims: [type], into: level, description: The type's level.}
  parent_level: {dims: [type], into: level, description: The level that the type goes into; -1 at the top.}
  own_items: {dims: [level], description: The number of items that go straight into the level.}
  room:
    dims: [requirement, type]
    description: The most that one bin of the type holds of it; for a lower level's type, less what it takes up.
  need: {dims: [requirement], description: What the items need of it.}
  type_tally: {dims: [type], into: tally, description: The run that the type is in.}
  outer_tally: {dims: [tally], into: tally, description: The run before this one; -1 for a level's first.}
  tally_stock: {dims: [tally], description: The most bins that this run and those after it can have.}
  better: {dims: [pair], into: type, description: The type that is in no way worse.}
  worse: {dims: [pair], into: type, description: The other type.}
  share_above: {dims: [threshold, share], description: "The share is of its level, and has at least its tokens."}
  type_above: {dims: [threshold, type], description: "The type is of its level, and may hold so many classes."}
  strand_below: {dims: [threshold, strand], description: "Its type may hold so many classes, but the strand may not."}
  strand_type: {dims: [strand], into: type, description: The strand's type.}
  strand_exit: {dims: [strand], into: node, description: The node of its capacity among the single bins.}
  given: {dims: [group], description: "The number of items, or of single tokens, in the group."}
  type_group: {dims: [type], into: group, description: The group of the type's size; -1 if it has none.}
  share_group: {dims: [share], into: group, description: The group of the share's tokens; -1 if it has none.}
  arc_group: {dims: [arc], into: group, description: The group of the object placed; -1 for a loss arc.}
  arc_partner: {dims: [arc], into: group, description: "The group of a second object placed, or -1."}
  arc_type: {dims: [arc], into: type, description: "The type placed alone, if it is in no strand; else -1."}
  arc_strand: {dims: [arc], into: strand, description: "The strand placed alone, or -1."}
  tail: {dims: [arc], into: node, description: Where the arc starts.}
  head: {dims: [arc], into: node, description: Where the arc ends.}
  type_exit: {dims: [type], into: node, description: The node of the type's capacity; -1 if there is no graph.}
  share_exit: {dims: [share], into: node, description: The node of the share's tokens.}
  is_source: {dims: [node], description: The paths of a graph start here.}

variables:
  y:
    description: The number of used bins of the type.
    dims: [type]
    domain: integer
    bounds: {upper: stock}
  count:
    description: >-
      The number of used bins in this run and those after it; for a first run, on the whole level.
      Branching on these raises the bound far faster than branching on single types.
    dims: [tally]
    domain: integer
    bounds: {lower: outer_tally < 0, upper: tally_stock}
  holders:
    description: The number of used bins of the level that hold so many tokens.
    dims: [share]
    domain: integer
    bounds: {upper: n_classes}
  lone:
    description: The number of used bins in the strand. The other bins of its type hold at least two.
    dims: [strand]
    bounds: {upper: "at(stock, type=strand_type)"}
  flow:
    description: The number of bins whose path takes the arc.
    dims: [arc]
    bounds: {upper: n_items}

objective:
  description: The cost of the used bins.
  expression: sum(type_cost * y, over=type)

constraints:
  counting:
    description: A run counts its own types, and the runs after it.
    dims: [tally]
    expression: count == sum(y, by=type_tally) + sum(count, by=outer_tally)
  no_empty_bins:
    description: A level has no more bins than there are objects to put into them.
    dims: [level]
    expression: sum(y, by=type_level) <= own_items + sum(y, by=parent_level)
  enough_room:
    description: The used bins of a level have room for all that goes into them.
    dims: [requirement]
    expression: sum(room * y, over=type) >= need
  dominance:
    description: A type is used only when each type that is in no way worse has run out.
    dims: [pair]
    expression: at(y / stock, type=better) >= at(y / stock, type=worse)
  token_holders:
    description: A bin holds no more tokens than its class limit.
    dims: [threshold]
    expression: >-
      sum(share_above * holders, over=share)
      <= sum(type_above * y, over=type) - sum(strand_below * lone, over=strand)
  strand_supply:
    description: A strand goes on only from bins that are in it.
    dims: [strand]
    where: sum(1, by=arc_strand) > 0
    expression: sum(flow, by=arc_strand) <= lone
  type_supply:
    description: A strand starts only from bins that are in no other.
    dims: [type]
    where: sum(1, by=arc_type) + sum(1, by=strand_type) > 0
    expression: sum(flow, by=arc_type) + sum(lone, by=strand_type) <= y
  conservation:
    description: A path that enters a node goes on, or ends there as a bin.
    dims: [node]
    where: not is_source
    expression: >-
      sum(flow, by=head) == sum(flow, by=tail) + sum(y - sum(lone, by=strand_type), by=type_exit)
      + sum(lone, by=strand_exit) + sum(holders, by=share_exit)
  demand:
    description: The paths place every item, token and used bin of the level below, and nothing else.
    dims: [group]
    expression: >-
      sum(flow, by=arc_group) + sum(flow, by=arc_partner)
      == given + sum(y, by=type_group) + sum(holders, by=share_group)
