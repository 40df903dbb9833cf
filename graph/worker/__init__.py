"""The worker: the one loop that publishes, refreshes and runs jobs while servers only read."""
