"""Cells, dates, lengths and lists of links as people type them, for our own tables and for books alike."""
