"""Turns a search's filters into conditions on the index of descriptions."""

import re
from typing import NamedTuple

from ...mappings.model.headings import CREATOR
from ..reading.reader import Reader
from ..results.things import Search
from ..store.database import listed
from ..store.search_terms import (
    IS_BRANCH,
    PUBLIC,
    STAFF,
    any_of,
    facet_token,
    picture_token,
    within_token,
    years_query,
)
from .inheritance import Inheritance
from .pictures import shown_kinds

FACETS = ("fonds", "level", "decade", "creator", "subject", "place", "format")

_LAST_YEAR = 9999
_DECADE = re.compile("[0-9]{0,3}0")


class Narrowing(NamedTuple):
    #: From its FROM on. It takes one parameter, a full-text expression.
    query: str
    #: What that expression must include.
    terms: list[str]


def narrowing(reader: Reader, wanted: Search) -> Narrowing:
    """The SQL and full-text terms for a search's filters. `wanted.unit` must be a path."""
    chosen = {kind: value for kind in FACETS if (value := getattr(wanted, kind))}
    spans = [(wanted.from_year, wanted.to_year)]
    if _DECADE.fullmatch(wanted.decade):
        start = int(chosen.pop("decade"))
        spans.append((start, start + 9))
    terms = [_facet_term(reader, wanted, kind, value) for kind, value in chosen.items()]
    conditions = []
    for first, last in spans:
        if (first, last) != (None, None):
            terms.append(years_query(first, last))
            conditions += _overlapping(first, last)
    if wanted.unit:
        terms.append(within_token(wanted.unit))
    if wanted.pictures:
        terms.append(any_of(picture_token(*each) for each in shown_kinds(reader)))
        conditions += reader.remembered("having bytes", lambda: _having_bytes(reader))
    tables = "word"
    # An id tells its audience, but only the view knows of a restriction that is not yet published.
    if conditions or reader.is_masked:
        tables += " CROSS JOIN documents ON documents.id = word.rowid"
    conditions = ["word MATCH ?", f"word.rowid & {STAFF if reader.staff else PUBLIC}", *conditions]
    return Narrowing(f"FROM {tables} WHERE {' AND '.join(conditions)}", terms)


def inherits_creators(reader: Reader) -> bool:
    return reader.mapping.profile.term(CREATOR).inherited


def _facet_term(reader: Reader, wanted: Search, kind: str, value: str) -> str:
    token = facet_token(kind, value)
    if kind != "creator" or not inherits_creators(reader):
        return token
    inheritance = Inheritance(reader, wanted.unit or wanted.fonds)
    return any_of(filter(None, (token, inheritance.heirs(f"({token} AND {IS_BRANCH})", CREATOR))))


def _overlapping(first: int | None, last: int | None) -> list[str]:
    conditions = []
    if first is not None:
        conditions.append(f"max(last, first) >= '{min(first, _LAST_YEAR):04d}'")
    if last is not None:
        start = "coalesce(nullif(first, ''), nullif(last, ''))"
        conditions.append(f"{start} <= '{min(last, _LAST_YEAR):04d}-12-31'")
    return conditions


def _having_bytes(reader: Reader) -> list[str]:
    """SQL conditions that leave out units of which we have only a METS, and so no picture."""
    whole = reader.records.whole_packages()
    bare = {uuid for (uuid,) in reader.rows("SELECT uuid FROM packages")} - whole
    if not (bare and whole):
        return ["0"] if bare else []
    test, packages = ("IN", whole) if len(whole) < len(bare) else ("NOT IN", bare)
    literal = listed(packages).replace("'", "''")
    return [
        "EXISTS (SELECT 1 FROM holdings WHERE holdings.unit = documents.unit"
        f" AND +package {test} (SELECT value FROM json_each('{literal}')))"
    ]
