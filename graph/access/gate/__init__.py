"""The gate: sees all that is about to become public, and holds what was closed."""
