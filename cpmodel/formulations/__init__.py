"""The 0-1 formulations of the thesis, the step formulation, and the solvers that run them."""
