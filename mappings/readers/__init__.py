"""Internal: one reader for each format; all return the records of records.py."""
