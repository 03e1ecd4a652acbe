# The thesis's whole grid and time limit, on instances drawn as it drew them: 5,500 solves.
name: paper
instances:
  - generate:
      items: [5, 10, 15, 20, 25, 30, 35, 40, 45, 50, 100]
      levels: [1, 2, 3, 4, 5]
      class_percent: [0, 25, 50, 75, 100]
      per_group: 10
      seed: 1
models: [standard, flow]
solvers: [highs]
time_limit: 900
