"""Internal: the graph as linked data, dumps and OAI-PMH."""
