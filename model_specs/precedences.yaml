description: >-
  The sister problem with precedences: the top-level bin of an item is no later than that of each item that it
  precedes. Bins are in the order of their rows. Every bin is given the top-level bin that it ends up in, which
  `other_bin` stands for here, and is packed with objects that end up there too.
fragment: true
include: [assignment]

parameters:
  precedes: {dims: [unit, other], table: precedences, description: The unit precedes the other.}
  is_top_bin:
    description: The top level has this bin.
    dims: [other_bin]
    expression: at(has_bin, level=n_levels, bin=other_bin)
  may_end_in:
    description: The bin may end up in that top-level bin. On the top level, that is the bin itself.
    dims: [level, other_bin, bin]
    expression: is_top_bin and has_bin and (level < n_levels or other_bin == bin)

variables:
  unit_ends_in:
    symbol: o
    description: The unit ends up in that top-level bin.
    dims: [unit, other_bin]
    where: is_top_bin
    domain: binary
  bin_ends_in:
    symbol: d
    description: The bin is used, and ends up in that top-level bin.
    dims: [level, other_bin, bin]
    where: may_end_in
    domain: binary
  ends_in:
    symbol: g
    description: The object is in the bin, and both end up in that top-level bin.
    dims: [level, item, other_bin, bin]
    where: has_item and may_end_in and size <= capacity
    domain: binary

rules:
  keep_precedences:
    description: If the other is in one of the first so many top-level bins, then so is the unit, unless it is left.
    dims: [level, unit, other, bin]
    where: level == n_levels and precedes and has_bin
    expression: >-
      sum(at(unit_ends_in, unit=other) - unit_ends_in, over=other_bin, where=other_bin <= bin)
      <= unit_may_be_left - sum(unit_ends_in, over=other_bin, where=unit_may_be_left)
  bin_ends_once:
    description: A used bin ends up in one top-level bin.
    dims: [level, bin]
    where: has_bin
    expression: sum(bin_ends_in, over=other_bin) == y
  object_ends_once:
    description: So does an object in a bin.
    dims: [level, item, bin]
    where: has_item and has_bin
    expression: sum(ends_in, over=other_bin) == x
  end_with_outer_bin:
    description: A bin, or a unit, is in a bin that ends up where it does.
    dims: [level, item, other_bin]
    where: has_item and is_top_bin
    expression: >-
      sum(ends_in, over=bin)
      == below(bin_ends_in) + sum(unit_ends_in, over=unit, by=unit_item, where=level == unit_level)
  end_together:
    description: A bin ends up where each object in it does.
    dims: [level, item, other_bin, bin]
    where: has_item and may_end_in and size <= capacity
    expression: ends_in <= bin_ends_in
  capacity_by_top_bin:
    description: The capacity holds for each top-level bin. This and the rest only tighten the relaxation.
    dims: [level, other_bin, bin]
    where: may_end_in
    expression: sum(size * ends_in, over=item) <= capacity * bin_ends_in
  end_with_something:
    description: No used bin is empty.
    dims: [level, other_bin, bin]
    where: may_end_in
    expression: bin_ends_in <= sum(ends_in, over=item)
  bin_on_each_level:
    description: A unit takes a bin of each level with it.
    dims: [level, unit, other_bin]
    where: level > unit_level and is_top_bin
    expression: unit_ends_in <= sum(bin_ends_in, over=bin)
