"""The unit of description as every export writer receives it, and helpers they share."""

from collections.abc import Iterable
from typing import NamedTuple

from ..model.facts import Fact
from ..rules.profile import Profile
from ..rules.vocabulary import COLUMN_PREFIX, Vocabulary
from ..values.languages import language_iri, named_languages, two_letter_code

_LANGUAGE_OF_FINDING_AID = "ead:langusage.html"


class ExportedFile(NamedTuple):
    """A preserved file, to which an exported unit links."""

    address: str
    name: str
    closed: bool


class ExportedUnit(NamedTuple):
    """A unit and its description. Writers take them in tree order, parents first."""

    path: str
    level: str
    code: str
    #: The reference code; "" if it has none.
    identifier: str
    closed: bool
    facts: tuple[Fact, ...]
    #: The name of the repository that holds it, for a unit at the top of an export.
    holder: str = ""
    files: tuple[ExportedFile, ...] = ()
    #: The language that the description around it is written in, for a unit at the top.
    language: str = ""


def description_language(facts: Iterable[Fact]) -> str:
    """The two-letter code of the language that a finding aid's header gives; else empty."""
    for fact in facts:
        if fact.property == _LANGUAGE_OF_FINDING_AID:
            coded = language_iri(dict(fact.attributes).get("langcode", ""))
            for iri in filter(None, (coded, *named_languages(fact.text).names)):
                return two_letter_code(iri)
    return ""


def source_field(profile: Profile, name: str) -> str:
    """A source field that maps to the property, to carry it in a format with no place for it."""
    for source in ("dc", "ead", "column", "atom"):
        if local := profile.field_for(name, source):
            return f"{source}:{local}"
    if name.startswith(COLUMN_PREFIX):
        return f"column:{name.removeprefix(COLUMN_PREFIX)}"
    if name.startswith("ead:"):
        return name.removesuffix(".html")
    return f"rdf:{Vocabulary('').expand(name)}"
