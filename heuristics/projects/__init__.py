"""The search that breeds lists for a project."""
