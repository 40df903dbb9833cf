"""Reads OpenDocument's texts, spreadsheets and slides, without whatever they hide."""

import re
from collections.abc import Iterator
from itertools import chain, islice, repeat

from lxml import etree

from ....sources.errors import BadInput
from ...model.pages import SHEETS, SLIDES
from ..common.xml import attribute, local_name
from ..text.plain import PAGE_BREAK
from .parts import Parts, hidden_styles, table_lines

_MARKS = {"s": " ", "tab": "\t", "line-break": "\n", "soft-page-break": PAGE_BREAK}
_LEFT_OUT = {
    *("annotation", "tracked-changes", "notes", "hidden-text", "script", "forms"),
    *("note-citation", "binary-data", "covered-table-cell"),
}
#: What describes a picture or a shape to those who cannot see it.
_ALTERNATIVE = "{urn:oasis:names:tc:opendocument:xmlns:svg-compatible:1.0}"
#: By attribute, on an element or in its style, the values that hide it.
_HIDING = {
    "display": ("none", "false", "condition", "printer"),
    "visibility": ("hidden", "collapse", "filter"),
    "cell-protect": ("hidden-and-protected",),
}
_MOST_COLUMNS = 16_384


def read_open_document(parts: Parts) -> tuple[str, str]:
    """The kind of document, and its text with a form feed between pages, sheets or slides."""
    manifest = "META-INF/manifest.xml"
    if manifest in parts.names and b"encryption-data" in parts.read(manifest):
        raise BadInput("it needs a password")
    content = parts.xml("content.xml")
    reader = _Reader(parts, content)
    if sheets := content.findall("{*}body/{*}spreadsheet/{*}table"):
        return SHEETS, PAGE_BREAK.join(filter(None, map(reader.sheet, reader.shown(sheets))))
    if slides := content.findall("{*}body/*/{*}page"):
        return SLIDES, PAGE_BREAK.join(map(reader.text, reader.shown(slides)))
    return "odt", "".join(map(reader.text, content.iterfind("{*}body/{*}text")))


class _Reader:
    def __init__(self, parts: Parts, content: etree.Element) -> None:
        self._parts, common = parts, parts.xml("styles.xml")
        styles = chain(
            common.iterfind("{*}styles/{*}style"), content.iterfind("{*}automatic-styles/{*}style")
        )
        # A name is only unique within its family.
        stated = {
            (attribute(style, "family"), attribute(style, "name")): (
                (attribute(style, "family"), attribute(style, "parent-style-name")),
                max((each for each in map(_hides, style) if each is not None), default=None),
            )
            for style in styles
        }
        self._styles = {name for _, name in hidden_styles(stated)}
        layers = chain(common.iter("{*}layer"), content.iter("{*}layer"))
        self._layers = {attribute(each, "name") for each in layers if _hides(each)}

    def shown(self, elements: list[etree.Element]) -> Iterator[etree.Element]:
        return (each for each in elements if not self._is_hidden(each))

    def text(self, element: etree.Element) -> str:
        return "".join(self._pieces(element, in_paragraph=False))

    def sheet(self, table: etree.Element) -> str:
        """A sheet's name and rows; "" if it is empty."""
        columns = chain.from_iterable(
            repeat(is_shown, _count(column, "columns"))
            for column, is_shown in self._members(table, "column")
        )
        shown = list(islice(chain(columns, repeat(True)), _MOST_COLUMNS))
        lines = []
        for row, is_shown in self._members(table, "row"):
            for line in table_lines([self._cells(row, shown)] if is_shown else []):
                self._parts.spend(len(line) * (_count(row, "rows") - 1))
                lines.append(line * _count(row, "rows"))
        return f"{attribute(table, 'name')}\n\n{''.join(lines)}" if lines else ""

    def _members(
        self, group: etree.Element, kind: str, *, is_shown: bool = True
    ) -> Iterator[tuple[etree.Element, bool]]:
        """A table's rows or columns, in whatever groups, each with whether it is shown."""
        for child in group:
            if (name := local_name(child)) == f"table-{kind}":
                yield child, is_shown and not self._is_hidden(child)
            elif kind in name:
                yield from self._members(child, kind, is_shown=is_shown and not _hides(child))

    def _cells(self, row: etree.Element, shown: list[bool]) -> Iterator[str]:
        """A row's visible cells, up to the last with any text. Empty ones repeat to the edge."""
        start = end = 0
        for cell in row:
            here, end = end, end + _count(cell, "columns")
            if len(cell) and (text := self.text(cell)):
                blanks, times = sum(shown[start:here]), sum(shown[here:end])
                self._parts.spend(blanks + len(text) * max(0, times - 1))
                yield from chain(repeat("", blanks), repeat(text, times))
                start = end

    def _pieces(self, element: etree.Element, *, in_paragraph: bool) -> Iterator[str]:
        name = local_name(element)
        if name in _MARKS:
            yield _MARKS[name]
        elif name not in _LEFT_OUT and not self._is_hidden(element):
            is_paragraph = name in ("p", "h")
            has_text = in_paragraph or is_paragraph
            # A footnote or a frame lies inside the paragraph that it belongs to.
            yield "\n" if is_paragraph and in_paragraph else ""
            yield _spaced(element.text) if has_text else ""
            for child in element:
                yield from self._pieces(child, in_paragraph=has_text)
                yield _spaced(child.tail) if has_text else ""
            yield "\n" if is_paragraph else ""

    def _is_hidden(self, element: etree.Element) -> bool:
        for key, value in element.items():
            name = key.rpartition("}")[2]
            if (
                value in _HIDING.get(name, ())
                or (name.endswith("style-name") and value in self._styles)
                or (name == "layer" and value in self._layers)
            ):
                return True
        if local_name(element) in ("p", "h"):
            fields = element.iter("{*}hidden-paragraph")
            return any(attribute(field, "is-hidden") != "false" for field in fields)
        return str(element.tag).startswith(_ALTERNATIVE)


def _hides(element: etree.Element) -> bool | None:
    """Whether an element's own attributes hide something; None if they do not say."""
    said = (value in _HIDING[name] for name in _HIDING if (value := attribute(element, name)))
    return max(said, default=None)


def _count(element: etree.Element, kind: str) -> int:
    return max(1, int(attribute(element, f"number-{kind}-repeated") or 1))


def _spaced(text: str | None) -> str:
    return re.sub(r"[ \t\r\n]+", " ", text or "")
