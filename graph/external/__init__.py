"""Internal: keeps the public graph in an external SPARQL store, and asks it."""
