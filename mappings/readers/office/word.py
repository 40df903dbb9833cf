"""Reads DOCX, without comments, deleted text or hidden text.

The format does not fix its pages. They are taken to break where the editor last noted a break.
"""

import re
from collections.abc import Iterator

from lxml import etree

from ..common.xml import attribute, local_name
from ..text.plain import PAGE_BREAK
from .parts import Parts, hidden_styles

BODY = re.compile(r"word/document\d*\.xml")

_MARKS = {"tab": "\t", "cr": "\n", "noBreakHyphen": "-", "lastRenderedPageBreak": PAGE_BREAK}
#: `Fallback` repeats a text box for older editors; the properties hold tab stops.
_LEFT_OUT = {"del", "moveFrom", "Fallback", "pPr"}
_STYLES = {"tbl": "{*}tblPr/{*}tblStyle", "p": "{*}pPr/{*}pStyle", "r": "{*}rPr/{*}rStyle"}
_OFF = ("0", "false", "off")
_BLACK, _WHITE = "000000", "FFFFFF"
_MARKERS = {"black": _BLACK, "white": _WHITE}
_HIDDEN_SHAPE = re.compile(r"visibility\s*:\s*hidden")
# Word notes a rendered break after each one that was typed.
_DOUBLE_BREAK = re.compile(rf"{PAGE_BREAK}\s*")


def read_docx(parts: Parts, name: str) -> str:
    """The body, then its notes, headers and footers, with a form feed between pages."""
    body = parts.xml(name)
    reader = _Reader(parts.xml("word/styles.xml"), _paper(body))
    texts = ["".join(reader.text(body))]
    for kind in ("footnote", "endnote"):
        for note in parts.xml(f"word/{kind}s.xml"):
            if (f"{kind}Reference", attribute(note, "id")) in reader.notes:
                texts += reader.text(note)
    related = parts.related(name)
    for key in dict.fromkeys(_margins(body, parts.xml("word/settings.xml"))):
        texts += reader.text(parts.xml(related.get(key, "")))
    return _DOUBLE_BREAK.sub(PAGE_BREAK, "".join(texts))


class _Reader:
    def __init__(self, styles: etree.Element, paper: str) -> None:
        self._hidden = hidden_styles(
            {
                attribute(each, "styleId"): (_value(each, "{*}basedOn"), _vanishes(each))
                for each in styles.iterfind("{*}style")
            }
        ) - {""}
        self._shaded = hidden_styles(
            {
                attribute(each, "styleId"): (_value(each, "{*}basedOn"), _is_shaded(each) or None)
                for each in styles.iterfind("{*}style")
            }
        )
        #: The colour of the page; "" if it is not known what lies behind the text.
        self._paper = paper
        #: The notes that the text so far refers to, by kind and id.
        self.notes: set[tuple[str, str]] = set()

    def text(self, element: etree.Element, *, is_hidden: bool = False) -> Iterator[str]:
        """`is_hidden` is what the styles around the element say, which a run may overrule."""
        name = local_name(element)
        if name in _STYLES and self._hidden:
            is_hidden |= _value(element, _STYLES[name]) in self._hidden
        if name == "t":
            yield element.text or ""
        elif name == "br":
            yield PAGE_BREAK if "page" in element.attrib.values() else "\n"
        elif name in _MARKS:
            yield _MARKS[name]
        elif name in ("footnoteReference", "endnoteReference"):
            self.notes.add((name, attribute(element, "id")))
        elif name == "r" and self._blends(element):
            yield " "
        elif not _is_left_out(element, name, is_hidden):
            yield "\n" if name == "txbxContent" else ""
            for child in element:
                yield from self.text(child, is_hidden=is_hidden)
            yield "\n" if name == "p" else ""

    def _blends(self, run: etree.Element) -> bool:
        """Whether a run is known to have the colour of what it lies on."""
        colour = _value(run, "{*}rPr/{*}color").upper()
        if (marker := _value(run, "{*}rPr/{*}highlight")) not in ("", "none"):
            # Automatic text turns white on a dark shading, but not under a highlighter.
            return _MARKERS.get(marker) == (_BLACK if colour in ("", "AUTO") else colour)
        if colour in ("", "AUTO"):
            return False
        for each in (run, *run.iterancestors()):
            name = local_name(each)
            shading = each.find(f"{{*}}{name}Pr/{{*}}shd")
            if fill := _fill(shading):
                return fill == colour
            is_styled = name in _STYLES and _value(each, _STYLES[name]) in self._shaded
            if is_styled or name in ("txbxContent", "hdr", "ftr"):
                return False
        return colour == self._paper


def _paper(body: etree.Element) -> str:
    """White, unless the page has a colour or a picture or shape may lie behind its text."""
    is_plain = next(body.iter("{*}background", "{*}anchor", "{*}pict"), None) is None
    return _WHITE if is_plain else ""


def _fill(shading: etree.Element | None) -> str:
    """A shading's colour; "" for none, and its name for a pattern."""
    if (pattern := attribute(shading, "val")) not in ("", "clear", "nil"):
        return attribute(shading, "color").upper() if pattern == "solid" else pattern
    return attribute(shading, "fill").upper().removeprefix("AUTO")


def _is_shaded(style: etree.Element) -> bool:
    return any(map(_fill, style.iter("{*}shd")))


def _is_left_out(element: etree.Element, name: str, is_hidden: bool) -> bool:
    if name == "r":
        return is_hidden if (own := _vanishes(element)) is None else own
    if name == "tr":
        return any(_is_on(element.find(f"{{*}}trPr/{{*}}{mark}")) for mark in ("del", "hidden"))
    if name in ("anchor", "inline", "wsp", "grpSp"):
        about = (*element.iterfind("{*}docPr"), *element.iterfind("{*}cNvPr"))
        return any(each.get("hidden", "0") not in _OFF for each in about)
    return name in _LEFT_OUT or bool(_HIDDEN_SHAPE.search(element.get("style", "")))


def _margins(body: etree.Element, settings: etree.Element) -> Iterator[str]:
    """The ids of the headers and footers in use. Word keeps those that were switched off."""
    has_even = _is_on(settings.find("{*}evenAndOddHeaders"))
    for section in body.iter("{*}sectPr"):
        is_used = {"even": has_even, "first": _is_on(section.find("{*}titlePg"))}
        for each in section.iterchildren("{*}headerReference", "{*}footerReference"):
            if is_used.get(attribute(each, "type"), True):
                yield attribute(each, "id")


def _vanishes(run_or_style: etree.Element) -> bool | None:
    return _is_on(run_or_style.find("{*}rPr/{*}vanish"))


def _is_on(switch: etree.Element | None) -> bool | None:
    return None if switch is None else attribute(switch, "val") not in _OFF


def _value(element: etree.Element, path: str) -> str:
    return attribute(element.find(path), "val")
