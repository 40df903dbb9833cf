"""Rewords a typed query: slightly for every search, and further if it found nothing."""

import re

from ...mappings.values.words import SHORTEST_PREFIX, clauses_of

_LINKING = re.compile(
    "[aàoe]|[aào]s|aos?|com|d[aeo]|d[ao]s|em|n[ao]s?|para|pel[ao]|por|sobre|uma?"
    "|about|an|and|at|by|for|from|in|of|on|the|to|with",
    re.IGNORECASE,
)
#: People type these where archivists write "fotografia" and "photograph".
_CLIPPED = {"foto": "foto*", "fotos": "foto*", "photo": "photo*", "photos": "photo*"}
_CLIPPED |= {f"-{typed}": f"-{meant}" for typed, meant in _CLIPPED.items()}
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


def composed(every: str, either: str, phrase: str, none: str) -> str:
    """The query that asks for what the boxes of the advanced form do."""
    alternatives, unwanted = (
        [
            term
            for term in _TERM.findall(each)
            if clauses_of(term.lstrip("-")) and term not in _EITHER
        ]
        for each in (either, none)
    )
    quoted = " ".join(re.sub(f"[{_QUOTES}]", " ", phrase).split())
    parts = (
        every.strip(),
        # Or `Rio-Grande OR Sul` would need `Rio` in any case.
        " OR ".join(
            f'"{each}"' if clauses_of(each)[1:] else each.lstrip("-") for each in alternatives
        ),
        quoted and f'"{quoted}"',
        *(f"-{each.lstrip('-')}" for each in unwanted),
    )
    return " ".join(filter(None, parts))


def with_prefixes(query: str) -> str:
    """The query with each plain word as a prefix."""
    return " ".join(
        f"{each}*" if each.isalpha() else each for each in _TERM.findall(as_meant(query))
    )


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
    return [*[" ".join(terms) + "*"] * may_go_on, *filter(clauses_of, dict.fromkeys(fewer))]
