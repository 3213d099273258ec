"""The methods, and the phases of a run."""
