"""Reads arrangement tables, which give a code and a title for each unit.

The codes stand in one column, or in a staircase: a column for each level.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ....sources.errors import Message
from ...model.records import HIDDEN_ROW, Component, Value
from ...values.spreadsheet import without_guard
from ...values.text import fold, tidy
from ..atom.columns import heads_status, unknown_status
from ..common.sheets import TOTAL_LEFT_OUT, Row, Sheet, header_key
from ..common.terms import is_draft, is_known_status
from .closing_columns import closing_answers, is_marked_closed
from .file_columns import with_further_files

_CODE_HEADER = re.compile(
    r"(codigos?|cod|cota)(de)?(referencia|ref|arranjo|classificacao|completo)?|referencia"
    r"|(full|unit|classification)?(ref|reference)?(codes?)|(ref|reference)(no|number)?"
    r"|(dc)?identifier|identificador|unitid|callnumber|cote|signatura?|notacao|segnatura|codice"
    r"|codigod[oa](fundo|unidade)|shelfmark|inventarisnummer"
)
_TITLE_HEADER = re.compile(r"(dc|unit)?titles?|titulos?(daunidade)?|titre|intitule|titel|titolo")
_NAME_HEADER = re.compile(r"name|nome|nombre|denominacao|designacao|descricao|description")
_LEVEL_HEADER = re.compile(r"(level|nivel|niveau)((of|de)(description|descricao|descripcion))?")
_LEVEL_WORD = re.compile(
    r"(sub[- ]?)*(fund[oa]s?|fond[so]|colecao|collection|sec?c(ao|oes|ion)|sections?|series?"
    r"|grupo|(record )?group|dossies?|dossiers?|processos?|files?|ite(m|ms|ns))"
)
# A level's word, before its number or a remark: "SUBSÉRIE 3.5", "DOSSIÊ - 4 (digitalizado)".
_BEFORE_NUMBER = re.compile(r"[\d\W]*([^\d(/]*[^\W\d])")
_TOKEN = re.compile(r"[^\W_]+")
_ABSENT = {"", "0", "-", "–", "—"}

NO_CODE = Message("left out, because it has no code")


class Entry(NamedTuple):
    """What one row says of a unit."""

    row: Row
    code: str
    title_column: int | None
    level: str = ""
    others: tuple[Value, ...] = ()
    #: As on `Component`.
    closed: str = ""

    @property
    def title(self) -> str:
        return self.row.cell(self.title_column)

    def continued_by(self, later: "Entry") -> "Entry | None":
        """Both rows as one, if a later one of this code only names more files."""
        others = with_further_files(self.others, later.others)
        if not others or fold(later.title) not in ("", fold(self.title)):
            return None
        return self._replace(others=others, closed=self.closed or later.closed)


@dataclass(frozen=True)
class TableLayout:
    """The columns of a table with a header."""

    header: Row
    code: int | None
    title: int | None
    level: int | None
    #: The staircase: each level's column and word.
    steps: dict[int, str]


def columns_of(header: Row) -> TableLayout:
    """The columns of codes, titles and levels that a row heads, if any."""
    keys = _keys(header)

    def column(pattern: re.Pattern[str]) -> int | None:
        found = (index for index, key in enumerate(keys) if pattern.fullmatch(key))
        # A hidden one may be what a visible one has replaced.
        return min(found, key=lambda index: index in header.hidden_columns, default=None)

    code, title = column(_CODE_HEADER), column(_TITLE_HEADER)
    title = column(_NAME_HEADER) if title is None else title
    return TableLayout(header, code, title, column(_LEVEL_HEADER), {})


def table_layout(header: Row) -> TableLayout | None:
    """The layout that this row heads, if it is the header of an arrangement table."""
    plain = columns_of(header)
    code, title = plain.code, plain.title
    if code is not None and title is not None:
        return plain
    words = {index: _level_word(cell) for index, cell in enumerate(header.cells)}
    steps = {index: word for index, word in words.items() if word}
    if len(steps) < 2:
        return None
    if code is None and title is None:
        title = min(steps) - 1 if min(steps) else max(steps) + 1
    return TableLayout(header, code, title, None, steps)


def heads_codes(header: Row) -> bool:
    return any(map(_CODE_HEADER.fullmatch, _keys(header)))


def heads_titles(header: Row) -> bool:
    return any(_TITLE_HEADER.fullmatch(key) or _NAME_HEADER.fullmatch(key) for key in _keys(header))


def usual_field(heading: str) -> str:
    """The Dublin Core field of a column of codes or of titles; "" for any other."""
    (key,) = _keys(Row(0, (heading,)))
    if _CODE_HEADER.fullmatch(key):
        return "dc:identifier"
    return "dc:title" if _TITLE_HEADER.fullmatch(key) else ""


def read_table(sheet: Sheet, layout: TableLayout, warnings: list[Message]) -> list[Component]:
    return _components(sheet, read_entries(sheet, layout, warnings), warnings)


def read_entries(sheet: Sheet, layout: TableLayout, warnings: list[Message]) -> Iterator[Entry]:
    rows = []
    warnings += sheet.hiding_remarks(layout.header)
    for row in sheet.rows_below(layout.header):
        if _is_total(row, layout):
            warnings.append(sheet.remark(row, TOTAL_LEFT_OUT))
        elif sheet.delimiter:
            # It may be one of our own listings.
            rows.append(row._replace(cells=tuple(map(without_guard, row.cells))))
        else:
            rows.append(row)
    plain = (_plain_entry(row, layout) for row in rows)
    entries = list(_staircase(rows, layout) if layout.steps and layout.code is None else plain)
    statuses = [i for i, cell in enumerate(layout.header.cells) if heads_status(cell)]
    answers = closing_answers(layout.header)
    for entry in entries:
        status = next(filter(is_draft, map(entry.row.cell, statuses)), "")
        if not is_known_status(status):
            warnings.append(sheet.remark(entry.row, unknown_status(status)))
        is_marked = status or is_marked_closed(entry.row, answers)
        yield entry._replace(closed="draft" if is_marked else _closed_by_hiding(entry.row))


def read_bare_table(sheet: Sheet, warnings: list[Message]) -> list[Component]:
    """Reads a table with no known header, if each row is a title and a code, and the codes nest."""
    pairs = [(row, [cell for cell in row.cells if cell]) for row in sheet.rows]
    totals = [row for row in sheet.rows if row.sums_up() and not row.cells[0][:1].isdigit()]
    pairs = [(row, cells) for row, cells in pairs if len(cells) > 1 and row not in totals]
    if not pairs or sum(len(cells) == 2 for _, cells in pairs) < 0.8 * len(pairs):
        return []
    shares = [_nested_share([cells[side] for _, cells in pairs]) for side in (0, 1)]
    side = shares.index(max(shares))
    if shares[side] < 0.5:
        return []
    while not _looks_like_code(pairs[0][1][side]):
        del pairs[0]
    for row, cells in pairs:
        if len(cells) > 2:
            raise sheet.fault(row, "there is more than a code and a title; add a header row")
    warnings += (sheet.remark(row, TOTAL_LEFT_OUT) for row in totals)
    warnings += sheet.hiding_remarks()
    entries = (
        Entry(row, cells[side], row.cells.index(cells[1 - side]), closed=_closed_by_hiding(row))
        for row, cells in pairs
    )
    return _components(sheet, entries, warnings)


def _is_total(row: Row, layout: TableLayout) -> bool:
    """Whether a row is of totals. Total must be in the code column, if any: it may be a title."""
    return row.sums_up() and (layout.code is None or row.cell(layout.code)[:1].isalpha())


def _closed_by_hiding(row: Row) -> str:
    return HIDDEN_ROW if row.is_hidden else ""


def _keys(header: Row) -> list[str]:
    return [header_key(re.sub(r"\(.*\)", "", cell[:200])) for cell in header.cells]


def _level_word(header: str) -> str:
    word = _BEFORE_NUMBER.match(header[:200])
    return word[1] if word and _LEVEL_WORD.fullmatch(fold(word[1])) else ""


def _tokens(code: str) -> tuple[str, ...]:
    return tuple(_TOKEN.findall(fold(code)))


def _looks_like_code(text: str) -> bool:
    return (
        len(text) <= 200 and bool(re.search(r"[A-Z\d]", text)) and not re.search("[a-z]{4}", text)
    )


def _nested_share(cells: list[str]) -> float:
    """The share of cells that are codes which extend, or are extended by, another."""
    codes = {_tokens(cell) for cell in cells if _looks_like_code(cell)}
    links = [(code, code[:end]) for code in codes for end in range(1, len(code))]
    return len({code for link in links if link[1] in codes for code in link}) / len(cells)


def _plain_entry(row: Row, layout: TableLayout) -> Entry:
    """Reads a row of a table with a code column. The title may be in its level's own column."""
    step = max((column for column in layout.steps if row.cell(column)), default=None)
    title = layout.title if step is None else step
    level = row.cell(layout.level) if step is None else layout.steps[step]
    others = _other_values(row, layout, {layout.code, title, layout.level, *layout.steps})
    return Entry(row, row.cell(layout.code), title, level, others)


