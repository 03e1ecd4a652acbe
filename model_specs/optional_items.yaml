description: "The rule `cost_if_left`: an item that has this cost may be left unpacked."
fragment: true
include: [assignment]

parameters:
  cost_if_left: {symbol: b, dims: [level, item], description: "What leaving the item costs, in the order's own money."}

variables:
  left_behind:
    symbol: \ell
    description: The item is not packed.
    dims: [level, item]
    where: may_be_left
    domain: binary

costs:
  items_left_behind:
    description: The cost of the items that are not packed.
    expression: sum(cost_if_left * left_behind, over=[level, item])

constraints:
  pack_or_leave:
    description: An optional item is in one bin of its level, or it is left.
    dims: [level, item]
    where: may_be_left
    expression: sum(x, over=bin) + left_behind == 1
