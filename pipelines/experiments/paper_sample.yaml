# The thesis's comparison on HiGHS, on its instances of index 000 with up to 20 items.
# Run it from the folder that holds CCMLBP, a clone of github.com/agatak7/CCMLBP.
name: paper_sample
instances:
  - files: CCMLBP/MLBP/inst/*mlbp/n00[01]?_*__000.inst
  - files: CCMLBP/MLBP/inst/*mlbp/n0020_*__000.inst
models: [standard, flow, tight, arcflow]
solvers: [highs]
time_limit: 10
baselines: [CCMLBP/summaries/*mlbp_results.sum]
