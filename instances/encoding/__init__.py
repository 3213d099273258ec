"""From names and exact numbers to the solvers' arrays, and back."""
