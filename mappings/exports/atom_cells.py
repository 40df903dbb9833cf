"""AtoM's description template, and the cells that AtoM and DIBRARQ fill alike.

`atom_terms.csv` lists them as a new AtoM has them. A culture is AtoM's word for a language.
"""

import csv
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import zip_longest
from typing import NamedTuple

from ..model.facts import Fact
from ..readers.atom.columns import INNER_PIPE, STAFF_ONLY, STRUCTURAL
from ..rules.mapping import DATA
from ..rules.profile import Profile
from ..rules.vocabulary import COLUMN_PREFIX
from ..values.dates import date_kind
from .units import iso_bounds

TEMPLATE = (
    *("referenceCode", "legacyId", "parentId", "qubitParentSlug", "accessionNumber", "identifier"),
    *("title", "levelOfDescription", "extentAndMedium", "repository", "archivalHistory"),
    *("acquisition", "scopeAndContent", "appraisal", "accruals", "arrangement"),
    *("accessConditions", "reproductionConditions", "language", "script", "languageNote"),
    *("physicalCharacteristics", "findingAids", "locationOfOriginals", "locationOfCopies"),
    *("relatedUnitsOfDescription", "publicationNote", "digitalObjectPath", "digitalObjectURI"),
    *("generalNote", "subjectAccessPoints", "placeAccessPoints", "nameAccessPoints"),
    *("genreAccessPoints", "descriptionIdentifier", "institutionIdentifier", "rules"),
    *("descriptionStatus", "levelOfDetail", "revisionHistory", "languageOfDescription"),
    *("scriptOfDescription", "sources", "archivistNote", "publicationStatus"),
    *("physicalObjectName", "physicalObjectLocation", "physicalObjectType"),
    *("alternativeIdentifiers", "alternativeIdentifierLabels", "eventDates", "eventTypes"),
    *("eventStartDates", "eventEndDates", "eventActors", "eventActorHistories", "culture"),
)
_OPEN_COLUMNS = set(TEMPLATE) - STAFF_ONLY - STRUCTURAL
_NULL = "NULL"
_NOTHING = Fact("", "")
_CONTRIBUTION = Fact("", "", kind="contribution")

CREATION = "creation"
_AS_ATOM_NAMES_THEM = (CREATION, "accumulation", "publication")

ENGLISH = "en"

_ENGLISH_ONLY = {"recordgrp": "Record group"}


class _Event(NamedTuple):
    date: Fact
    actor: Fact = _NOTHING
    history: Fact = _NOTHING


class Columns:
    """Says which of the template's public columns holds a fact."""

    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._known: dict[str, str] = {}

    def of(self, fact: Fact) -> str:
        """The template's column for a fact; empty if it has none."""
        name = fact.property
        if name not in self._known:
            column = self._profile.field_for(name, "atom") or name.removeprefix(COLUMN_PREFIX)
            self._known[name] = column if column in _OPEN_COLUMNS else ""
        if self._known[name] == "subjectAccessPoints" and fact.kind:
            return "nameAccessPoints"
        return self._known[name]


def listed(texts: Iterable[str]) -> str:
    """A list cell. The format cannot escape its separator, so one inside a value is replaced."""
    return "|".join(text.replace("|", INNER_PIPE) or _NULL for text in texts)


def event_kind(date: Fact) -> str:
    """The type of event that a date is for: `creation` unless the source says otherwise."""
    kind = date_kind(date.kind)
    # A word such as "digitized" says more than the class that it falls in.
    return kind if kind in _AS_ATOM_NAMES_THEM else date.kind or CREATION


def event_cells(
    dates: Sequence[Fact],
    actors: Sequence[Fact],
    histories: Sequence[Fact],
    contributors: Iterable[str] = (),
    *,
    months: bool,
) -> dict[str, str]:
    """The parallel event columns, with `eventTypes` still to be put into a row's culture.

    A creator shares a place only with a date of creation, or AtoM would give them another role.
    """
    creators = list(zip_longest(actors, histories, fillvalue=_NOTHING))
    events = []
    for date in dates:
        has_creator = creators and event_kind(date) == CREATION
        events.append(_Event(date, *creators.pop(0)) if has_creator else _Event(date))
    events += (_Event(_NOTHING, *creator) for creator in creators)
    events += (_Event(_CONTRIBUTION, Fact("", name)) for name in contributors)
    bounds = [iso_bounds(event.date, months=months) for event in events]
    return {
        "eventDates": listed(event.date.text for event in events),
        "eventTypes": listed(event_kind(event.date) for event in events),
        "eventStartDates": listed(first for first, _ in bounds),
        "eventEndDates": listed(last for _, last in bounds),
        "eventActors": listed(event.actor.text for event in events),
        "eventActorHistories": listed(event.history.text for event in events),
    }


def term(key: str, culture: str) -> str:
    """AtoM's name for a key in a culture, else in English, else the key, which AtoM will add."""
    name = _terms().get(culture, {}).get(key) or _terms()[ENGLISH].get(key)
    return name or _ENGLISH_ONLY.get(key) or key[:1].upper() + key[1:]


def status(closed: bool, culture: str) -> str:
    return term("draft" if closed else "published", culture)


def has_terms(culture: str) -> bool:
    """Whether AtoM has terms in a culture. If not it uses its default status, which may publish."""
    return culture in _terms()


def culture_of(language: str) -> str:
    """Turns a language tag into AtoM's culture: `pt-br` into `pt_BR`."""
    code, _, region = language.replace("_", "-").partition("-")
    return f"{code.lower()}_{region.upper()}" if len(region) == 2 else language


def nearest_culture(language: str) -> str:
    """A tag's culture, without a region for which AtoM has no terms: `en` for `en-gb`."""
    culture = culture_of(language)
    return culture if has_terms(culture) else culture.replace("-", "_").partition("_")[0].lower()


@cache
def _terms() -> dict[str, dict[str, str]]:
    lines = (DATA / "atom_terms.csv").read_text(encoding="utf-8").splitlines()
    return {row.pop("culture"): row for row in csv.DictReader(lines)}
