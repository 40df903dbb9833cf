"""Internal: generates the sample archive."""
