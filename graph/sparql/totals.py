"""Lets one query serve both audiences, although staff's totals have terms of their own."""

import re
from collections.abc import Mapping

from .tokens import iris_among, tokens_in

_TOTALS = ("originals", "bytes", "earliest", "latest")
_WHOLE = {name: f"all{name.title()}" for name in _TOTALS}
_OPEN_TOTAL = re.compile(rf"\bfg:({'|'.join(_TOTALS)})\b")


def with_whole_totals(text: str) -> str:
    """One of our own queries, with the totals that take in closed material."""
    return _OPEN_TOTAL.sub(lambda match: f"fg:{_WHOLE[match[1]]}", text)


def with_open_totals(text: str, prefixes: Mapping[str, str]) -> str:
    """A query as the public means it, for whom all that there is is open.

    Otherwise a query that staff pass on would match nothing, and seem to have no answer.
    """
    if not any(name in text for name in _WHOLE.values()):
        return text
    meant = {prefixes["fg"] + whole: prefixes["fg"] + name for name, whole in _WHOLE.items()}
    tokens, pieces, done = list(tokens_in(text)), [], 0
    for place, iri in iris_among(tokens, prefixes):
        if iri in meant:
            pieces += (text[done : tokens[place].start], f"<{meant[iri]}>")
            done = tokens[place].end
    return "".join([*pieces, text[done:]])
