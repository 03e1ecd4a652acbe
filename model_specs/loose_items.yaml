description: "The rule `into_level`: an item that goes straight into a bin above level 1."
fragment: true
include: [assignment]

constraints:
  pack_loose_items:
    description: Every loose item is in one bin of its level.
    dims: [level, item]
    where: is_loose and not may_be_left
    expression: sum(x, over=bin) == 1
