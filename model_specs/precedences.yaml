description: >-
  The sister problem with precedences: the top-level bin of an item is no later than that of each item that it
  precedes. Bins are in the order of their rows.
fragment: true
include: [inside]

parameters:
  precedes: {dims: [unit, other], table: precedences, description: The unit precedes the other.}

rules:
  keep_precedences:
    description: If the other is in one of the first so many top-level bins, then so is the unit.
    dims: [level, unit, other, bin]
    where: level == n_levels and precedes and has_bin
    expression: >-
      sum(at(inside, unit=other, bin=other_bin) - at(inside, bin=other_bin), over=other_bin, where=other_bin <= bin)
      <= 0
