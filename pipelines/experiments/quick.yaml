# Every built-in model on small generated instances: 120 solves of half a second, so a minute at most.
# Ten instances in each block of the report are the fewest on which a lead can be significant.
name: quick
instances:
  - generate: {items: [4, 6, 8, 11, 15], levels: [2, 3], class_percent: [0, 50], per_group: 1, seed: 1}
models: [standard, flow, flow_tight, tight, arcflow, auto]
solvers: [highs]
time_limit: 0.5
