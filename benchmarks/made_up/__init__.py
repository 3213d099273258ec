"""Generators of made-up instances."""
