description: >-
  The paper's network flow model: NFMLBP, and NFCCMLBP on an instance with classes. Each item sends one
  unit of flow to the top. Its equations (11) to (14), (21) and (22) are those of `standard`.
include: [standard]

parameters:
  big_m:
    symbol: M
    description: The most flow that can pass from the object to the bin.
    dims: [level, item, bin]
    expression: n_items

variables:
  f:
    description: The number of items that reach the bin through the object.
    equation: 20
    dims: [level, item, bin]
    where: has_item and has_bin
    domain: integer
    bounds: {lower: 0, upper: big_m}

constraints:
  flow_from_items:
    description: One unit leaves each item.
    equation: 15
    dims: [level, item]
    where: (level == 1 or is_loose) and has_item and not may_be_left
    expression: sum(f, over=bin) == 1
  flow_from_optional_items:
    description: An item that may be left sends its unit only if it is packed.
    dims: [level, item]
    where: may_be_left
    expression: sum(f, over=bin) == sum(x, over=bin)
  flow_through_bins:
    description: What enters a bin leaves it for the next level.
    equation: 16
    dims: [level, bin]
    where: level < n_levels and has_bin
    expression: sum(f, over=item) == above(sum(f, over=bin))
  flow_to_top:
    description: All the flow reaches the top level.
    equation: 17
    dims: [level]
    where: level == n_levels and all_must_go
    expression: sum(f, over=[item, bin]) == n_items
  flow_needs_assignment:
    description: Flow passes only from an object to the bin that it is in.
    equation: 18
    dims: [level, item, bin]
    where: has_item and has_bin
    expression: f <= big_m * x
  assignment_needs_flow:
    description: An object that is in a bin sends it some flow.
    equation: 19
    dims: [level, item, bin]
    where: has_item and has_bin
    expression: x <= f
