"""Reads the values of an EAD unit: its notes, dates, names, subjects and languages.

A rule for a known element takes the attributes that it understands; the rest stay on the value.
"""

import re
from typing import Any, NamedTuple

from lxml import etree
from msgspec.structs import replace

from ...model.records import Value
from ...model.unit_events import CREATION
from ..common.qualifiers import QUALIFIERS_MARK, with_qualifiers
from ..common.terms import LANGUAGE_MARK, language_tag, web_address
from ..common.xml import XML_LANG, Attributes, attributes_of, is_internal, local_name, take
from .text import PLAIN_DATE, split_text

#: The field of a heading that labels no one value, such as that of a `did`.
HEADING = "ead:head"
#: The field of the attributes of an element that has no text.
ATTRIBUTES = "ead:attributes"

_HEAD = frozenset({"head"})
#: On an empty element these only name the slot that a template left unfilled.
_NAMING = ("label", "type", "localtype", "unitdatetype", "datechar", "rules", "source")

#: ArchivesSpace gives the kind of a date as its label, with these words.
_KINDS_IN_LABELS = {
    *("creation", "accumulation", "digitized", "broadcast", "copyright", "deaccession", "issued"),
    *("modified", "publication", "record_keeping", "usage", "agent_relation", "existence"),
    *("event", "other"),
}

_NAME_KINDS = {"persname": "person", "famname": "family", "corpname": "corporate", "name": "name"}
ACCESS_POINTS = (*_NAME_KINDS, "subject", "geogname", "genreform", "occupation", "function")

_TAGS = tuple(f"{{*}}{name}" for name in ACCESS_POINTS)
_AUTHORITY, _ROLE = ("authfilenumber", "identifier"), ("role", "relator")
_LANGUAGE_ITEMS = frozenset({"language", "script", "languageset"})
_CONJUNCTIONS = {"and", "e", "y", "et", "und", "en"}


class Scope(NamedTuple):
    """What an element inherits from those around it."""

    closed: bool = False
    language: str = ""
    label: str = ""

    def within(self, element: etree.Element) -> "Scope":
        closed = self.closed or is_internal(element)
        if not element.keys():
            return self if closed == self.closed else self._replace(closed=True)
        stated = element.get(XML_LANG) or element.get("lang")
        if (rendering := element.get("altrender", "")).startswith(LANGUAGE_MARK):
            stated = rendering.removeprefix(LANGUAGE_MARK)
        return Scope(closed, language_tag(stated) if stated else self.language, self.label)

    def at(self, element: etree.Element, outer: etree.Element) -> "Scope":
        """The scope of an element at any depth inside `outer`, whose scope this is."""
        parent = element.getparent()
        above = self if parent is None or parent is outer else self.at(parent, outer)
        return above.within(element)


