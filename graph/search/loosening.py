"""Broadens a typed query: slightly for every search, and further if it found nothing."""

import re

from ...mappings.values.words import SHORTEST_PREFIX

_LINKING = re.compile(
    "[aàoe]|[aào]s|aos?|com|d[aeo]|d[ao]s|em|n[ao]s?|para|pel[ao]|por|sobre|uma?"
    "|about|an|and|at|by|for|from|in|of|on|the|to|with",
    re.IGNORECASE,
)
#: People type these where archivists write "fotografia" and "photograph".
_CLIPPED = {"foto": "foto*", "fotos": "foto*", "photo": "photo*", "photos": "photo*"}
_MEDIUM = re.compile(r"(f|ph)oto(\*|grafias?|graphs?)|retratos?|portraits?", re.IGNORECASE)
_EITHER = ("OR", "OU")
_QUOTES = '"“”„«»'
#: What stands between spaces, unless they are within quotation marks.
_TERM = re.compile(rf"(?:[{_QUOTES}][^{_QUOTES}]*[{_QUOTES}]|\S)+")
#: Each looser query is tried before it is offered, so a long one gets none.
_MOST_TERMS = 4


def as_meant(query: str) -> str:
    """The query with "photo" as a prefix, and without words such as "de" and "of".

    Such a word stays if it ends the query, stands beside OR or is in capitals, as in "series A".
    """
    terms = _TERM.findall(query)
    kept = [
        _CLIPPED.get(term.lower()) or term
        for before, term, after in zip(["", *terms], terms, [*terms[1:], ""], strict=False)
        if not _LINKING.fullmatch(term)
        or term.isupper()
        or not any(map(str.isalnum, after))
        or {before, after} & {*_EITHER}
    ]
    return " ".join(kept) if kept != terms else query


def without_medium(query: str) -> str:
    """The person or subject in a query such as "photo of Bertha Lutz"."""
    terms = _TERM.findall(as_meant(query))
    return " ".join(terms[1:] if terms[1:] and _MEDIUM.fullmatch(terms[0]) else terms)


def looser(query: str) -> list[str]:
    """Broader queries: with the last word as a prefix, and then without each word in turn."""
    terms = _TERM.findall(as_meant(query))
    if not 0 < len(terms) <= _MOST_TERMS or {*terms} & {*_EITHER}:
        return []
    may_go_on = terms[-1].isalpha() and len(terms[-1]) >= SHORTEST_PREFIX
    fewer = (" ".join(terms[:place] + terms[place + 1 :]) for place in reversed(range(len(terms))))
    return [*([" ".join(terms) + "*"] if may_go_on else []), *filter(None, dict.fromkeys(fewer))]
