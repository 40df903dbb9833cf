"""Explains each kind of thing in the graph and each term, in English and Portuguese.

A term's row in `glossary.csv` says which kinds it is said `of` and what its `values` are, the main
one first. A name that ends in `*` stands for all that begin so. What a row leaves empty comes from
our own vocabulary, the profile or the roles, and is else a text said of a unit, file or agent.
"""

import csv
import tomllib
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import msgspec
from msgspec import Struct

from ..model.roles import ROLES
from ..rules.labels import Label, known_label
from ..rules.mapping import DATA, Mapping
from ..rules.vocabulary import COLUMN_PREFIX
from .ontology import ADDED, OwnTerm, own_terms

#: Besides a kind or a datatype, `values` may be this, an outside `address` or a fixed `term`.
TEXT = "text"

_DESCRIBED = ("unit", "file", "agent")
_ROLE = "role:*"
#: The classes of our own vocabulary's domains and ranges that are not the `term` of a kind.
_MORE_CLASSES = {"fg:Original": "file", "rdf:Statement": "statement", "xsd:string": TEXT}


class Kind(Struct, frozen=True):
    """An entry of `kinds.toml`. Its texts are in English and Portuguese."""

    place: tuple[float, float]
    label: tuple[str, str]
    meaning: tuple[str, str]
    example: str
    term: str = ""


class Entry(NamedTuple):
    """What a class or property means. One that nothing explains has no `meaning`."""

    of: tuple[str, ...]
    values: tuple[str, ...]
    label: str
    meaning: str
    #: The ISAD(G) element that it stands for.
    isad: str
    #: Its place in a list of terms.
    rank: int


class _Row(NamedTuple):
    name: str = ""
    of: str = ""
    values: str = ""
    label: str = ""
    label_pt: str = ""
    meaning: str = ""
    meaning_pt: str = ""


@cache
def kinds() -> dict[str, Kind]:
    table = tomllib.loads((DATA / "kinds.toml").read_text(encoding="utf-8"))
    return msgspec.convert(table, dict[str, Kind])


def entries(mapping: Mapping, names: Iterable[str], language: str) -> dict[str, Entry]:
    """Explains terms, which are given by their prefixed names or else their IRIs."""
    names = list(names)
    own = {term.name: term for term in own_terms(mapping, names)}
    roles = {mapping.vocabulary.compact(role.link): role for role in ROLES.values()}
    added = {*mapping.profile.terms, *mapping.profile.crosswalk.values()}
    ranks = {name: rank for rank, name in enumerate(_rows())}
    found = {}
    for name in names:
        row, word = _row_for(name)
        term = mapping.profile.term(name)
        label, meaning = Label(term.label, term.label_pt), Label("", "")
        of, values = _DESCRIBED, (TEXT,)
        if name in own:
            label, meaning = _column_label(name) or Label(*own[name][1:3]), Label(*own[name][3:5])
            of, values = _ends(own[name])
        elif name in roles and not row.name:
            label = Label(roles[name].english, roles[name].portuguese)
            row, word = _rows()[_ROLE], label.text_in(language).lower()
        elif name in added:
            meaning = Label(*ADDED)
        found[name] = Entry(
            tuple(row.of.split()) or of,
            tuple(row.values.split()) or values,
            Label(row.label, row.label_pt).text_in(language).format(word)
            or label.text_in(language),
            Label(row.meaning, row.meaning_pt).text_in(language).format(word)
            or meaning.text_in(language),
            term.isad if term.isad[:1].isdigit() else "",
            ranks.get(row.name, ranks[_ROLE] - 1),
        )
    return found


def _column_label(name: str) -> Label | None:
    """The label that pages give to one of AtoM's columns, or to a field of an authority record."""
    column = name.removeprefix(COLUMN_PREFIX)
    return known_label(f"atom:{column}") or known_label(f"authority:{column}")


def _ends(term: OwnTerm) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """What one of our own terms is said of, and its values, by its domain and range."""
    keys = {kind.term: key for key, kind in kinds().items() if kind.term} | _MORE_CLASSES
    of = keys.get(term.name if term.kind == "owl:Class" else term.domain)
    return (of,) if of else _DESCRIBED, (keys.get(term.range, term.range or TEXT),)


def _row_for(name: str) -> tuple[_Row, str]:
    """A term's row, and the part of its name that the row's `*` stands for."""
    if name in _rows():
        return _rows()[name], ""
    for pattern, row in _rows().items():
        if pattern.endswith("*") and name.startswith(pattern[:-1]):
            return row, name[len(pattern) - 1 :].removesuffix(".html")
    return _Row(), ""


@cache
def _rows() -> dict[str, _Row]:
    with (DATA / "glossary.csv").open(encoding="utf-8") as table:
        return {row["name"]: _Row(**row) for row in csv.DictReader(table)}
