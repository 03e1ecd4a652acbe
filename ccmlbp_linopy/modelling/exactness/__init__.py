"""What keeps a proof exact on a solver that computes in floats."""
