"""One adapter each for HiGHS and CPLEX."""
