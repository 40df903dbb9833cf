"""The text of XML with markup inside it, as EAD has, with what is marked internal kept apart."""

import re
import unicodedata
from typing import NamedTuple

from lxml import etree

from ...values.text import tidy
from ..common.terms import web_address
from ..common.xml import attributes_of, is_internal, local_name, take

# Stand-ins for breaks while white space is collapsed. XML text cannot hold these characters.
_PARAGRAPH, _LINE, _LB, _EDGE = "\x01", "\x02", "\x03", "\x04"
_BREAKS = re.compile(" ?[\x01-\x03][ \x01-\x03]*")
# The edge of an element parts two words, but not a word from its ending (1920s, 3rd), and
# Chinese, Japanese and Thai have no spaces.
_LETTER = r"[^\W_\u0e00-\u0eff\u2e80-\u9fff]"
_WORDS_MEET = re.compile(
    rf"(?:(?<={_LETTER})|(?<=[,;:)\]])|(?<=[^\W\d]\.))\x04++"
    rf"(?!(?:s|es|st|nd|rd|th|er|e|º|ª)(?![\w\x04]))(?={_LETTER}|[(\[]\w\w)"
)
#: Type styles, which may well begin or end in the middle of a word.
_STYLES = {"emph", "abbr", "expan", "b", "i", "u", "em", "strong", "span", "sub", "sup", "hi"}
_LINES = {
    *("item", "defitem", "chronitem", "row", "addressline", "listhead", "indexentry", "li"),
    *("change", "maintenanceevent", "relation", "source"),
}
_PARAGRAPHS = {
    *("p", "head", "blockquote", "list", "chronlist", "table", "address", "note", "legalstatus"),
    *("descriptivenote", "physdescstructured", "div"),
}
_LISTED = {"bibref", "archref"}
_LINE_BREAKS = ("lb", "br")
# What goes between two elements that the source sets side by side with no text between.
_JOINERS = {
    **dict.fromkeys(("extent", "dimensions", "physfacet", "genreform"), "; "),
    **dict.fromkeys(("part", "subarea", "datesingle", "daterange", "geogname"), ", "),
    **dict.fromkeys(("event", "eventgrp", "chronitemset"), ": "),
    **dict.fromkeys(("entry", "head02", "head03"), " | "),
    **dict.fromkeys(("unittype", "ref", "language"), " "),
    "todate": "-",
}
#: Digital objects, which are read by themselves wherever they stand.
DIGITAL_OBJECTS = frozenset({"dao", "daoloc", "daogrp", "daoset"})
#: What an empty element gives in place of text.
_STAND_INS = ("normal", "standarddate", "standarddatetime", "value")
_DATES = {"date", "unitdate", "datesingle", "daterange", "fromdate", "todate", "eventdatetime"}
#: What nearly every date states, and so tells a reader nothing.
PLAIN_DATE = {
    "type": "inclusive",
    "unitdatetype": "inclusive",
    "era": "ce",
    "calendar": "gregorian",
}

Pairs = tuple[tuple[str, str], ...]


class Passage(NamedTuple):
    """Some text, and the attributes of the markup within it."""

    text: str
    attributes: Pairs = ()


def split_text(
    element: etree.Element, prose: bool = False, without: frozenset[str] = frozenset()
) -> tuple[Passage, list[Passage]]:
    """An element's text, and apart from it each internal passage within.

    Prose keeps its paragraphs and link addresses; other text becomes one line. Children named
    in `without` are passed over.
    """
    if not len(element):
        return Passage(tidy(element.text or "")), []
    reader = _TextReader(prose)
    text = reader.inner_text(element, without)
    return reader.passage(text, reader.attributes), reader.internal


def plain_text(element: etree.Element) -> str:
    """The open text of an element, on one line."""
    return split_text(element)[0].text


def code_text(element: etree.Element) -> str:
    """The open text of an identifier, with no space at markup: `MS<num>4</num>` is `MS4`."""
    if not len(element):
        return tidy(element.text or "")
    reader = _TextReader(prose=False)
    return reader.passage(reader.inner_text(element).replace(_EDGE, ""), []).text