class Values(list[Value]):
    """The values read so far from one unit or header."""

    def add(
        self,
        field: str,
        element: etree.Element,
        scope: Scope,
        attributes: Attributes | None = None,
        *,
        prose: bool = False,
        without: frozenset[str] = frozenset(),
        default: str = "",
        **details: Any,
    ) -> str:
        """Adds an element's open text, which it returns, then its internal passages as closed.

        `attributes` are those that the caller has not used; by default, all of the element's.
        """
        attributes = attributes_of(element) if attributes is None else attributes
        refers = prose or field == "ead:unittitle"
        (text, inner, references), internal = split_text(element, prose, without, refers=refers)
        text = text or ("" if internal else default)
        if not (text or internal):
            self.add_attributes(element, scope, attributes | dict(inner))
            return ""
        label = details.pop("label", "") or take(attributes, "label") or scope.label
        kept = tuple(each for each in attributes.items() if each[1] != text) if attributes else ()
        value = Value(field, text, scope.language, scope.closed, label=label, **details)
        if references:
            value = replace(value, references=references)
        if internal:
            # The element's own attributes may repeat what is internal, so they go with that.
            closed = replace(value, closed=True)
            if text:
                self.append(replace(value, attributes=inner, link="", authority=""))
            self.extend(
                replace(closed, text=said, attributes=kept + more, references=pointers)
                for said, more, pointers in internal
            )
            if not text:
                self.add_attributes(element, scope._replace(closed=True), dict(inner))
            return text
        if kept or inner:
            value = replace(value, attributes=kept + inner)
        self.append(with_qualifiers(value, element.get("altrender", "")))
        return text

    def add_note(
        self,
        field: str,
        element: etree.Element,
        scope: Scope,
        attributes: Attributes | None = None,
    ) -> None:
        """Adds prose, labelled by its heading."""
        attributes = attributes_of(element) if attributes is None else attributes
        label = self.heading(element, scope)
        count = len(self)
        default = take(attributes, "value", "href") if not len(element) and not element.text else ""
        self.add(
            field,
            element,
            scope,
            attributes,
            prose=True,
            without=_HEAD,
            default=default,
            label=label,
        )
        # Our own export heads a history with its actor's name, which is no label.
        is_ours = element.get("altrender", "").startswith(QUALIFIERS_MARK)
        if label and not is_ours and not any(value.label == label for value in self[count:]):
            self.append(Value(HEADING, label, scope.language, scope.closed))

    def heading(self, element: etree.Element, scope: Scope) -> str:
        """The open text of an element's `head`. What else that holds is added as values."""
        texts = []
        for head in element.iterchildren("{*}head"):
            said = Values()
            said.add(HEADING, head, scope.within(head)._replace(label=""))
            for value in said:
                is_label = value.field == HEADING and value.closed == scope.closed
                texts += [value.text] if is_label else []
                self.extend([] if is_label and not value.attributes else [value])
        return " ".join(texts)

    def add_attributes(self, element: etree.Element, scope: Scope, attributes: Attributes) -> None:
        """Keeps the attributes of an element without text, unless they only name it."""
        if any(name not in _NAMING for name in attributes):
            self.add_each_attribute(element, scope, attributes)

    def add_each_attribute(
        self, element: etree.Element, scope: Scope, attributes: Attributes
    ) -> None:
        self.extend(
            Value(ATTRIBUTES, text, closed=scope.closed, label=f"{local_name(element)} {name}")
            for name, text in attributes.items()
        )

    def add_loose_text(self, field: str, element: etree.Element, scope: Scope) -> None:
        """Keeps text that stands between the children of an element which should have none."""
        pieces = [element.text, *(child.tail for child in element)]
        if words := " ".join(filter(None, pieces)).split():
            self.append(Value(field, " ".join(words), scope.language, scope.closed))


def add_date(values: Values, element: etree.Element, scope: Scope) -> None:
    attributes = attributes_of(element)
    _add(values, element, scope, attributes, take(attributes, "normal"))


def add_structured_dates(values: Values, element: etree.Element, scope: Scope) -> None:
    dates = list(element.iter("{*}datesingle", "{*}daterange"))
    if not dates:
        add_date(values, element, scope)
        return
    values.add_loose_text("ead:note", element, scope)
    for date in dates:
        ends = [date]
        if local_name(date) == "daterange":
            ends = [date.find("{*}fromdate"), date.find("{*}todate")]
        normal = "/".join(map(_standard_date, ends))
        attributes = attributes_of(element) | attributes_of(date)
        take(attributes, "standarddate")
        _add(values, date, scope.at(date, element), attributes, normal if normal.strip("/") else "")


def _add(
    values: Values, date: etree.Element, scope: Scope, attributes: Attributes, normal: str
) -> None:
    said = {
        "type" if name == "unitdatetype" else name: text
        for name, text in attributes.items()
        if PLAIN_DATE.get(name) != text.lower()
    }
    kind, label = take(said, "datechar").lower(), said.get("label", "").lower()
    if label in _KINDS_IN_LABELS and kind in ("", label):
        kind = take(said, "label").lower()
    era, calendar = take(said, "era"), take(said, "calendar")
    values.add(
        "ead:unitdate",
        date,
        scope,
        said,
        default=normal,
        normal=normal,
        kind=kind,
        era=era,
        calendar=calendar,
    )


