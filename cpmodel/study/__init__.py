"""Comparisons and studies: many isolated runs, saved as they end."""
