"""Internal: from folders and services to the ledger. `run` drives it; `feeds` list and read."""
