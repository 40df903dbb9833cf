"""Using the desk through a test client, and reading its pages."""
