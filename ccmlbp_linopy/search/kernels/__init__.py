"""The code that Numba compiles. The modules of `search` with the same names drive it."""
