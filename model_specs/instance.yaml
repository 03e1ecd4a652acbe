description: >-
  The instance's data, which every spec may use without including it. Sizes and costs are whole numbers,
  in the largest unit that divides them all. Entries that stand for nothing are 0.
fragment: true

dimensions:
  level: {symbol: k, description: "A level of bins, from 1."}
  item: {symbol: i, description: "An object that goes into the level: an item on level 1; above it, a bin of the level below or a loose item."}
  bin: {symbol: j, description: A bin of the level.}
  class: {symbol: r, description: A class that occurs among the items.}
  unit: {symbol: u, description: "A single item of the order, whichever level it goes into."}
  other: {symbol: v, description: "A second index over the units, for pairs."}
  other_bin: {symbol: l, description: A second index over the bins of the level.}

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
  is_loose: {dims: [level, item], description: The object is an item that goes straight into a level above 1.}
  loose_class:
    dims: [level, item]
    into: class
    description: The class of a loose item; -1 if it has none, and for any other object.
  highest_into_level: {description: "The highest level that an item goes straight into; from there on, every level holds all the items."}
  unit_level: {dims: [unit], description: The level that the unit goes straight into.}
  unit_item: {dims: [unit], into: item, description: The unit as an object of that level.}
  unit_class: {dims: [unit], into: class, description: The unit's class; -1 if it has none.}
  may_be_left: {dims: [level, item], description: The object is an item that has a cost if it is left.}
  unit_may_be_left: {dims: [unit], description: The unit is such an item.}
  all_must_go: {description: No item may be left.}
