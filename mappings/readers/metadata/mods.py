"""MODS records as Dublin Core values. What Dublin Core has no term for is kept as `mods:<name>`."""

import re
from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

from lxml import etree

from ...model.records import Value
from ...values.text import tidy
from ..common.terms import language_tag, web_address
from ..common.xml import XML_LANG, attributes_of, is_internal, is_within_internal, local_name, take
from .other_xml import leaves, unknown_values

#: Elements whose whole text is one value, by the element that holds them.
_TERMS = {
    "mods": {
        "abstract": "abstract",
        "accessCondition": "rights",
        "classification": "subject",
        "genre": "type",
        "identifier": "identifier",
        "note": "description",
        "tableOfContents": "tableOfContents",
        "targetAudience": "audience",
        "typeOfResource": "type",
    },
    "location": {"physicalLocation": "source", "shelfLocator": "identifier", "url": "relation"},
    "originInfo": {"publisher": "publisher", "edition": "hasVersion"},
    "physicalDescription": {"extent": "extent", "form": "medium", "internetMediaType": "format"},
    "recordInfo": {"recordIdentifier": "identifier"},
    "subject": {
        **dict.fromkeys(("topic", "occupation", "titleInfo"), "subject"),
        **dict.fromkeys(("geographic", "hierarchicalGeographic"), "spatial"),
        "genre": "type",
        "temporal": "temporal",
    },
}
#: Each date's term, and its kind where the term does not say it.
_DATES = {
    "dateCreated": ("created", ""),
    "dateIssued": ("issued", ""),
    "copyrightDate": ("dateCopyrighted", ""),
    "dateValid": ("valid", ""),
    "dateModified": ("modified", ""),
    "dateCaptured": ("date", "captured"),
    "dateOther": ("date", "other"),
}
_MAKING = ("", "production", "publication", "creation")
_NAME_KINDS = {"personal": "person", "family": "family", "corporate": "corporate"}
_CREATOR_ROLES = {"aut", "author", "cre", "creator", "art", "artist", "pht", "photographer", "cmp"}
# Repositories log depositors and their e-mail addresses as provenance.
_FOR_STAFF = re.compile(
    r"provenance$|.*\b(admin|administrative|internal|private|staff|non-?public|accession)\b"
)


def mods_values(element: etree.Element) -> list[Value]:
    """The values of the first MODS record at or under an element, or of a record's loose parts."""
    return _Record(next(element.iter("{*}mods"), element)).values()


