"""Work that drives a whole catalogue: periodic refreshes, and loading the external store."""
