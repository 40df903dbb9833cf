"""The text of XML with markup inside it, as EAD has, with what is marked internal kept apart."""

import re
import unicodedata
from itertools import accumulate
from typing import NamedTuple

from lxml import etree

from ...model.records import UNWORDED, CrossReference
from ...values.text import tidy
from ...values.text_tables import RULE, row_line
from ..common.terms import web_address
from ..common.xml import attributes_of, is_internal, local_name, take
from .grid import Grid, is_plain_row

# Stand-ins for breaks while white space is collapsed. XML text cannot hold these characters.
_PARAGRAPH, _LINE, _LB, _EDGE = "\x01", "\x02", "\x03", "\x04"
_BREAKS = re.compile(" ?[\x01-\x03][ \x01-\x03]*")
# While a text is put together, a cross-reference is its target and its words between these marks.
_REFERENCE = re.compile("\x05([^\x06]*)\x06([^\x07]*)\x07")
_UNSEEN = re.compile(r"[\s\x01-\x04]+")
_POINTERS = ("ptr", "ref", "ptrloc", "refloc")
# The edge of an element parts two words, but not a word from its ending (1920s, 3rd), and
# Chinese, Japanese and Thai have no spaces.
_LETTER = r"[^\W_\u0e00-\u0eff\u2e80-\u9fff]"
_WORDS_MEET = re.compile(
    rf"(?:(?<={_LETTER})|(?<=[,;:)\]])|(?<=[^\W\d]\.))\x04++"
    rf"(?!(?:s|es|st|nd|rd|th|er|e|º|ª)(?![\w\x04]))(?={_LETTER}|[(\[]\w\w|\[…)"
)
#: Type styles, which may well begin or end in the middle of a word.
_STYLES = {"emph", "abbr", "expan", "b", "i", "u", "em", "strong", "span", "sub", "sup", "hi"}
_LINES = {
    *("item", "defitem", "chronitem", "row", "addressline", "listhead", "indexentry", "li"),
    *("change", "maintenanceevent", "relation", "source"),
}
_PARAGRAPHS = {
    *("p", "head", "blockquote", "list", "chronlist", "table", "address", "note", "legalstatus"),
    *("descriptivenote", "physdescstructured", "div", "tgroup"),
}
_LISTED = {"bibref", "archref"}
_LINE_BREAKS = ("lb", "br")
# What goes between two elements that the source sets side by side with no text between.
_JOINERS = {
    **dict.fromkeys(("extent", "dimensions", "physfacet", "genreform"), "; "),
    **dict.fromkeys(("part", "subarea", "datesingle", "daterange", "geogname", "ptr"), ", "),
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
    references: tuple[CrossReference, ...] = ()


def split_text(
    element: etree.Element,
    prose: bool = False,
    without: frozenset[str] = frozenset(),
    *,
    refers: bool = False,
) -> tuple[Passage, list[Passage]]:
    """An element's text, and apart from it each internal passage within.

    Prose keeps its paragraphs and link addresses; other text becomes one line. Children named
    in `without` are passed over. With `refers`, it notes where the text points to other units.
    """
    if not len(element):
        return Passage(tidy(element.text or "")), []
    reader = _TextReader(prose, refers)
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

    def __init__(self, prose: bool, refers: bool = False) -> None:
        self._prose = prose
        self._refers = refers
        self._grid: Grid | None = None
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
        marked, refers = text, "\x05" in text
        if refers:
            text = _REFERENCE.sub(r"\2", text)
        if _EDGE in text:
            text = _WORDS_MEET.sub(" ", text).replace(_EDGE, "")
        text = _BREAKS.sub(_line_ends if self._prose else " ", " ".join(text.split()))
        text = unicodedata.normalize("NFC", text.strip())
        unsaid = (pair for pair in dict.fromkeys(attributes) if not _says(text, pair[1]))
        return Passage(text, tuple(unsaid), _references(marked, text) if refers else ())

    def _open_text(self, element: etree.Element, name: str) -> str:
        """The text of a child element. An internal one's is set aside instead, and gives ""."""
        first_attribute, passages = len(self.attributes), len(self.internal)
        text = self._content(element, name) if len(element) else element.text or ""
        own = attributes_of(element)
        target = _target(element, name, own) if self._refers else ""
        if own:
            if len(self.internal) > passages:
                # They may repeat what is internal, as the normal form of a name does.
                self._set_aside("", list(own.items()))
            else:
                text = self._with_attributes(text, name, own)
        if target:
            words = _REFERENCE.sub(r"\2", text)
            text = f"\x05{target}\x06{words if _UNSEEN.sub('', words) else UNWORDED}\x07"
        if not is_internal(element):
            return text
        self._set_aside(text, self.attributes[first_attribute:])
        del self.attributes[first_attribute:]
        return ""

    def _content(self, element: etree.Element, name: str) -> str:
        """An element's inner text, with a table's rows as `text_tables` has them."""
        if name == "tgroup":
            outer, self._grid = self._grid, Grid(element)
            text = self.inner_text(element)
            self._grid = outer
            return text
        if self._grid and is_plain_row(element):
            texts = [self._open_text(entry, "entry") for entry in element]
            texts = [_BREAKS.sub(" ", each) if _UNSEEN.sub("", each) else "" for each in texts]
            cells = self._grid.cells(element, texts)
            return row_line(cells) if cells else ""
        text = self.inner_text(element)
        if self._grid and name == "thead" and _UNSEEN.sub("", text):
            return text + _LINE + row_line([RULE] * self._grid.width)
        return text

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


def _target(element: etree.Element, name: str, own: dict[str, str]) -> str:
    """The id in the same file that an element points to, after a `#`; else ""."""
    if own.get("href", "").startswith("#"):
        return own.pop("href")
    is_pointer = name in _POINTERS and not web_address(own.get("href"))
    return f"#{target}" if is_pointer and (target := tidy(element.get("target", ""))) else ""


def _references(marked: str, text: str) -> tuple[CrossReference, ...]:
    """Finds the marked references in the finished text, which differs only in its spaces."""
    places = [place for place, letter in enumerate(text) if not letter.isspace()]
    pieces = _REFERENCE.split(marked)
    targets = pieces[1::3]
    del pieces[1::3]
    ends = list(accumulate(len(unicodedata.normalize("NFC", _UNSEEN.sub("", p))) for p in pieces))
    if ends[-1] != len(places):  # An accent has joined a letter across a mark.
        return ()
    return tuple(
        CrossReference(places[start], places[end - 1] + 1, target)
        for target, start, end in zip(targets, ends[::2], ends[1::2], strict=False)
    )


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
    if name in ("thead", "tbody", "tfoot"):
        return f"{_LINE}{text}{_LINE}"
    if name in _LINES or name in _LISTED:
        parent = element.getparent()
        within = "" if parent is None else local_name(parent)
        if within != "defitem" and not (name in _LISTED and within in ("p", "unittitle")):
            return f"{_LINE}{text}{_LINE}"
    return f"{_EDGE}{text}{_EDGE}"


def _line_ends(breaks: re.Match[str]) -> str:
    # Two `lb` in a row are how AtoM writes a new paragraph.
    return "\n\n" if _PARAGRAPH in breaks[0] or breaks[0].count(_LB) > 1 else "\n"
