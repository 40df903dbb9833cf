"""Internal: publishes the graph as documents, as a dump and over OAI-PMH."""
