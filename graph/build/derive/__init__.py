"""Internal: derives the graph and the index from the ledger."""
