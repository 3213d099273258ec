"""The search that clears some room and refills it."""
