"""Puts the labels that other systems give to values into a reader's words."""

import re

from msgspec.structs import replace

from ...graph.reading.browsing.containers import CONTAINER
from ...graph.results.things import Field, FieldValue
from ...mappings.rules.labels import in_words, known_label, label_of
from ...mappings.values.text import fold
from .context import language

_OF_A_MACHINE = re.compile(r"[a-z0-9]+(_[a-z0-9]+)+")
# ArchivesSpace labels a box with what it holds and its barcode: `Mixed Materials [39001]`.
_WITH_BARCODE = re.compile(r"(.*)(?:\[([^\[\]]+)\]|\((\d{5,})\))")


def shown_values(field: Field) -> list[FieldValue]:
    """A field's values for pages and print. JSON and the graph keep the source's labels."""
    shown = _container if field.property == CONTAINER else _labelled
    return [shown(each) if each.label else each for each in field.values]


def _labelled(value: FieldValue) -> FieldValue:
    return replace(value, label=_worded(value.label))


def _container(value: FieldValue) -> FieldValue:
    if fold(value.text).startswith(f"{fold(value.label)} "):
        return replace(value, label="")
    if not (found := _WITH_BARCODE.fullmatch(value.label)):
        return _labelled(value)
    parts = (("type", _worded(found[1].strip())), ("barcode", found[2] or found[3]))
    details = ((label_of(name).text_in(language()), text) for name, text in parts if text)
    return replace(value, label="", details=(*details, *value.details))


def _worded(label: str) -> str:
    if known := known_label(f"label:{label}"):
        return known.text_in(language())
    return in_words(label) if _OF_A_MACHINE.fullmatch(label) else label
