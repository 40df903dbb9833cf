"""Internal: the catalogue written in other systems' formats."""
