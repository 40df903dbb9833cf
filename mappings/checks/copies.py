"""Writes a `metadata.csv` for Archivematica: a mended copy, or a draft from file names."""

from collections.abc import Iterable

from ..model.facts import FORMER_CODE, IDENTIFIER
from ..rules.conventions import LEVELS
from ..rules.mapping import Mapping
from ..values.spreadsheet import machine_csv
from .matching import NamedPath
from .metadata_sheet import MetadataSheet
from .transfer import OBJECTS, TransferFolder


def clean_copy(sheet: MetadataSheet, entries: Iterable[NamedPath]) -> bytes:
    """Writes the sheet with its headers and paths mended, and every other cell kept."""
    paths = {entry.row.number: entry.cell for entry in entries if entry.exists}
    rows = [sheet.header, *sheet.rows]
    used = sorted({index for row in rows for index, cell in enumerate(row.cells) if cell})
    others = [index for index in used if index != sheet.path_column]
    header = [sheet.columns[at].clean if at < len(sheet.columns) else "" for at in others]
    table = (
        [paths.get(row.number) or row.cell(sheet.path_column), *map(row.cell, others)]
        for row in sheet.rows
    )
    first = "parts" if sheet.path_header.lower() == "parts" else "filename"
    return "".join(machine_csv([first, *header], table)).encode(errors="replace")


def draft(transfer: TransferFolder, mapping: Mapping) -> bytes:
    """A row for each file, with what its name says and empty cells for the description."""
    profile = mapping.profile
    terms = (term.property for term in profile.terms.values() if term.obligation in ("M", "MA"))
    described = [f"dc.{term}" for name in terms if (term := profile.field_for(name, "dc"))]
    roles = {role: f"<{name}>" for role, name in mapping.conventions.columns.items() if name}
    former = [f"<{name}>" for name in [profile.field_for(FORMER_CODE, "column")] if name]
    header = ["filename", *described, *roles.values(), *former]
    identifier = f"dc.{profile.field_for(IDENTIFIER, 'dc')}"
    rows = []
    for path, spelling in transfer.files.items():
        name = mapping.codes.read_file_name(path.rpartition("/")[2])
        cells = {"object": "" if name.object is None else str(name.object)}
        row = {"filename": f"{OBJECTS}/{spelling if spelling.isprintable() else path}"}
        if code := name.code:
            row[identifier] = mapping.codes.spell(code.segments, code.levels)
            if set(code.levels) <= set(LEVELS):
                cells |= zip(code.levels, code.segments, strict=True)
        row |= {column: cells.get(role, "") for role, column in roles.items()}
        rows.append([row.get(column, "") for column in header])
    return "".join(machine_csv(header, rows)).encode()
