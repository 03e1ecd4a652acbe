description: >-
  The instance's data, which every spec may use without including it. Sizes and costs are whole numbers,
  in the largest unit that divides them all. Entries that stand for nothing are 0.
fragment: true

dimensions:
  level: {symbol: k, description: "A level of bins, from 1."}
  item: {symbol: i, description: "An object of the level below: an item on level 1, a bin above it."}
  bin: {symbol: j, description: A bin of the level.}
  class: {symbol: r, description: A class that occurs among the items.}

parameters:
  n_levels: {symbol: m, description: The number of levels.}
  n_items: {symbol: n_0, description: The number of items.}
  n_classes: {symbol: q, description: The number of classes that occur.}
  has_item: {dims: [level, item], description: The level below has this object.}
  has_bin: {dims: [level, bin], description: The level has this bin.}
  size: {symbol: s, dims: [level, item], description: What the object takes up in a bin of this level.}
  capacity: {symbol: w, dims: [level, bin], description: What the bin can hold.}
  cost: {dims: [level, bin], description: The cost of using the bin.}
  class_limit:
    symbol: Q
    dims: [level, bin]
    description: The most classes that the bin may hold; `n_classes` where it has no limit.
  item_class:
    symbol: \kappa
    dims: [item]
    into: class
    description: The class of an item of level 1; -1 if it has none.
  copy: {dims: [level, bin], description: "Which of its type's copies the bin is, from 0. Copies are neighbours."}
  most_items: {dims: [level, bin], description: An upper bound on the number of items nested in the bin.}
