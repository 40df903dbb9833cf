"""Internal: what the bytes mean, from readers to records to triples."""
