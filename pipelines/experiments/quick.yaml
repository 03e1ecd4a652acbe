# Every built-in model on a few small generated instances.
name: quick
instances:
  - generate: {items: [5, 10, 15, 20], levels: [1, 2, 3], class_percent: [0, 50], per_group: 1, seed: 1}
models: [standard, flow, flow_tight, tight, arcflow, auto]
solvers: [highs]
time_limit: 3
