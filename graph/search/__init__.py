"""Search over descriptions and the text of documents."""

from .results import Scored, scored_matches, search

__all__ = ["Scored", "scored_matches", "search"]
