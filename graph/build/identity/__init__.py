"""Keeps each unit's address, and the decisions on it, through revisions of its source."""
