"""Keeps a copy of the public graph in an external SPARQL store, and queries that copy."""