def _staircase(rows: list[Row], layout: TableLayout) -> Iterator[Entry]:
    """Reads rows that have their code in their level's column, in full or only their own part."""
    stairs = list(_climb(rows, layout))
    lower = [list(codes.values()) for _, codes in stairs if len(codes) > 1]
    in_full = 2 * sum(_extends(codes[-1], codes[0]) for codes in lower) >= len(lower)
    for row, codes in stairs:
        if not codes:
            yield Entry(row, "", None)
            continue
        step = _step_of_full_code(row, codes) if in_full else max(codes)
        code = codes[step] if in_full else "/".join(codes.values())
        used = {layout.title, *(each for each in layout.steps if each <= step or each not in codes)}
        others = _other_values(row, layout, used)
        yield Entry(row, code, layout.title, layout.steps[step], others)


def _climb(rows: list[Row], layout: TableLayout) -> Iterator[tuple[Row, dict[int, str]]]:
    """Yields each row with its codes by level column, taking higher levels' from the rows above."""
    above: dict[int, str] = {}
    for row in rows:
        filled = {step: row.cell(step) for step in layout.steps if row.cell(step) not in _ABSENT}
        if filled:
            above = {step: code for step, code in above.items() if step < min(filled)} | filled
        yield row, above if filled else {}


def _step_of_full_code(row: Row, codes: dict[int, str]) -> int:
    """The column of a row's own code. Lower ones may hold notes, such as what was digitised."""
    first, *others = (step for step in codes if row.cell(step) == codes[step])
    return max((step for step in others if _extends(codes[step], codes[first])), default=first)


