description: >-
  The sister problem with time windows: a top-level bin leaves at the latest of its items' earliest times, which
  must be within all their windows, and each item costs a penalty for the time that it waits.
fragment: true
include: [inside]

parameters:
  penalty: {symbol: p, scalar: penalty, description: The cost of one item's waiting for one unit of time.}
  earliest: {symbol: e, dims: [unit], column: earliest, description: When the unit is ready.}
  latest: {dims: [unit], column: latest, description: When it must have left.}
  ready_at: {symbol: t, dims: [other], column: earliest, description: When the other unit is ready.}
  is_departure:
    description: The other unit is the first with its earliest time, and stands for that time.
    dims: [other]
    expression: not max(unit < other and earliest == ready_at, over=unit)

variables:
  bin_leaves:
    symbol: d
    description: The top-level bin leaves at that time.
    dims: [level, other, bin]
    where: level == n_levels and is_departure and has_bin
    domain: binary
  unit_leaves:
    symbol: o
    description: The unit leaves in that bin at that time, which is within its window.
    dims: [level, unit, other, bin]
    where: level == n_levels and is_departure and earliest <= ready_at and ready_at <= latest and has_bin
    domain: binary

costs:
  waiting:
    description: The penalties of all the units.
    expression: sum(penalty * (ready_at - earliest) * unit_leaves, over=[level, unit, other, bin])

rules:
  leave_once:
    description: A used top-level bin leaves at one time.
    dims: [level, bin]
    where: level == n_levels and has_bin
    expression: sum(bin_leaves, over=other) <= y
  leave_within_window:
    description: Each unit inside it leaves within its window.
    dims: [level, unit, bin]
    where: level == n_levels and has_bin
    expression: sum(unit_leaves, over=other) == inside
  leave_together:
    description: It leaves when its bin does.
    dims: [level, unit, other, bin]
    where: level == n_levels and is_departure and earliest <= ready_at and ready_at <= latest and has_bin
    expression: unit_leaves <= bin_leaves
  leave_when_ready:
    description: A bin leaves only at the earliest time of a unit inside it.
    dims: [level, other, bin]
    where: level == n_levels and is_departure and has_bin
    expression: bin_leaves <= sum(unit_leaves, over=unit, where=earliest == ready_at)
