"""Derives units: the order of the work, and their rows in the index."""
