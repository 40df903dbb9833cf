"""Search inside the text of documents, as `prepare` indexed it."""
