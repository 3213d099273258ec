"""The local searches as a phase of a run."""
