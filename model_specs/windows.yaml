description: >-
  The sister problem with time windows: a top-level bin leaves at the latest of its items' earliest times, which
  must be within all their windows, and each item costs a penalty for the time that it waits. Every bin is given
  the time at which it leaves, and is packed with objects of that time. A later time than needed only costs more.
fragment: true
include: [assignment]

parameters:
  penalty: {symbol: p, scalar: penalty, description: The cost of one item's waiting for one unit of time.}
  earliest: {symbol: e, dims: [unit], column: earliest, description: When the unit is ready.}
  latest: {dims: [unit], column: latest, description: When it must have left.}
  ready_at: {symbol: t, dims: [other], column: earliest, description: When the other unit is ready.}
  is_departure:
    description: The other unit is the first with its earliest time, and stands for that time.
    dims: [other]
    expression: not max(unit < other and earliest == ready_at, over=unit)
  in_window:
    description: The unit may leave at that time.
    dims: [unit, other]
    expression: is_departure and earliest <= ready_at and ready_at <= latest
  may_leave:
    description: The object may leave at that time.
    dims: [level, item, other]
    where: is_departure
    expression: below(has_bin) + sum(in_window and level == unit_level, over=unit, by=unit_item)

variables:
  unit_leaves:
    symbol: o
    description: The unit leaves at that time.
    dims: [unit, other]
    where: in_window
    domain: binary
  bin_leaves:
    symbol: d
    description: The bin is used, and leaves at that time.
    dims: [level, other, bin]
    where: is_departure and has_bin
    domain: binary
  leaves_in:
    symbol: g
    description: The object is in the bin, and both leave at that time.
    dims: [level, item, other, bin]
    where: may_leave and has_bin and size <= capacity
    domain: binary
  departs:
    symbol: a
    description: Something leaves at that time.
    dims: [other]
    where: is_departure
    domain: binary

costs:
  waiting:
    description: The penalties of all the units.
    expression: sum(penalty * (ready_at - earliest) * unit_leaves, over=[unit, other])

rules:
  bin_leaves_once:
    description: A used bin leaves at one time.
    dims: [level, bin]
    where: has_bin
    expression: sum(bin_leaves, over=other) == y
  object_leaves_once:
    description: So does an object in a bin.
    dims: [level, item, bin]
    where: has_item and has_bin
    expression: sum(leaves_in, over=other) == x
  leave_with_outer_bin:
    description: A bin, or a unit, is in a bin of its own time.
    dims: [level, item, other]
    where: may_leave
    expression: >-
      sum(leaves_in, over=bin)
      == below(bin_leaves) + sum(unit_leaves, over=unit, by=unit_item, where=level == unit_level)
  leave_together:
    description: A bin leaves at the time of each object in it.
    dims: [level, item, other, bin]
    where: may_leave and has_bin and size <= capacity
    expression: leaves_in <= bin_leaves
  capacity_at_departure:
    description: The capacity holds time by time. This and the rest only tighten the relaxation.
    dims: [level, other, bin]
    where: is_departure and has_bin
    expression: sum(size * leaves_in, over=item) <= capacity * bin_leaves
  leave_with_something:
    description: No bin leaves empty.
    dims: [level, other, bin]
    where: is_departure and has_bin
    expression: bin_leaves <= sum(leaves_in, over=item)
  unit_departs:
    description: Something leaves when a unit does.
    dims: [unit, other]
    where: in_window
    expression: unit_leaves <= departs
  bin_for_departure:
    description: A departure takes a bin on each level.
    dims: [level, other]
    where: is_departure and level >= highest_into_level
    expression: departs <= sum(bin_leaves, over=bin)
  depart_when_ready:
    description: Something leaves at a time only if a unit that gets ready then does.
    dims: [other]
    where: is_departure
    expression: departs <= sum(unit_leaves, over=unit, where=earliest == ready_at)
