"""Choosing members of pools for a schedule that does not name them."""
