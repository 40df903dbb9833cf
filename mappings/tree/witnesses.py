"""A file's witnesses to its place, and the vote among them."""

import re
from collections.abc import Sequence
from functools import cache, partial
from itertools import pairwise
from typing import NamedTuple

from ..model.facts import IDENTIFIER, FactMaker
from ..model.records import Value
from ..rules.codes import Code, whole_number
from ..rules.conventions import NUMBERED_LEVELS
from ..rules.mapping import Mapping
from ..values.text import natural_key

#: In order of trust.
WITNESSES = ("columns", "identifier", "name")
#: Those that come from a spreadsheet.
_TYPED = WITNESSES[:2]
_FONDS_DEPTH = 1

_COUNTER = re.compile(r"(.*?)([0-9]{1,15})([^0-9]*)", re.DOTALL)

WitnessCodes = dict[str, Code]


class Description(NamedTuple):
    """A file's or folder's values, with its witnesses and object number set apart."""

    witnesses: WitnessCodes
    object: int | None
    values: tuple[Value, ...]
    #: Its identifiers that are no reference codes, and may tie it.
    identifiers: tuple[str, ...] = ()


class Verdict(NamedTuple):
    code: Code | None
    #: The witnesses overruled because a spreadsheet counted their code up.
    dragged: tuple[str, ...] = ()


def _role_of(mapping: Mapping, maker: FactMaker, field: str) -> str:
    """The level whose code a field holds, `object`, `identifier`, or ""."""
    is_identifier = maker.property_of(field) == IDENTIFIER
    return mapping.conventions.role_of(field) or ("identifier" if is_identifier else "")


class WitnessReader:
    """Finds the codes that the level columns and identifiers of one package's rows give."""

    def __init__(self, mapping: Mapping, maker: FactMaker) -> None:
        self._mapping = mapping
        self._role_of = cache(partial(_role_of, mapping, maker))
        self._codes: dict[tuple[object, ...], Code | None] = {}

    def read(
        self, values: Sequence[Value], name: Code | None = None, repository: str = ""
    ) -> Description:
        """Finds the witnesses in values. `name` is the file name's code, `repository` a default."""
        cells: dict[str, str] = {}
        number, identifier, rest, others = None, None, [], ()
        for value in values:
            if not (role := self._role_of(value.field)):
                rest.append(value)
            elif role == "identifier":
                code = self._mapping.codes.read(value.text)
                identifier = identifier or code
                others += () if code else (value.text,)
                rest.append(value)
            elif role != "object" and role not in cells:
                cells[role] = value.text
            elif role == "object" and number is None:
                number = whole_number(value.text)
                rest += [value] if number is None else []
            else:
                rest.append(value)
        other = identifier or name
        columns = self._columns(cells, other.segments[0] if other else repository)
        if cells and columns is None:
            # Level cells that make no code are kept as they were typed.
            rest += [value for value in values if self._role_of(value.field) in cells]
        heard = zip(WITNESSES, (columns, identifier, name), strict=True)
        witnesses = {witness: code for witness, code in heard if code}
        return Description(witnesses, number, tuple(rest), others)

    def _columns(self, cells: dict[str, str], repository: str) -> Code | None:
        key = (repository, *cells.items())
        if cells and key not in self._codes:
            self._codes[key] = self._mapping.codes.from_columns(cells, repository)
        return self._codes.get(key)


def vote(rows: Sequence[WitnessCodes], package: Code | None = None) -> list[Verdict]:
    """Decides each row's place from its witnesses. `package` is the code in the package's name."""
    said = {name: [row[name] for row in rows if name in row] for name in WITNESSES}
    steady = {name for name, codes in said.items() if len(set(map(_upper, set(codes)))) == 1}
    drags = {
        name: drag for name in _TYPED if name not in steady and (drag := _drag(said[name], package))
    }
    verdicts = []
    for row in rows:
        trusted = next(iter(row), "")
        code = _agreed(row)
        if code is None and trusted in drags:
            constant = next((row[name] for name in row if name in steady), None)
            code = constant or drags[trusted].undone(row[trusted])
        code = code or row.get(trusted)
        overruled = (name for name in drags if code and name in row and row[name].path != code.path)
        verdicts.append(Verdict(code, tuple(overruled)))
    return verdicts


class _Drag(NamedTuple):
    """A witness whose code above dossier level counts up from row to row."""

    #: The codes above dossier level in the row that was dragged.
    origin: tuple[str, ...]
    #: Whether the count cannot be meant, so that it is undone even with no steady witness.
    is_certain: bool

    def undone(self, code: Code) -> Code:
        if not self.is_certain or len(_upper(code)) != len(self.origin):
            return code
        return code._replace(segments=self.origin + code.segments[len(self.origin) :])


def _drag(codes: list[Code], package: Code | None) -> _Drag | None:
    uppers = [_upper(code) for code in codes]
    for depth, column in enumerate(zip(*uppers, strict=False)):
        if len(distinct := set(column)) == 1:
            continue
        lowest, *risen = ordered = sorted(distinct, key=natural_key)
        one_row_each = len(risen) == len(column) - column.count(lowest)
        # A METS does not keep the order of the sheet, which need not be that of the names.
        if _counts_up(column) or (one_row_each and len(risen) > 1 and _counts_up(ordered)):
            origin = uppers[column.index(lowest)]
            same_below = len({upper[depth + 1 :] for upper in uppers}) == 1
            is_phantom = depth <= _FONDS_DEPTH and one_row_each and (same_below or len(risen) > 1)
            return _Drag(origin, is_phantom or (package is not None and _upper(package) == origin))
    return None


def _counts_up(texts: Sequence[str]) -> bool:
    """Whether the texts differ only in a number that stays or rises by one, and rises somewhere."""
    parts = [match for text in texts if (match := _COUNTER.fullmatch(text))]
    if len(parts) != len(texts) or len({(part[1], part[3]) for part in parts}) != 1:
        return False
    rises = {int(later[2]) - int(earlier[2]) for earlier, later in pairwise(parts)}
    return rises - {0} == {1}


def _agreed(row: WitnessCodes) -> Code | None:
    votes = [code.segments for code in row.values()]
    for code in row.values():
        if votes.count(code.segments) > 1:
            return code
    return None


def _upper(code: Code) -> tuple[str, ...]:
    """The codes above dossier level."""
    pairs = zip(code.segments, code.levels, strict=True)
    return tuple(segment for segment, level in pairs if level not in NUMBERED_LEVELS)
