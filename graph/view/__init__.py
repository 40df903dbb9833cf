"""The way in for reading: one published generation, as the public or as staff see it."""
