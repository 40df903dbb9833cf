"""Writes the CSV of `export atom-csv --for atom`, which holds only what AtoM's importer reads."""

from collections.abc import Iterable, Iterator

from ..model.facts import CONTRIBUTOR, Fact
from ..model.unit_events import UnitEvent
from ..readers.atom.columns import INNER_PIPE, listed
from ..values.paths import parent_of
from ..values.spreadsheet import machine_csv
from .atom import ENGLISH, TEMPLATE, event_types, has_terms, status, term
from .atom_description import ACCESS_POINTS, AtomDescription
from .atom_events import event_cells

# AtoM's validator warns of `referenceCode`, which it only ever exports.
_HEADER = (
    *(name for name in TEMPLATE if name != "referenceCode"),
    "alternateTitle",
    "eventPlaces",
    "eventDescriptions",
)


def atom_import_csv(descriptions: Iterable[AtomDescription]) -> Iterator[str]:
    rows = ([row.get(name, "") for name in _HEADER] for row in _rows(descriptions))
    return machine_csv(_HEADER, rows)


def _rows(descriptions: Iterable[AtomDescription]) -> Iterator[dict[str, str]]:
    above: list[str] = []
    for each in descriptions:
        unit = each.unit
        while above and above[-1] != parent_of(unit.path):
            above.pop()
        # AtoM could not read Draft in such a culture, which therefore comes as a translation.
        main = ENGLISH if unit.closed and not has_terms(each.culture) else each.culture
        texts = {culture: _text_cells(each, culture) for culture in (each.culture, *each.texts)}
        own = texts[each.culture] | texts.pop(main, {})
        yield own | _main_cells(each, main) | {"parentId": above[-1] if above else ""}
        for culture, cells in texts.items():
            yield cells | _common_cells(each, culture)
        above.append(unit.path)


def _text_cells(description: AtomDescription, culture: str) -> dict[str, str]:
    """The text cells of one culture, with `|` replaced, of which AtoM would make a bullet list."""
    return {
        column: ("; " if column == "alternateTitle" else "\n\n")
        .join(parts)
        .replace("|", INNER_PIPE)
        for column, parts in description.texts.get(culture, {}).items()
        if parts
    }


def _common_cells(description: AtomDescription, culture: str) -> dict[str, str]:
    unit = description.unit
    return {
        "legacyId": unit.path,
        "culture": culture,
        "publicationStatus": status(unit.closed, culture),
    }


def _main_cells(description: AtomDescription, culture: str) -> dict[str, str]:
    unit, facts = description.unit, description.facts
    names = dict.fromkeys(each.text for each in description.contributors)
    others = (Fact(CONTRIBUTOR, name, event_kind="contribution") for name in names)
    events = [*description.events, *(UnitEvent((fact,)) for fact in others)]
    labels, identifiers = zip(*description.other_identifiers, strict=True)
    return {
        **{column: listed(texts) for column, texts in description.lists.items()},
        **{
            column: listed(dict.fromkeys(f.text for f in facts[column])) for column in ACCESS_POINTS
        },
        **event_cells(events, event_types(events, culture)),
        **_common_cells(description, culture),
        **({"repository": unit.holder} if unit.holder else {}),
        "identifier": description.identifier,
        "levelOfDescription": term(unit.level, culture),
        "alternativeIdentifiers": listed(identifiers),
        "alternativeIdentifierLabels": listed(labels),
        "digitalObjectURI": description.digital_object,
    }
