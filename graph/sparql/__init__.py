"""Internal: runs visitors' queries within limits."""
