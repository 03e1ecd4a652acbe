description: "The rule `apart_from`: items in conflict share no bin, on any level."
fragment: true
include: [inside]

dimensions:
  vertex: {symbol: p, description: A set of units that have the same conflicts.}
  conflict: {symbol: e, description: Two vertices whose units are kept apart.}

parameters:
  unit_vertex: {dims: [unit], into: vertex, description: The unit's vertex; -1 if it has no conflict.}
  first_vertex: {dims: [conflict], into: vertex, description: One end of the conflict.}
  second_vertex: {dims: [conflict], into: vertex, description: The other end.}
  shuns_itself: {dims: [vertex], description: The units of the vertex are kept from each other.}

variables:
  has_vertex:
    description: Some unit of the vertex is inside the bin.
    dims: [level, vertex, bin]
    where: has_bin
    domain: binary

constraints:
  unit_brings_vertex:
    description: A bin has the vertex of each unit inside it.
    dims: [level, unit, bin]
    where: unit_vertex >= 0 and level >= unit_level and has_bin
    expression: inside <= at(has_vertex, vertex=unit_vertex)
  apart_from_others:
    description: A bin has at most one end of a conflict.
    dims: [level, conflict, bin]
    where: has_bin
    expression: at(has_vertex, vertex=first_vertex) + at(has_vertex, vertex=second_vertex) <= y
  apart_from_own_kind:
    description: A bin has at most one unit of a vertex that shuns itself.
    dims: [level, vertex, bin]
    where: shuns_itself and has_bin
    expression: sum(inside, by=unit_vertex) <= has_vertex
