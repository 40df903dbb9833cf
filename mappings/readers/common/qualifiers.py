"""Carries a value's label, role and the like through an export whose format has no place for them.

They travel as JSON: in EAD in the element's `altrender`, and in AtoM's CSV in one added column.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any
from zlib import crc32

import msgspec
from msgspec import Struct
from msgspec.structs import asdict, replace

from ...model.facts import Fact
from ...model.records import Value

#: What precedes the JSON in `altrender`.
QUALIFIERS_MARK = "fondsgraph:"
QUALIFIERS_COLUMN = "fondsgraph qualifiers"


class Qualifiers(Struct, frozen=True, omit_defaults=True):
    """The fields of a `Value` that say more about its text."""

    language: str = ""
    link: str = ""
    kind: str = ""
    label: str = ""
    role: str = ""
    authority: str = ""
    vocabulary: str = ""
    era: str = ""
    calendar: str = ""
    attributes: tuple[tuple[str, str], ...] = ()
    #: A writer puts the event's number in place of a fact's key.
    event: str = ""
    event_kind: str = ""

    @classmethod
    def of(cls, fact: Fact, *, without: Iterable[str] = ()) -> "Qualifiers":
        names = set(cls.__struct_fields__).difference(without)
        return cls(**{name: getattr(fact, name) for name in names})

    def applied(self, value: Value) -> Value:
        """The value with these qualifiers for its own.

        It keeps its language if none is here, and likewise what its place in AtoM's events tells.
        """
        kept = ("language", "kind", "event", "event_kind") if value.event else ("language",)
        own = {name: getattr(self, name) or getattr(value, name) for name in kept}
        return replace(value, **asdict(self) | own)


def qualifiers_attribute(qualifiers: Qualifiers) -> str:
    return QUALIFIERS_MARK + msgspec.json.encode(qualifiers).decode()


def with_qualifiers(value: Value, altrender: str) -> Value:
    """A value of an EAD element, with what our own export put in that element's `altrender`."""
    if not altrender.startswith(QUALIFIERS_MARK):
        return value
    qualifiers = _decoded(altrender.removeprefix(QUALIFIERS_MARK), Qualifiers)
    return qualifiers.applied(value) if qualifiers else value


def qualifiers_cell(values: Iterable[tuple[Value, Qualifiers]]) -> str:
    """Encodes a row's qualifiers as JSON, by each value as it will be read; empty if none.

    A value needs the number of its event only if another event has the same text.
    """
    by_key: defaultdict[str, list[Qualifiers]] = defaultdict(list)
    for value, qualifiers in values:
        by_key[_key(value)].append(qualifiers)
    needed = {key: each for key, each in by_key.items() if set(each) != {Qualifiers()}}
    return msgspec.json.encode(needed).decode() if needed else ""


def with_cell_qualifiers(values: Iterable[Value], cell: str) -> Iterator[Value]:
    """Restores the qualifiers of a CSV row's values, except for those edited since the export."""
    by_key = (cell and _decoded(cell, dict[str, list[Qualifiers]])) or {}
    for value in values:
        if each := by_key and (by_key.get(_key(value)) or by_key.get(_key(value, alone=True))):
            yield from (qualifiers.applied(value) for qualifiers in each)
        else:
            yield value


def _key(value: Value, *, alone: bool = False) -> str:
    """A value's key in the qualifiers cell: its field and a checksum of its text, which is long."""
    checksum = crc32(" ".join(value.text.split()).encode(errors="replace"))
    event = "" if alone or not value.event else f" event {value.event}"
    return f"{value.field} {checksum:08x}{' internal' if value.closed else ''}{event}"


def _decoded(text: str, form: Any) -> Any:
    try:
        return msgspec.json.decode(text, type=form)
    except (msgspec.DecodeError, UnicodeError):
        return None
