"""Reads the description of one unit from its EAD `archdesc` or `c` element.

An element that no rule here knows is kept as a note under its own name.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

from lxml import etree
from msgspec.structs import replace

from ...model.records import Component, Value
from ...values.text import tidy
from ..common.qualifiers import with_qualifiers
from ..common.terms import FIELD_NAME, FORMER_CODE_TYPE, PATH_LABEL, is_draft
from ..common.xml import attributes_of, local_name, tags, take
from . import values
from .text import DIGITAL_OBJECTS, code_text, split_text
from .values import HEADING, Scope, Values

COMPONENT_NAMES = ("archdesc", "c", *(f"c{level:02}" for level in range(1, 13)))

_TITLE, _IDENTIFIER = "ead:unittitle", "ead:unitid"
_GROUPS = ("did", "descgrp", "controlaccess", "dsc", "physdescset", "admininfo", "add")
_SAME_AS = {
    **dict.fromkeys(("p", "didnote"), "note"),
    **dict.fromkeys(("thead", "runner"), "head"),
    "physdescstructured": "physdesc",
}
_TYPE = ("type", "localtype")
_HEAD, _ADDRESS = frozenset({"head"}), frozenset({"address", "addressline"})
_ANYWHERE = tags(f"odd note {' '.join(DIGITAL_OBJECTS)}")
# AtoM exports its control area as `odd` notes, typed with the names of its columns.
_ODD_FIELDS = {
    FORMER_CODE_TYPE: "column:odd",
    "levelOfDetail": "atom:levelOfDetail",
    "statusDescription": "atom:descriptionStatus",
    "descriptionIdentifier": "atom:descriptionIdentifier",
    "institutionIdentifier": "atom:institutionIdentifier",
}
_MAIN_ID = re.compile(r"main|ref|call|cote|shelf|signat|identif")
_NEVER_MAIN_ID = re.compile(
    r"(?<![a-z])(ark|ur[iln]|doi|handle|uuid|barcode)(?![a-z])|altern|former|previous|ancien|old\b"
)


class _Candidate(NamedTuple):
    """A `unitid` that may be the unit's own code. The one that sorts first is chosen."""

    is_doubtful: bool
    position: int
    code: str


