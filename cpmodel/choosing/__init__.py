"""Which searches, bounds and provers work on an instance."""
