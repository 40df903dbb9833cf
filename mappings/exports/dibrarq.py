"""The file for DIBRARQ, Brazil's national directory of archives: one row for each fonds."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from ..checks.findings import Phrase, phrase
from ..model.facts import TITLE, Fact
from ..readers.atom.columns import LISTS
from ..rules.profile import Profile
from ..values.languages import two_letter_code
from ..values.spreadsheet import machine_csv
from ..values.text import fold
from .atom import TEMPLATE, event_cells, event_kind, listed, template_column
from .units import ExportedUnit

# The directory's order differs from AtoM's in putting end dates before start dates.
HEADER = (
    *TEMPLATE[: TEMPLATE.index("eventStartDates")],
    *("eventEndDates", "eventStartDates", "eventActors", "eventActorHistories", "eventPlaces"),
    "culture",
)
MANDATORY = (
    *("referenceCode", "identifier", "title", "levelOfDescription", "extentAndMedium"),
    *("repository", "accessConditions", "eventDates", "eventTypes", "eventStartDates"),
    *("eventEndDates", "eventActors"),
)
_BRAZILIAN = "pt-br"
# The directory asks when the records were made, and not when they were copied or published.
_EVENT_TYPES = ("creation", "accumulation")


def dibrarq_text(
    fonds: Iterable[ExportedUnit], profile: Profile
) -> tuple[Iterator[str], list[Phrase]]:
    """Writes DIBRARQ's CSV, without anything closed, and a message for each incomplete fonds."""
    rows, problems = [], []
    for unit in (each for each in fonds if not each.closed):
        row = _row(unit, profile)
        if missing := [name for name in MANDATORY if set(row[name].split("|")) <= {"", "NULL"}]:
            problems.append(phrase("left-out", fonds=unit.identifier or unit.path, columns=missing))
        else:
            rows.append([row[name] for name in HEADER])
    return machine_csv(HEADER, rows), problems


def _row(unit: ExportedUnit, profile: Profile) -> defaultdict[str, str]:
    facts = [fact for fact in unit.facts if not fact.closed]
    language = _description_language(facts)
    cells: defaultdict[str, list[Fact]] = defaultdict(list)
    for fact in facts:
        cells[template_column(profile, fact)].append(fact)
    row: defaultdict[str, str] = defaultdict(str)
    for column, each in cells.items():
        cells[column] = _in_one_language(each, language)
        row[column] = (listed if column in LISTS else "|".join)(f.text for f in cells[column])
    dates = [date for date in cells["eventDates"] if event_kind(date) in _EVENT_TYPES]
    row |= event_cells(dates, cells["eventActors"], cells["eventActorHistories"], months=False)
    row |= {
        "referenceCode": unit.identifier,
        "identifier": unit.identifier and unit.code,
        "levelOfDescription": "Fundo" if unit.level == "fonds" else "Coleção",
        "repository": unit.holder,
        "language": listed(dict.fromkeys(filter(None, map(_language_code, cells["language"])))),
        "languageNote": "|".join(f.text for f in cells["language"] if not _language_code(f)),
        "languageOfDescription": row["languageOfDescription"].lower().replace("_", "-"),
        "alternativeIdentifiers": "",
        "publicationStatus": "Publicado" if language[:2] in ("", "pt") else "Published",
        "culture": _BRAZILIAN if language in ("", _BRAZILIAN) else language.partition("-")[0],
    }
    return row


def _description_language(facts: list[Fact]) -> str:
    """The language to export in: that of a title, preferring Portuguese."""
    languages = [fact.language for fact in facts if fact.property == TITLE]
    return min(
        languages, key=lambda tag: (tag != _BRAZILIAN, tag[:2] not in ("", "pt")), default=""
    )


def _in_one_language(facts: list[Fact], language: str) -> list[Fact]:
    fitting = [fact for fact in facts if fact.language in ("", language)]
    return fitting or [fact for fact in facts if fact.language == facts[0].language]


def _language_code(fact: Fact) -> str:
    """A language's code, with Portuguese as `pt-br` unless the source's own code says otherwise."""
    code = two_letter_code(fact.link)
    is_brazilian = code == "pt" and fold(fact.text) not in ("pt", "pt-pt", "pt_pt")
    return _BRAZILIAN if is_brazilian else code
