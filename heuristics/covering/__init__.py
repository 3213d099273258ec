"""Bounds from prices on the tasks: each machine alone takes those that pay it best."""
