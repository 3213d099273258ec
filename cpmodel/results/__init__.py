"""A result in words, and back from its file."""