class _TextReader:
    """Walks through one element, setting internal passages and attributes aside."""

    def __init__(self, prose: bool) -> None:
        self._prose = prose
        self.internal: list[Passage] = []
        self.attributes: list[tuple[str, str]] = []

    def inner_text(self, element: etree.Element, without: frozenset[str] = frozenset()) -> str:
        pieces = [element.text or ""]
        follows_element = False
        for child in element:
            name = local_name(child)
            is_read = name and name not in without and name not in DIGITAL_OBJECTS
            text = self._open_text(child, name) if is_read else ""
            if text.strip() or name in _LINE_BREAKS:
                if follows_element and name in _JOINERS:
                    before = pieces.pop(-2).rstrip(f"{_EDGE} \t\r\n")
                    is_punctuated = before[-1:] in (",;:." if name == "part" else ",;:")
                    pieces[-1] = before + (" " if is_punctuated else _JOINERS[name])
                    text = text.lstrip()
                pieces += [_set_apart(child, name, text), ""]
                follows_element = True
            elif name not in _STYLES:
                pieces[-1] += _EDGE
            pieces[-1] += child.tail or ""
            follows_element = follows_element and not (child.tail or "").strip()
        return "".join(pieces)

    def passage(self, text: str, attributes: list[tuple[str, str]]) -> Passage:
        if _EDGE in text:
            text = _WORDS_MEET.sub(" ", text).replace(_EDGE, "")
        text = _BREAKS.sub(_line_ends if self._prose else " ", " ".join(text.split()))
        text = unicodedata.normalize("NFC", text.strip())
        unsaid = (pair for pair in dict.fromkeys(attributes) if not _says(text, pair[1]))
        return Passage(text, tuple(unsaid))

    def _open_text(self, element: etree.Element, name: str) -> str:
        """The text of a child element. An internal one's is set aside instead, and gives ""."""
        first_attribute, passages = len(self.attributes), len(self.internal)
        text = self.inner_text(element) if len(element) else element.text or ""
        if own := attributes_of(element):
            if len(self.internal) > passages:
                # They may repeat what is internal, as the normal form of a name does.
                self._set_aside("", list(own.items()))
            else:
                text = self._with_attributes(text, name, own)
        if not is_internal(element):
            return text
        self._set_aside(text, self.attributes[first_attribute:])
        del self.attributes[first_attribute:]
        return ""

    def _with_attributes(self, text: str, name: str, own: dict[str, str]) -> str:
        if not text.strip(f"{_EDGE} \t\r\n"):
            text = take(own, *_STAND_INS, "title", "linktitle") or text
        if name in _DATES:
            own = {
                key: typed
                for key, typed in own.items()
                if key not in _STAND_INS and PLAIN_DATE.get(key) != typed.lower()
            }
        self.attributes += own.items()
        if self._prose and (address := web_address(own.get("href"))) and address not in text:
            return f"{text} ({address})" if text.strip() else address
        unit = own.get("unit")
        return f"{text} {unit}" if unit and re.fullmatch(r"[\d.,]+", text.strip()) else text

    def _set_aside(self, text: str, attributes: list[tuple[str, str]]) -> None:
        passage = self.passage(text, attributes)
        if not passage.text:
            passage = Passage("; ".join(typed for _, typed in passage.attributes))
        if passage.text:
            self.internal.append(passage)


def _says(text: str, words: str) -> bool:
    """Whether the text has these as whole words: "Hebrew" does not say `Hebr`."""
    before, found, after = text.partition(words)
    return bool(found) and not (before[-1:].isalnum() or after[:1].isalnum())


def _set_apart(element: etree.Element, name: str, text: str) -> str:
    if name in _PARAGRAPHS:
        return f"{_PARAGRAPH}{text}{_PARAGRAPH}"
    if name in _LINE_BREAKS:
        return _LB + text
    if name in _STYLES:
        return text
    if name == "label":
        return f"{_EDGE}{text.rstrip().rstrip(':')}: "
    if name in _LINES or name in _LISTED:
        parent = element.getparent()
        within = "" if parent is None else local_name(parent)
        if within != "defitem" and not (name in _LISTED and within in ("p", "unittitle")):
            return f"{_LINE}{text}{_LINE}"
    return f"{_EDGE}{text}{_EDGE}"


def _line_ends(breaks: re.Match[str]) -> str:
    # Two `lb` in a row are how AtoM writes a new paragraph.
    return "\n\n" if _PARAGRAPH in breaks[0] or breaks[0].count(_LB) > 1 else "\n"
