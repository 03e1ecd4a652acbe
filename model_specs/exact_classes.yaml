description: >-
  Added to a spec whose own rules or costs could gain from a class that is not there. The paper's constraints only
  force `c` up to 1, which is all that a class limit needs.
fragment: true
include: [classes, inside]

constraints:
  class_needs_unit:
    description: A bin has a class only if a unit of that class is inside it.
    dims: [level, class, bin]
    where: track_classes and has_bin
    expression: c <= sum(inside, by=unit_class)
