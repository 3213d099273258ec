"""Bounds, from prices on the resources or on the tasks, and from branching."""