class UnitReader:
    """Reads one unit's element into `component`, passing over the components inside it."""

    def __init__(self, element: etree.Element) -> None:
        self.component = Component(own_id=(element.get("id") or "").strip(), level=_level(element))
        #: The open `unitid` elements, which carry the repository's code.
        self.unitids: list[etree.Element] = []
        self.repository = ""
        self._values = Values()
        self._objects: list[Value] = []
        self._candidates: list[_Candidate] = []
        # The unit's own mark closes it as a whole, so that staff can lift that.
        scope = Scope(language=Scope().within(element).language)
        self._children(element, scope)
        self._choose_identifier()
        values.join_histories(self._values, element)
        self._own_heading_and_attributes(element, scope)
        for node in element.iter(_ANYWHERE):
            if local_name(node) in DIGITAL_OBJECTS:
                self._digital_object(node, Scope().at(node, element))
            elif _is_status(node) and is_draft(_status(node)):
                self.component.closed = "draft"
        self.component.values = tuple(dict.fromkeys(self._values))
        self.component.objects = tuple(dict.fromkeys(self._objects))

    def _children(self, element: etree.Element, scope: Scope) -> None:
        values = self._values
        for child in element:
            name = local_name(child)
            if add := _ADDERS.get(name):
                add(values, child, scope.within(child))
            elif read := _READERS.get(name, UnitReader._note):
                read(self, child, scope.within(child))
        values.add_loose_text("ead:note", element, scope)

    def _own_heading_and_attributes(self, element: etree.Element, scope: Scope) -> None:
        """Adds the unit's own `head`, as its title if it has none, and its leftover attributes."""
        if heading := self._values.heading(element, scope):
            has_title = any(value.field == _TITLE for value in self._values)
            self._values.append(Value(HEADING if has_title else _TITLE, heading, scope.language))
        attributes = attributes_of(element)
        take(attributes, "level")
        if attributes.get("otherlevel", "").replace("_", " ") == self.component.level:
            take(attributes, "otherlevel")
        if attributes:
            self._values.add_each_attribute(element, scope, attributes)

    def _group(self, element: etree.Element, scope: Scope) -> None:
        values, name = self._values, local_name(element)
        heading = values.heading(element, scope)
        count = len(values)
        # The heading of a list of access points says what they are: "Photographers".
        labels = heading and name == "controlaccess"
        self._children(element, scope._replace(label=heading) if labels else scope)
        if heading and not any(v.label == heading for v in values[count:]):
            values.append(Value(HEADING, heading, scope.language, scope.closed))
        # The type of a `dsc` says how its list is laid out.
        if name != "dsc" and element.keys():
            values.add_each_attribute(element, scope, attributes_of(element))

    def _note(self, element: etree.Element, scope: Scope) -> None:
        name = local_name(element)
        if not (name == "note" and _is_status(element)):
            self._values.add_note(f"ead:{_SAME_AS.get(name, name)}", element, scope)

    def _summary(self, element: etree.Element, scope: Scope) -> None:
        self._note(element, scope)
        values.add_tagged_access_points(self._values, element, scope)

    def _odd(self, element: etree.Element, scope: Scope) -> None:
        attributes = attributes_of(element)
        kind = take(attributes, *_TYPE)
        field = _ODD_FIELDS.get(kind, kind if FIELD_NAME.fullmatch(kind) else "")
        if field and self.component.path:
            # Our own export heads such a note with the name of its field.
            self._values.add(field, element, scope, attributes, prose=True, without=_HEAD)
        elif field:
            self._values.add_note(field, element, scope, attributes)
        elif not _is_status(element):
            self._note(element, scope)

    def _unitid(self, element: etree.Element, scope: Scope) -> None:
        attributes = attributes_of(element)
        kind, label = take(attributes, *_TYPE), attributes.get("label", "")
        if PATH_LABEL in (kind.lower(), label.lower()):
            self.component.path = code_text(element)
            return
        take(attributes, "countrycode")
        has_repository = take(attributes, "repositorycode")
        if kind and kind.lower() != "alternative":
            attributes["type" if label else "label"] = kind
        words, position = f"{kind} {label}".strip().lower(), len(self._values)
        # An accession number is for staff, though it may still serve as the unit's code.
        hidden = scope.closed or "accession" in words
        text = self._values.add(_IDENTIFIER, element, Scope(hidden), attributes)
        if scope.closed:
            return
        self.unitids.append(element)
        if text and not _NEVER_MAIN_ID.search(words):
            is_main = not words or has_repository or _MAIN_ID.search(words)
            self._candidates.append(_Candidate(not is_main, position, code_text(element)))

    def _choose_identifier(self) -> None:
        """Picks the unit's code, which stays among the values only with a label or attributes."""
        if self._candidates:
            _, position, self.component.identifier = min(self._candidates)
            if not (self._values[position].label or self._values[position].attributes):
                del self._values[position]

    def _title(self, element: etree.Element, scope: Scope) -> None:
        self._values.add(_TITLE, element, scope)
        if len(element):
            for date in element.iter("{*}unitdate"):
                values.add_date(self._values, date, scope.at(date, element))
            values.add_tagged_access_points(self._values, element, scope)

    def _physical(self, element: etree.Element, scope: Scope) -> None:
        self._note(element, scope)
        if len(element):
            for genre in element.iter("{*}genreform"):
                values.add_access_point(self._values, genre, scope.at(genre, element))

    def _container(self, element: etree.Element, scope: Scope) -> None:
        values, attributes = self._values, attributes_of(element)
        kind, position = take(attributes, *_TYPE), len(values)
        if text := values.add("ead:container", element, Scope(scope.closed), attributes):
            values[position] = replace(values[position], text=f"{kind} {text}".strip())

    def _repository(self, element: etree.Element, scope: Scope) -> None:
        name = self._values.add("ead:repository", element, scope, without=_ADDRESS)
        if not scope.closed:
            self.repository = self.repository or name
        for address in element.iterchildren("{*}address", "{*}addressline"):
            self._note(address, scope.within(address))

    def _digital_object(self, element: etree.Element, scope: Scope) -> None:
        attributes = attributes_of(element)
        if address := take(attributes, "href", "entityref"):
            label = take(attributes, "title", "linktitle", "label")
            role, kept = take(attributes, "role"), tuple(attributes.items())
            value = Value(
                "ead:dao", address, closed=scope.closed, label=label, role=role, attributes=kept
            )
            value = with_qualifiers(value, element.get("altrender", ""))
            self._objects.append(value)
        else:
            self._values.add_attributes(element, scope, attributes)
        self._values.add_loose_text("ead:daodesc", element, scope)
        for child in element:
            if local_name(child) not in ("", *DIGITAL_OBJECTS):
                self._values.add_note("ead:daodesc", child, scope.within(child))


#: The elements that only add values.
_ADDERS: dict[str, Callable[[Values, etree.Element, Scope], None]] = {
    **dict.fromkeys((*values.ACCESS_POINTS, "title"), values.add_access_point),
    "langmaterial": values.add_languages,
    "origination": values.add_origination,
    "unitdate": values.add_date,
    "unitdatestructured": values.add_structured_dates,
}
#: The other known elements. Those with None are read by whatever holds them.
_READERS: dict[str, Callable[[UnitReader, etree.Element, Scope], None] | None] = {
    **dict.fromkeys(("", "head", *COMPONENT_NAMES, *DIGITAL_OBJECTS)),
    **dict.fromkeys(_GROUPS, UnitReader._group),
    **dict.fromkeys(("abstract", "scopecontent"), UnitReader._summary),
    "container": UnitReader._container,
    "odd": UnitReader._odd,
    "physdesc": UnitReader._physical,
    "repository": UnitReader._repository,
    "unitid": UnitReader._unitid,
    "unittitle": UnitReader._title,
}


def _is_status(note: etree.Element) -> bool:
    """Whether a note is AtoM's publication status, however its type is spelt."""
    return re.sub(r"[\W_]", "", take(attributes_of(note), *_TYPE).lower()) == "publicationstatus"


def _status(note: etree.Element) -> str:
    said, internal = split_text(note, without=_HEAD)
    return " ".join(passage.text for passage in (said, *internal)).strip()


def _level(element: etree.Element) -> str:
    level = tidy(element.get("level") or "")
    # The attribute is a token, in which a name cannot have spaces.
    other = element.get("otherlevel", "").replace("_", " ")
    return tidy(other) if level in ("", "otherlevel") else level
