"""Reads EAD's names, subjects and languages, with their roles and authority records."""

import re

from lxml import etree

from ..common.attributes import attributes_of, take
from ..common.terms import web_address
from ..common.xml import local_name
from .text import split_text
from .values import Scope, Values

_NAME_KINDS = {"persname": "person", "famname": "family", "corpname": "corporate", "name": "name"}
ACCESS_POINTS = (*_NAME_KINDS, "subject", "geogname", "genreform", "occupation", "function")

_TAGS = tuple(f"{{*}}{name}" for name in ACCESS_POINTS)
_AUTHORITY, _ROLE = ("authfilenumber", "identifier"), ("role", "relator")
_LANGUAGE_ITEMS = frozenset({"language", "script", "languageset"})
_CONJUNCTIONS = {"and", "e", "y", "et", "und", "en"}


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
