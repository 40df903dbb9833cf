"""Internal: one reader for each format; all return the types of `records`."""
