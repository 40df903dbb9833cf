"""Internal: interprets sources, from the readers that make records to the RDF triples."""
