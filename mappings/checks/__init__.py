"""Internal: what is wrong with a description, as findings."""
