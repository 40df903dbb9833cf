"""Reads the heading of a column, which people type with remarks and with its possible answers."""

import re

from .text import fold

_REMARK = re.compile(r"\(.*\)|\[.*\]")
_AFTER_SUBJECT = re.compile(r"[?:]| [-–—] ")
_LISTED_ANSWERS = re.compile(
    r" (y|yes|s|sim|true|open|public[oa]?|abert[oa]|livre)( or| ou)?"
    r"( (n|no|nao|false|closed|restricted|private|restrit[oa]|fechad[oa]))+$"
)


def heading_subject(heading: str) -> str:
    """What a heading asks, folded, without remarks or answers: `closed` for "Closed? Y/N"."""
    asked = _AFTER_SUBJECT.split(_REMARK.sub("", fold(heading[:200])))[0]
    return _LISTED_ANSWERS.sub("", " ".join(re.findall(r"[^\W_]+", asked)))
