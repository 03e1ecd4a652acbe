description: >-
  The rules `max_weight` and its like, and `max_items`, a measure of which each item has 1. A measure flows up
  through the nesting. One whose total passes 100,000 units is split into digits, which are added up and
  compared as on paper, so that no solver's tolerance decides what fits. Any other has a single digit.
fragment: true
include: [assignment]

dimensions:
  digit: {symbol: d, description: A digit of a measure that some bin limits.}

parameters:
  digit_base: {symbol: B, description: What one of a digit is worth in the digit below.}
  lower_digit: {dims: [digit], into: digit, description: The measure's next lower digit; -1 for its lowest.}
  is_top_digit: {dims: [digit], description: It is the measure's highest digit.}
  is_measured: {dims: [level, digit], description: A bin of this level or a higher one limits the measure.}
  own_measure:
    symbol: a
    dims: [level, item, digit]
    description: What the item, or the empty bin, has of the measure.
  has_limit: {dims: [level, bin, digit], description: The bin has a limit on the measure that can bind.}
  measure_limit: {symbol: L, dims: [level, bin, digit], description: That limit.}
  most_nested: {symbol: U, dims: [level, bin, digit], description: An upper bound on what is nested in the bin.}

variables:
  nested:
    symbol: h
    description: The measure of everything nested in the bin.
    dims: [level, bin, digit]
    where: is_measured and has_bin
  brought:
    symbol: b
    description: The measure that the object brings into the bin within it, apart from its own.
    dims: [level, item, bin, digit]
    where: below(has_bin) and has_bin and is_measured
  carry:
    symbol: t
    description: What the digit's excess over the limit carries into the next higher digit.
    dims: [level, bin, digit]
    where: has_limit and not is_top_digit
    domain: integer
    bounds: {upper: "ceil(most_nested / digit_base) + n_items * n_levels"}

constraints:
  add_up_measure:
    description: A bin holds the measure of its objects, and of all that is in them.
    dims: [level, bin, digit]
    where: is_measured and has_bin
    expression: nested == sum(own_measure * x + brought, over=item)
  pass_measure_on:
    description: A bin brings all that is nested in it to the next level.
    dims: [level, item, digit]
    where: below(has_bin) and is_measured
    expression: sum(brought, over=bin) == below(nested)
  measure_needs_assignment:
    description: It brings it only to the bin that it is in.
    dims: [level, item, bin, digit]
    where: below(has_bin) and has_bin and is_measured
    expression: brought <= max(0, min(below(most_nested), most_nested - own_measure)) * x
  within_measure_limit:
    description: What is nested in a bin is within its limit.
    dims: [level, bin, digit]
    where: has_limit
    expression: nested + at(carry, digit=lower_digit) <= measure_limit * y + digit_base * carry
