"""The search on the critical path of a job shop."""
