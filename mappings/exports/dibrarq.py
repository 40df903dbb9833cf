"""The file for DIBRARQ, Brazil's national directory of archives: one row for each fonds."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from ..checks.findings import Phrase, phrase
from ..model.facts import BIOGRAPHY, DIGITAL_OBJECT, NOTE, TITLE, Fact
from ..model.headings import CREATOR
from ..model.unit_events import CREATION, UnitEvent
from ..readers.atom.columns import LISTS, listed
from ..readers.common.terms import web_address
from ..rules.profile import Profile
from ..values.languages import two_letter_code
from ..values.spreadsheet import machine_csv
from ..values.text import fold
from .atom import TEMPLATE, event_types, nearest_culture, template_column
from .atom_events import WORDED, atom_events, event_cells, event_type, in_words, is_only_history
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
_EVENT_TYPES = (CREATION, "accumulation")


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
    events = atom_events(facts)
    in_events = {fact for event in events for fact in event.facts}
    for fact in (each for each in facts if each not in in_events):
        cells[template_column(profile, fact)].append(fact)
    row: defaultdict[str, str] = defaultdict(str)
    for column, each in cells.items():
        cells[column] = _in_one_language(each, language)
        row[column] = (listed if column in LISTS else "|".join)(f.text for f in cells[column])
    events, notes = _events_and_notes(events, profile, language)
    row |= event_cells(events, (event_type(event.kind) for event in events), has_months=False)
    links = (web_address(fact.text) for fact in facts if fact.property == DIGITAL_OBJECT)
    unknown = (fact.text for fact in cells["language"] if not _language_code(fact))
    row |= {
        "referenceCode": unit.identifier,
        "identifier": unit.identifier and unit.code,
        "levelOfDescription": "Fundo" if unit.level == "fonds" else "Coleção",
        "repository": unit.holder,
        "language": listed(dict.fromkeys(filter(None, map(_language_code, cells["language"])))),
        "languageNote": "|".join(filter(None, (row["languageNote"], *unknown))),
        "digitalObjectURI": next(filter(None, links), ""),
        "generalNote": "|".join(filter(None, (row["generalNote"], listed(notes)))),
        "languageOfDescription": row["languageOfDescription"].lower().replace("_", "-"),
        "alternativeIdentifiers": "",
        "publicationStatus": "Publicado" if language[:2] in ("", "pt") else "Published",
        "culture": _BRAZILIAN if language in ("", _BRAZILIAN) else language.partition("-")[0],
    }
    return row


def _events_and_notes(
    events: Iterable[UnitEvent], profile: Profile, language: str
) -> tuple[list[UnitEvent], list[str]]:
    """The events that the directory takes, and as notes what its columns cannot hold."""
    tag = language or _BRAZILIAN
    taken, notes, unowned = [], [], []
    for event in events:
        worded = (fact for name in WORDED for fact in _in_one_language(event.under(name), language))
        event = UnitEvent((*filter(None, (event.date, event.actor)), *worded))
        (name,) = event_types([event], nearest_culture(tag))
        if is_only_history(event):
            unowned += event.facts
        elif event_type(event.kind) in _EVENT_TYPES:
            taken.append(event)
            if event.under(NOTE):
                unsaid = tuple(fact for fact in event.facts if fact.property != BIOGRAPHY)
                notes.append(in_words(UnitEvent(unsaid), name))
        else:
            notes.append(in_words(event, name))
            # A collector is still the fonds's creator, which the directory must be told.
            taken += (UnitEvent((Fact(CREATOR, each.text),)) for each in event.under(CREATOR))
    label = profile.term(BIOGRAPHY).label_in(tag)
    return taken, notes + [f"{label}: {f.text}" for f in _in_one_language(unowned, language)]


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
