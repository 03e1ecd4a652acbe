"""One adapter each for HiGHS, CPLEX, SCIP and Gurobi."""
