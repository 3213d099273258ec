"""The search that keeps a sequence of tasks for each machine."""
