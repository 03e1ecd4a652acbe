"""Running a benchmark: its steps, checks, statistics and report."""
