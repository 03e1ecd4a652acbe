# What four parts of HiGHS bring to the thesis's standard model, each switched off in turn.
# The instances are small enough for every solve to end in a proof, so nodes and root bounds do not depend on the clock.
name: tuning
instances:
  - generate: {items: 15, levels: 2, class_percent: 0, per_group: 8, seed: 1}
  - generate: {items: 10, levels: 3, class_percent: 0, per_group: 4, seed: 1}
  - generate: {items: 10, levels: 2, class_percent: 50, per_group: 4, seed: 1}
models: [standard]
solvers:
  - highs
  - {solver: highs, name: no_presolve, options: {presolve: "off"}}
  - {solver: highs, name: no_restarts, options: {mip_allow_restart: false}}
  - {solver: highs, name: no_strong_branching, options: {mip_pscost_minreliable: 0}}
  - solver: highs
    name: no_sub_mips
    options: {mip_heuristic_run_rins: false, mip_heuristic_run_rens: false, mip_heuristic_run_root_reduced_cost: false}
seed: [0, 1, 2]
time_limit: 60
