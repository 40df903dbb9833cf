"""What operators watch: health, the reach of stores, and counts of requests."""
