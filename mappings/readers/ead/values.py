"""Turns any EAD element into values, so that neither its text nor its attributes are lost.

A rule for a known element takes the attributes that it understands; the rest stay on the value.
"""

from typing import Any, NamedTuple

from lxml import etree
from msgspec.structs import replace

from ...model.records import Value
from ..common.attributes import Attributes, attributes_of, is_internal, take
from ..common.qualifiers import with_qualifiers
from ..common.terms import LANGUAGE_MARK, language_tag
from ..common.xml import XML_LANG, local_name
from .text import split_text

#: The field of a heading that labels no one value, such as that of a `did`.
HEADING = "ead:head"
#: The field of the attributes of an element that has no text.
ATTRIBUTES = "ead:attributes"

_HEAD = frozenset({"head"})
#: On an empty element these only name the slot that a template left unfilled.
_NAMING = ("label", "type", "localtype", "unitdatetype", "datechar", "rules", "source")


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
        (text, inner), internal = split_text(element, prose, without)
        text = text or ("" if internal else default)
        if not (text or internal):
            self.add_attributes(element, scope, attributes | dict(inner))
            return ""
        label = details.pop("label", "") or take(attributes, "label") or scope.label
        kept = tuple(each for each in attributes.items() if each[1] != text) if attributes else ()
        value = Value(field, text, scope.language, scope.closed, label=label, **details)
        if internal:
            # The element's own attributes may repeat what is internal, so they go with that.
            closed = replace(value, closed=True)
            if text:
                self.append(replace(value, attributes=inner, link="", authority=""))
            self.extend(
                replace(closed, text=said, attributes=kept + more) for said, more in internal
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
        if label and not any(value.label == label for value in self[count:]):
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
