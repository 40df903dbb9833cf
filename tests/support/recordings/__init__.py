"""Sound and film for tests."""