class _Record:
    """Reads one record, noting the elements that a rule took so that the rest can be kept too."""

    def __init__(self, record: etree.Element) -> None:
        self._record = record
        self._taken: set[etree.Element] = set()

    def values(self) -> list[Value]:
        values = list(self._titles())
        for child in self._record:
            values += self._known(child)
        for child in self._record:
            values += self._rest(child)
        return list(dict.fromkeys(value for value in values if value.text))

    def _known(self, element: etree.Element) -> Iterator[Value]:
        name = local_name(element)
        if name in _TERMS["mods"]:
            kind = (element.get("type") or "").lower().replace(" ", "")
            special = {"provenance": "provenance", "restrictiononaccess": "accessRights"}
            yield self._value(special.get(kind, _TERMS["mods"][name]), element)
        elif name == "name":
            roles = {_text(role).lower() for role in element.iter("{*}roleTerm")}
            is_creator = not roles or roles & _CREATOR_ROLES
            yield self._name(element, "creator" if is_creator else "contributor")
        elif name == "language":
            yield self._language(element)
        elif name == "relatedItem":
            for title in list(element.iter("{*}title"))[:1]:
                yield self._value("relation", element, [title])
        elif name == "originInfo":
            yield from self._dates(element)
        for child in element:
            if term := _TERMS.get(name, {}).get(local_name(child)):
                yield self._value(term, child)
            elif name == "subject" and local_name(child) == "name":
                yield self._name(child, "subject")

    def _rest(self, element: etree.Element) -> Iterator[Value]:
        name = local_name(element)
        if name == "extension":
            yield from unknown_values(element)
            return
        # Who made and revised the record is for staff, and so is what a staff note sits beside.
        hidden = name == "recordInfo" or any(map(_is_for_staff, element.iter("{*}*")))
        for leaf in leaves(element, self._taken):
            yield Value(
                f"mods:{name}",
                leaf.text,
                leaf.language,
                hidden or leaf.is_internal or "extension" in leaf.path or "recordInfo" in leaf.path,
                label=leaf.path[-1] if leaf.path[1:] else "",
                attributes=tuple(leaf.attributes.items()),
            )

    def _value(
        self,
        term: str,
        element: etree.Element,
        parts: list[etree.Element] | None = None,
        text: str | None = None,
        used: tuple[str, ...] = (),
        **details: Any,
    ) -> Value:
        """Makes a value of an element or of some `parts` of it, less the attributes `used`."""
        parts = [element] if parts is None else parts
        self._taken.update(parts)
        parent = element.getparent()
        around = [] if parent is None or parent is self._record else [parent]
        attributes = {k: v for each in (*around, element) for k, v in attributes_of(each).items()}
        for name in used:
            take(attributes, name)
        address = take(attributes, "valueuri", "href")
        stated: dict[str, Any] = {
            "label": take(attributes, "displaylabel", "type"),
            "link": web_address(address),
            "authority": "" if web_address(address) else address,
            "vocabulary": take(attributes, "authority"),
        }
        within = (each for part in parts for each in part.iter("{*}*"))
        closed = any(map(_is_for_staff, (element, *around))) or any(map(is_internal, within))
        return Value(
            f"dc:{term}",
            (" ".join(map(_text, parts)) or address) if text is None else text,
            language_tag(element.get(XML_LANG) or element.get("lang") or ""),
            closed or any(map(is_within_internal, parts)),
            attributes=tuple(attributes.items()),
            **stated | {name: detail for name, detail in details.items() if detail},
        )

    def _titles(self) -> Iterator[Value]:
        titles = self._record.iterfind("{*}titleInfo")
        for index, title in enumerate(sorted(titles, key=lambda title: bool(title.get("type")))):
            article = "".join(_texts(title, "nonSort"))
            space = " " if article[-1:].isalnum() else ""
            start = article + space + " ".join(_texts(title, "title"))
            text = ". ".join(filter(None, [start, *_texts(title, "partNumber", "partName")]))
            parts = _children(title, "nonSort", "title", "partNumber", "partName")
            term = "alternative" if index else "title"
            yield self._value(term, title, parts, text) if len(title) else self._value(term, title)
            for subtitle in title.iterfind("{*}subTitle"):
                yield self._value("alternative", subtitle)

    def _name(self, element: etree.Element, term: str) -> Value:
        names = _children(element, "namePart")
        names.sort(key=lambda part: part.get("type") != "family")
        names = [part for part in names if _text(part)] or _children(element, "displayForm")
        text = ", ".join(filter(None, map(_text, names)))
        if not text:
            return Value(f"dc:{term}", "")
        roles = list(element.iter("{*}roleTerm"))
        numbers = _children(element, "nameIdentifier")[:1]
        number = "".join(map(_text, numbers))
        has_address = bool(element.get("valueURI"))
        repeats = [each for each in _children(element, "displayForm") if _text(each) == text]
        kind = _NAME_KINDS.get(element.get("type") or "", "")
        return self._value(
            term,
            element,
            [*names, *roles, *numbers, *repeats],
            text,
            ("type",) if kind else (),
            kind=kind,
            role=", ".join(dict.fromkeys(filter(None, map(_text, roles)))),
            link="" if has_address else web_address(number),
            authority=number if has_address or not web_address(number) else "",
            vocabulary="".join(each.get("type", "") for each in numbers),
        )

    def _language(self, element: etree.Element) -> Value:
        terms = _children(element, "languageTerm")
        codes = [term for term in terms if term.get("type") == "code"][:1]
        words = [term for term in terms if term.get("type") != "code"][:1]
        code, word = ("".join(map(_text, each)) for each in (codes, words))
        return self._value("language", element, codes + words, word or code, normal=code)

    def _dates(self, origin: etree.Element) -> Iterator[Value]:
        event = origin.get("eventType", "").strip().lower()
        for name, (term, kind) in _DATES.items():
            dates = _children(origin, name)
            starts, ends = ([d for d in dates if d.get("point") == end] for end in ("start", "end"))
            spans: list[tuple[etree.Element | None, ...]] = [
                (date,) for date in dates if date not in starts + ends
            ]
            spans += zip_longest(starts, ends)
            for span in spans:
                parts = [date for date in span if date is not None]
                text = "/".join("" if date is None else _text(date) for date in span)
                stated = parts[0].get("type", "").strip().lower()
                yield self._value(
                    term,
                    parts[0],
                    parts,
                    text if text.strip("/") else "",
                    ("point", "type", "calendar", *(() if event in _MAKING else ("eventtype",))),
                    normal=text if len(span) > 1 else "",
                    kind=stated or (kind if event in _MAKING else event),
                    calendar=parts[0].get("calendar", "").strip(),
                )


def _is_for_staff(element: etree.Element) -> bool:
    words = (element.get(key, "").strip().lower() for key in ("type", "displayLabel"))
    return any(map(_FOR_STAFF.match, words))


def _children(element: etree.Element, *names: str) -> list[etree.Element]:
    return [child for child in element if local_name(child) in names]


def _texts(element: etree.Element, *names: str) -> list[str]:
    return list(filter(None, map(_text, _children(element, *names))))


def _text(element: etree.Element) -> str:
    return tidy(" ".join(element.itertext()))