def _extends(code: str, ancestor: str) -> bool:
    own, inherited = "".join(_tokens(code)), "".join(_tokens(ancestor))
    return own != inherited and own.startswith(inherited)


def _other_values(row: Row, layout: TableLayout, used: set[int | None]) -> tuple[Value, ...]:
    return tuple(
        Value(
            f"column:{tidy(layout.header.cell(column)) or f'column {column + 1}'}",
            cell,
            closed=column in row.hidden_columns,
        )
        for column, cell in enumerate(row.cells)
        if cell and column not in used
    )


def _components(sheet: Sheet, entries: Iterator[Entry], warnings: list[Message]) -> list[Component]:
    seen: dict[str, Entry] = {}
    for entry in entries:
        if not entry.code:
            warnings.append(sheet.remark(entry.row, NO_CODE))
            continue
        first = seen.setdefault(fold(entry.code), entry)
        if first is entry:
            continue
        if both := first.continued_by(entry):
            seen[fold(entry.code)] = both
        elif (fold(first.title), first.others) != (fold(entry.title), entry.others):
            raise sheet.fault(
                entry.row,
                "the code {0} is repeated from row {1}, which says something else; give each "
                "unit its own code",
                *(entry.code, first.row.number),
            )
        else:
            seen[fold(entry.code)] = first._replace(closed=first.closed or entry.closed)
    return [component_of(entry) for entry in seen.values()]


def component_of(entry: Entry) -> Component:
    is_hidden = entry.title_column in entry.row.hidden_columns
    title = (Value("table:title", tidy(entry.title), closed=is_hidden),) if entry.title else ()
    # The row is kept for messages: only the conventions can tell whether its code is one.
    row = f"row {entry.row.number}"
    return Component(
        identifier=tidy(entry.code),
        own_id=row,
        level=entry.level,
        values=title + entry.others,
        closed=entry.closed,
        is_filtered=entry.row.is_filtered,
    )
