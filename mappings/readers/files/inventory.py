"""Reads the sheet of a plain folder whose rows are units with codes of the archive's own, or none.

No convention says where such a unit lies, so the sheet states a tree, as a finding aid does.
"""

import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from ....sources.errors import BadInput, Message
from ....sources.limits import MAX_NESTING
from ...model.records import INVENTORY, Component, DescriptionRecord, Value
from ...rules.codes import MAX_CODE_LENGTH
from ...values.text import alias_key, fold, natural_key, tidy
from ..common.sheets import HEADER_ROWS, Row, read_sheets
from ..tables.arrangement import NO_CODE, Entry, TableLayout, columns_of, component_of, read_entries
from ..tables.file_columns import file_column

_SEPARATOR = re.compile(r"[\W_]+")
_PART = re.compile(r"\d+|[^\W\d_]+")


def inventory_layout(rows: list[Row]) -> TableLayout | None:
    """The columns of a sheet that has one of titles, and one of files or folders."""
    headers = (row for row in rows[:HEADER_ROWS] if any(map(file_column, row.cells)))
    return next((each for each in map(columns_of, headers) if each.title is not None), None)


def read_inventory(path: Path, encoding: str = "") -> DescriptionRecord:
    sheets = [sheet for sheet in read_sheets(path, encoding) if sheet.rows]
    warnings = [remark for sheet in sheets for remark in sheet.remarks]
    found = []
    for sheet in sheets:
        if layout := inventory_layout(sheet.rows):
            found += ((sheet, each) for each in read_entries(sheet, layout, warnings))
        else:
            warnings.append(Message("{0} was left out: it has no titles and files", sheet.name))
    if not found:
        raise BadInput("{0} has a header, but no row below it describes anything", path.name)
    by_code: defaultdict[str, list[Entry]] = defaultdict(list)
    for sheet, entry in found:
        if len(entry.code) > MAX_CODE_LENGTH or len(_SEPARATOR.split(entry.code)) >= MAX_NESTING:
            raise sheet.fault(entry.row, "its code is too long")
        by_code[alias_key(entry.code)].append(entry)
    by_code.pop("", None)
    if not by_code:
        top = Component(level="collection", values=(Value("table:title", path.parent.name),))
        components = [top, *(_unit(entry, 0, "item") for _, entry in found)]
    else:
        warnings += (sheet.remark(e.row, NO_CODE) for sheet, e in found if not alias_key(e.code))
        components = _tree(by_code)
    return DescriptionRecord(
        INVENTORY, path.name, components=tuple(components), warnings=tuple(warnings)
    )


def _tree(by_code: dict[str, list[Entry]]) -> list[Component]:
    """Puts each code under the longest that opens it. A `/` implies a unit, even without a row."""
    codes = {key: tidy(entries[0].code) for key, entries in by_code.items()}
    for code in list(codes.values()):
        for start in (start for start, mark in _starts(code) if "/" in mark):
            codes.setdefault(alias_key(start), start)
    components: list[Component] = []
    positions: dict[str, int] = {}

    def enter(key: str) -> int:
        if key not in positions:
            above = [each for start, _ in _starts(codes[key]) if (each := alias_key(start)) != key]
            parent = next(map(enter, filter(codes.get, reversed(above))), None)
            own, files = _own_and_files(by_code.get(key, []))
            positions[key] = len(components)
            components.append(
                _unit(own, parent) if own else Component(parent=parent, identifier=codes[key])
            )
            components.extend(_unit(e._replace(code=""), positions[key], "item") for e in files)
        return positions[key]

    for key in _in_order({key: codes[key] for key in by_code}):
        enter(key)
    return components


def _in_order(codes: dict[str, str]) -> list[str]:
    """The codes' keys: numbers ascending, however the sheet was last sorted; letters as listed."""
    listed: dict[tuple[str, ...], int] = {}

    def rank(key: str) -> list[tuple[int, str]]:
        parts = tuple(_PART.findall(fold(codes[key])))
        return [
            (0, natural_key(part))
            if part.isdecimal()
            else (listed.setdefault(parts[:end], len(listed) + 1), "")
            for end, part in enumerate(parts, 1)
        ]

    return sorted(codes, key=rank)


def _starts(code: str) -> Iterable[tuple[str, str]]:
    """Each start of a code, the shortest first, with the mark that follows it."""
    starts = ((code[: mark.start()], mark[0]) for mark in _SEPARATOR.finditer(code))
    return (each for each in starts if each[0])


def _own_and_files(entries: list[Entry]) -> tuple[Entry | None, list[Entry]]:
    """The row of a code's own unit, and the further rows that each describe a file in that."""
    distinct: list[Entry] = []
    for entry in entries:
        if distinct and (both := distinct[-1].continued_by(entry)):
            distinct[-1] = both
        else:
            distinct.append(entry)
    names_files = distinct[1:] and any(file_column(each.field) for each in distinct[0].others)
    return (None, distinct) if names_files or not distinct else (distinct[0], distinct[1:])


def _unit(entry: Entry, parent: int | None, level: str = "") -> Component:
    component = component_of(entry)
    # A row's number would become an address, and changes when another is inserted.
    component.own_id, component.parent, component.level = "", parent, entry.level or level
    return component
