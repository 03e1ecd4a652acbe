description: "The paper's standard model: MLBP, and CCMLBP on an instance with classes."
include: [assignment, classes]

constraints:
  capacity:
    description: What a bin holds fits in it.
    equation: 8
    dims: [level, bin]
    where: has_bin
    expression: sum(size * x, over=item) <= capacity * y
