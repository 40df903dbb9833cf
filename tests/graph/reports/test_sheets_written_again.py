"""AtoM's own sheets, read and written again, compared cell by cell without our readers."""

import csv
import io
from itertools import zip_longest

import pytest

from fondsgraph.graph.reports.exports import export_description, export_for_atom
from support.environment import CORPUS, expected_rows, needs_corpus

SHEETS = [
    row["file"] for row in expected_rows("atom-csv") if row["kind"] in ("atom-isad", "atom-rad")
]
EVENTS = (
    *("eventTypes", "eventDates", "eventStartDates", "eventEndDates", "eventActors"),
    *("eventActorHistories", "eventPlaces", "eventDescriptions"),
)
FORMER = {
    "creators": "eventActors",
    "creatorHistories": "eventActorHistories",
    "creatorDates": "eventDates",
    "creatorDatesStart": "eventStartDates",
    "creatorDatesEnd": "eventEndDates",
    "creatorDateNotes": "eventDescriptions",
}
FOR_STAFF = (
    *("accessionNumber", "archivistNote", "digitalObjectPath", "radNoteConservation"),
    *("physicalObjectName", "physicalObjectLocation", "physicalObjectType"),
)
GENERAL_KIND = "radGeneralMaterialDesignation"
# The tree is compared by titles, since ids are made afresh.
OF_THE_TREE = ("legacyId", "parentId")
SAME_WORD = {"produção": "creation", "acumulação": "accumulation", "": "creation"}


def rows_of(text):
    delimiter = max(",;", key=text.partition("\n")[0].count)
    rows = csv.DictReader(io.StringIO(text, newline=None), delimiter=delimiter)
    return [{FORMER.get(k, k): cell.strip() for k, cell in row.items() if cell} for row in rows]


def typed_rows(name):
    return rows_of((CORPUS / "atom-csv" / name).read_text("cp1252" if "1252" in name else "utf-8"))


def items(cell):
    return ["" if each == "NULL" else each for each in cell.split("|")]


def events(row, columns=EVENTS):
    lists = (items(row.get(column, "").replace("-00", "")) for column in columns)
    found = zip_longest(*lists, fillvalue="")
    return [(SAME_WORD.get(k.lower(), k.lower()), *rest) for k, *rest in found if any(rest)]


def parents(rows):
    titles = {row["legacyId"]: row["title"] for row in reversed(rows)}
    return [(row["title"], titles.get(row.get("parentId"))) for row in rows]


def cell_of(row, column):
    """A column that AtoM's ISAD template lacks is written under the name of its field."""
    names = (column, f"column:{column}", "dc:alternative" * (column == "alternateTitle"))
    return next((row[name] for name in names if name in row), "")


def lost_cells(typed, written, skipped):
    lost = {}
    for column, cell in typed.items():
        found = cell_of(written, column)
        if column.startswith("alternativeIdentifier"):
            # Ours come first.
            found = "|".join(items(found)[-len(items(cell)) :])
        if column in ("levelOfDescription", "publicationStatus"):
            cell, found = cell.lower(), found.lower()
        if cell != found and column not in (*skipped, *EVENTS, *OF_THE_TREE, *FOR_STAFF):
            lost[column] = cell, found
    return lost


def written_rows(export):
    return rows_of(b"".join(export.chunks).decode())


@needs_corpus
@pytest.mark.parametrize("name", SHEETS)
def test_every_cell_keeps_its_meaning(catalogue, name):
    catalogue.ingest(CORPUS / "atom-csv" / name)
    typed = typed_rows(name)
    with catalogue.view(staff=True) as view:
        ours = written_rows(export_description(view, "atom-csv"))
        for_atom = written_rows(export_for_atom(view, "atom-csv", name="", language="en"))
        directory = export_description(view, "dibrarq")
        fonds = written_rows(directory)
    assert parents(ours) == parents(for_atom) == parents(typed)
    for row, own, theirs in zip(typed, ours, for_atom, strict=True):
        # A part is held where its parent is.
        inherited = ["repository"] * ("parentId" in row)
        assert lost_cells(row, own, inherited) == {}
        assert events(own) == events(row)
        closed = " ".join(cell for column, cell in own.items() if column.startswith("internal "))
        assert all(row[column] in closed for column in FOR_STAFF if column in row)
        if row.get("publicationStatus") not in ("Draft", "Rascunho"):
            assert events(theirs) == events(row)
            for cell, _ in lost_cells(row, theirs, inherited).values():
                assert all(each in "\n".join(theirs.values()) for each in items(cell))
    assert len(fonds) == (not directory.problems) == ("extentAndMedium" in typed[0])
    for row in fonds:
        assert events(row, EVENTS[:-1]) == events(typed[0], EVENTS[:-1])
        unused = (*(c for c in typed[0] if c.startswith(("rad", "alternat"))), "levelOfDescription")
        # The directory has no column for an event's note or for a general kind of material.
        widened = {"generalNote": "eventDescriptions", "genreAccessPoints": GENERAL_KIND}
        assert lost_cells(typed[0], row, (*unused, *widened)) == {}
        for column, other in widened.items():
            cells = (typed[0].get(name, "") for name in (column, other))
            assert all(each in row.get(column, "") for cell in cells for each in items(cell))
