# The thesis's own instances, beside its published CPLEX runs.
# Run it from the folder that holds CCMLBP, a clone of github.com/agatak7/CCMLBP.
name: paper_clone
instances:
  - files: CCMLBP/MLBP/inst/mlbp/n*.inst
  - files: CCMLBP/MLBP/inst/ccmlbp/n*.inst
models: [standard, flow]
solvers: [highs]
time_limit: 900
baselines: [CCMLBP/summaries/*mlbp_results.sum]
