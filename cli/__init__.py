"""The `fondsgraph` command. Its commands and flags are public; these modules are internal."""

from .program import main

__all__ = ["main"]