def _standard_date(date: etree.Element | None) -> str:
    return "" if date is None or is_internal(date) else (date.get("standarddate") or "").strip()


def add_access_point(values: Values, element: etree.Element, scope: Scope, field: str = "") -> None:
    name, attributes = local_name(element), attributes_of(element)
    number = take(attributes, *_AUTHORITY)
    link = web_address(number)
    role, vocabulary = take(attributes, *_ROLE), take(attributes, "source")
    # A creator is an agent anyway, so a bare `name` adds nothing there.
    kind = "" if field and name == "name" else _NAME_KINDS.get(name, "")
    values.add(
        field or f"ead:{name}",
        element,
        scope,
        attributes,
        default=attributes.get("normal") or number,
        link=link,
        authority="" if link else number,
        kind=kind,
        role=role,
        vocabulary=vocabulary,
    )


def add_tagged_access_points(values: Values, text: etree.Element, scope: Scope) -> None:
    """Adds as access points the names and terms in a text that have a role or authority number."""
    for element in text.iter(_TAGS):
        if take(attributes_of(element), *_AUTHORITY, *_ROLE):
            add_access_point(values, element, scope.at(element, text))


def add_origination(values: Values, element: etree.Element, scope: Scope) -> None:
    attributes = attributes_of(element)
    # ArchivesSpace lists donors here too, labelled as the source.
    field = "ead:acqinfo" if attributes.get("label", "").lower() == "source" else "ead:origination"
    names = [child for child in element if local_name(child) in _NAME_KINDS]
    if not names:
        values.add(field, element, scope)
        return
    labelled = scope._replace(label=take(attributes, "label"))
    for name in names:
        add_access_point(values, name, labelled.within(name), field)
    _add_sentence(values, element, scope, attributes, frozenset(_NAME_KINDS))


def join_histories(values: Values, unit: etree.Element) -> None:
    """Gives each of several creators their history, in AtoM's export of a unit where all have one.

    AtoM writes them in the creators' order, each with a checksum for its `id`.
    """
    ids = [history.get("id", "") for history in unit.iterchildren("{*}bioghist")]
    if len(ids) < 2 or not all(each.startswith("md5-") for each in ids):
        return
    creators, histories = (
        [at for at, value in enumerate(values) if value.field == field]
        for field in ("ead:origination", "ead:bioghist")
    )
    if len(creators) == len(histories) == len(ids):
        for number, pair in enumerate(zip(creators, histories, strict=True), 1):
            for at in pair:
                values[at] = replace(values[at], event=str(number), event_kind=CREATION)


def add_languages(values: Values, element: etree.Element, scope: Scope) -> None:
    items = list(element.iter("{*}language", "{*}script"))
    if not items:
        values.add("ead:langmaterial", element, scope)
        return
    outer = attributes_of(element)
    labelled = scope._replace(label=take(outer, "label"))
    for item in items:
        attributes, inner = attributes_of(item), labelled.at(item, element)
        if local_name(item) == "script":
            values.add("ead:script", item, inner, default=attributes.get("scriptcode", ""))
        else:
            code = take(attributes, "langcode")
            values.add("ead:langmaterial", item, inner, attributes, default=code, normal=code)
    for group in (element, *element.iter("{*}languageset")):
        inner, own = (scope, outer) if group is element else (scope.at(group, element), {})
        _add_sentence(values, group, inner, own, _LANGUAGE_ITEMS)


def _add_sentence(
    values: Values,
    element: etree.Element,
    scope: Scope,
    attributes: dict[str, str],
    items: frozenset[str],
) -> None:
    """Adds the element as a note if it has words of its own around its tagged `items`."""
    around, internal = split_text(element, without=items)
    words = set(re.findall(r"\w+", around.text.lower())) - _CONJUNCTIONS
    if words or internal or around.attributes:
        values.add("ead:note", element, scope, attributes, prose=True)
    else:
        values.add_each_attribute(element, scope, attributes)
