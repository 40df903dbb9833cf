"""Internal: where bytes come from."""
