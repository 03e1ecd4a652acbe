# `auto` for 10 s on index 000 of each of the thesis's groups, beside its published runs of 900 s.
# Run it from the folder that holds CCMLBP, a clone of github.com/agatak7/CCMLBP.
name: paper_auto
instances:
  - files: CCMLBP/MLBP/inst/*mlbp/n*__000.inst
models: [auto]
solvers: [highs]
time_limit: 10
baselines: [CCMLBP/summaries/*mlbp_results.sum]
