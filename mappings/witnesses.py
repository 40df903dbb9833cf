"""A file's witnesses to its place, and the vote among them."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from .codes import Code, whole_number
from .conventions import NUMBERED_LEVELS
from .facts import IDENTIFIER, FactMaker
from .mapping import Mapping
from .records import Value

#: In order of trust.
WITNESSES = ("columns", "identifier", "name")

_COUNTER = re.compile(r"(.*?)([0-9]{1,15})([^0-9]*)", re.DOTALL)

Testimony = dict[str, Code]


class Row(NamedTuple):
    """A description, with what it says about its place set apart."""

    testimony: Testimony
    object: int | None
    values: tuple[Value, ...]


class Verdict(NamedTuple):
    code: Code | None
    #: The witnesses overruled because a spreadsheet counted their code up.
    dragged: tuple[str, ...] = ()


class _Roles(dict[str, str]):
    """For each field: the level whose code it holds, `object`, `identifier`, or ""."""

    def __init__(self, mapping: Mapping, maker: FactMaker) -> None:
        self._conventions = mapping.conventions
        self._maker = maker

    def __missing__(self, field: str) -> str:
        is_identifier = self._maker.property_of(field) == IDENTIFIER
        self[field] = self._conventions.role_of(field) or ("identifier" if is_identifier else "")
        return self[field]


class RowReader:
    def __init__(self, mapping: Mapping, maker: FactMaker) -> None:
        self._mapping = mapping
        self._roles = _Roles(mapping, maker)
        self._codes: dict[tuple[object, ...], Code | None] = {}

    def read(self, values: Sequence[Value], name: Code | None = None, repository: str = "") -> Row:
        """`name` is the code in the file's name; `repository` serves columns that lack one."""
        cells: dict[str, str] = {}
        number, identifier, rest = None, None, []
        for value in values:
            if not (role := self._roles[value.field]):
                rest.append(value)
            elif role == "identifier":
                identifier = identifier or self._mapping.codes.read(value.text)
                rest.append(value)
            elif role != "object" and role not in cells:
                cells[role] = value.text
            elif (
                role == "object"
                and number is None
                and (read := whole_number(value.text)) is not None
            ):
                number = read
            else:
                rest.append(value)
        other = identifier or name
        columns = self._columns(cells, other.segments[0] if other else repository)
        if cells and columns is None:
            rest += [value for value in values if self._roles[value.field] in cells]
        heard = zip(WITNESSES, (columns, identifier, name), strict=True)
        return Row({witness: code for witness, code in heard if code}, number, tuple(rest))

    def _columns(self, cells: dict[str, str], repository: str) -> Code | None:
        key = (repository, *cells.items())
        if cells and key not in self._codes:
            self._codes[key] = self._mapping.codes.from_columns(cells, repository)
        return self._codes.get(key)


def vote(rows: Sequence[Testimony], package: Code | None = None) -> list[Verdict]:
    """The place of each of a package's rows, given in sheet order. `package` is its name's code."""
    series = {name: [row[name] for row in rows if name in row] for name in WITNESSES}
    steady = {name for name, codes in series.items() if len(set(map(_upper, set(codes)))) == 1}
    drags = {
        name: depth
        for name in WITNESSES[:2]
        if name not in steady and (depth := _dragged_depth(series[name])) is not None
    }
    verdicts = []
    for row in rows:
        agreed = _agreed(row)
        trusted = next(iter(row), "")
        if agreed or trusted not in drags:
            code = agreed or row.get(trusted)
        elif constant := next((row[name] for name in row if name in steady), None):
            code = constant
        else:
            code = _undragged(row[trusted], series[trusted], drags[trusted], package)
        overruled = (name for name in drags if code and name in row and row[name].path != code.path)
        verdicts.append(Verdict(code, tuple(overruled)))
    return verdicts


def counts_up(texts: Sequence[str], steps: tuple[int, ...] = (0, 1)) -> bool:
    """Whether the texts differ only in a number that rises by one, as dragging a cell makes it."""
    parts = [match for text in texts if (match := _COUNTER.fullmatch(text))]
    if len(parts) != len(texts) or len({(part[1], part[3]) for part in parts}) != 1:
        return False
    rises = {int(later[2]) - int(earlier[2]) for earlier, later in pairwise(parts)}
    return 1 in rises and rises <= set(steps)


def _agreed(row: Testimony) -> Code | None:
    if len(row) < 2:
        return None
    votes = Counter(code.segments for code in row.values())
    return next((code for code in row.values() if votes[code.segments] > 1), None)


def _upper(code: Code) -> tuple[str, ...]:
    """The codes above dossier level."""
    pairs = zip(code.segments, code.levels, strict=True)
    return tuple(segment for segment, level in pairs if level not in NUMBERED_LEVELS)


def _dragged_depth(codes: list[Code]) -> int | None:
    uppers = [_upper(code) for code in codes]
    columns = enumerate(zip(*uppers, strict=False))
    return next((depth for depth, column in columns if counts_up(column)), None)


def _undragged(code: Code, series: list[Code], depth: int, package: Code | None) -> Code:
    """With no steady witness, a counted-up code is undone only where it cannot be meant."""
    first = _upper(series[0])
    column = [each.segments[depth] for each in series]
    risen = [segment for segment in column if segment != column[0]]
    one_row_each = len(risen) == len(set(risen))
    same_below = len({_upper(each)[depth + 1 :] for each in series}) == 1
    phantom_fonds = depth <= 1 and one_row_each and (same_below or len(risen) > 1)
    if not (phantom_fonds or (package and _upper(package) == first)):
        return code
    if len(_upper(code)) != len(first):
        return code
    return code._replace(segments=first + code.segments[len(first) :])
