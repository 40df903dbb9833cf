"""Reads authority records in EAC-CPF, versions 2010 and 2.0."""

from collections.abc import Iterator

from lxml import etree
from msgspec.structs import replace

from ....sources.errors import BadInput, Message
from ....sources.limits import MEBIBYTE
from ...model.records import Authority, DescriptionRecord, Relation, Value
from ...values.identifiers import authority_uri
from ...values.text import tidy
from ..common.terms import entity_kind, language_tag, own_wording, relation_kind
from ..common.xml import XML_LANG, is_internal, is_within_internal, local_name, parse_xml, tags

MAX_EAC_BYTES = 256 * MEBIBYTE

_Element = etree.Element
_HREF = "{http://www.w3.org/1999/xlink}href"
_DATES = tags("date dateRange")
# Wrapped documents describe other things, and may be held elsewhere.
_WRAPPERS = tags("objectXMLWrap objectBinWrap")
_BLOCKS = frozenset({"p", "item", "chronItem", "abstract", "head", "citation", "level"})
_INLINE = frozenset({"span", "reference"})
_COLUMNS = {
    "biogHist": "history",
    "place": "places",
    "legalStatus": "legalStatus",
    "function": "functions",
    "occupation": "actorOccupations",
    "mandate": "mandates",
    "structureOrGenealogy": "internalStructures",
    "generalContext": "generalContext",
}
_UNPUBLISHED = "inProcess"


def read_eac(data: bytes, name: str) -> DescriptionRecord:
    """Reads one EAC-CPF record, or all those inside a wrapper such as an OAI-PMH answer."""
    warnings: list[Message] = []
    root = parse_xml(data, name, warnings)
    etree.strip_elements(root, *_WRAPPERS, with_tail=False)
    authorities = []
    for record in root.iter(tags("eac-cpf eac")):
        descriptions = list(record.iter("{*}cpfDescription"))
        if not descriptions:
            raise BadInput(
                "{0}, line {1}: the record has no cpfDescription", name, record.sourceline
            )
        authorities += (_authority(record, each, name) for each in descriptions)
    if not authorities:
        raise BadInput("{0} holds no EAC-CPF record", name)
    return DescriptionRecord(
        "authority", name, authorities=tuple(authorities), warnings=tuple(warnings)
    )


def _authority(record: _Element, description: _Element, file: str) -> Authority:
    entries = list(filter(_name, description.iterfind("{*}identity//{*}nameEntry")))
    entries.sort(key=lambda entry: (is_within_internal(entry), not _is_authorised(entry)))
    if not entries:
        raise BadInput("{0}, line {1}: the record has no nameEntry", file, description.sourceline)
    best, *others = entries
    values = [_value("otherFormsOfName", each, _name(each)) for each in others]
    values += _description(description)
    values += _identifiers(description)
    for source in record.iterfind("{*}control/{*}sources/{*}source"):
        values += _paragraphs("sources", source)
    relations = list(_relations(description))
    same = (each.identifier for each in relations if each.kind == "identity" and not each.closed)
    agency = record.find("{*}control/{*}maintenanceAgency")
    return Authority(
        _name(best),
        entity_kind(_stated(description.find("{*}identity/{*}entityType"))),
        _text(record.find("{*}control/{*}recordId")),
        tuple(values),
        agency=_child_text(agency, "agencyCode") or _child_text(agency, "agencyName"),
        links=tuple(dict.fromkeys(filter(None, (*_links(record, description), *same)))),
        relations=tuple(each for each in relations if each.kind != "identity"),
        language=_language(best),
        closed=is_within_internal(best) or _is_unpublished(record),
    )


def _description(description: _Element) -> Iterator[Value]:
    for existence in description.iterfind("{*}description/{*}existDates"):
        if text := _dates(existence):
            closed = any(map(is_within_internal, existence.iter()))
            yield Value("atom:datesOfExistence", text, normal=_normal(existence), closed=closed)
    for tag, column in _COLUMNS.items():
        for element in description.iterfind(f"{{*}}description//{{*}}{tag}"):
            if not any(local_name(above) in _COLUMNS for above in element.iterancestors()):
                yield from _paragraphs(column, element)
    for element in description.iterfind("{*}description//{*}localDescription"):
        yield from _paragraphs("generalContext", element)
    for element in description.iterfind("{*}relations/*"):
        if _is_to_resource(element):
            yield from _resources(element)


def _resources(relation: _Element) -> Iterator[Value]:
    """Each title that a relation gives its resource, with the address as typed in `href`."""
    target = relation.find("{*}targetEntity")
    if target is None:
        address = relation.get(_HREF, "").strip()
        titles = [(each, _text(each)) for each in relation.iterfind("{*}relationEntry")]
    else:
        address, titles = target.get("valueURI", "").strip(), [(target, _name(target))]
    untitled = [(titles[0][0] if titles else relation, address)] if address else []
    for element, text in [each for each in titles if each[1]] or untitled:
        value = _value("relatedResources", element, text)
        yield replace(value, attributes=(("href", address),)) if address else value


def _identifiers(description: _Element) -> Iterator[Value]:
    for element in description.iterfind("{*}identity/*"):
        if local_name(element) in ("entityId", "identityId") and _text(element):
            yield _value("corporateBodyIdentifiers", element, _text(element))


def _links(record: _Element, description: _Element) -> Iterator[str]:
    """Yields a record's authority URIs, but not cancelled ones (MARC 035 $z), which get reused."""
    stated = (
        *record.iterfind("{*}control/{*}otherRecordId"),
        *description.iterfind("{*}identity/*"),
    )
    for element in stated:
        is_number = local_name(element) in ("otherRecordId", "entityId", "identityId")
        kind = element.get("localType", "")
        if is_number and not is_within_internal(element) and not kind.endswith("$z"):
            vocabulary = element.get("vocabularySource") or kind
            yield authority_uri(element.get("valueURI") or _text(element), vocabulary)


def _relations(description: _Element) -> Iterator[Relation]:
    for element in description.iterfind("{*}relations/*"):
        if _is_to_resource(element):
            continue
        target = element.find("{*}targetEntity")
        if target is None:
            name, identifier = _child_text(element, "relationEntry"), element.get(_HREF, "")
            typed, entity = element.get("cpfRelationType", ""), ""
        else:
            name, identifier = _name(target), target.get("valueURI", "")
            typed = _child_text(element, "relationType") or _child_text(element, "targetRole")
            entity = entity_kind(target.get("targetType", ""))
        if name or identifier.strip():
            yield Relation(
                relation_kind(typed),
                name,
                identifier.strip(),
                entity,
                wording=own_wording(typed),
                dates=_dates(element),
                note=_child_text(element, "descriptiveNote"),
                closed=any(map(is_within_internal, element.iter())),
            )


def _is_to_resource(relation: _Element) -> bool:
    target = relation.find("{*}targetEntity")
    if target is None:
        return local_name(relation) != "cpfRelation"
    return target.get("targetType") in ("resource", "function")


def _paragraphs(column: str, element: _Element) -> Iterator[Value]:
    """One value for the element's public text, and a closed one for what is marked internal."""
    lines: dict[bool, list[str]] = {False: [""], True: [""]}

    def walk(node: _Element, closed: bool, above: str = "") -> None:
        closed, name = closed or is_internal(node), local_name(node)
        is_block = name in _BLOCKS and above != "chronItem"
        if is_block:
            lines[closed].append("")
        elif name not in _INLINE and lines[closed][-1].strip():
            lines[closed][-1] = lines[closed][-1].rstrip() + (" – " if name == "toDate" else ", ")
        lines[closed][-1] += node.text or ""
        for child in node:
            walk(child, closed, name)
            lines[closed][-1] += child.tail or ""

    walk(element, is_within_internal(element))
    for closed, paragraphs in lines.items():
        cleaned = (tidy(each).replace(", ,", ",").strip(", ") for each in paragraphs)
        if text := "\n\n".join(filter(None, cleaned)):
            yield Value(f"atom:{column}", text, _language(element), closed)


def _dates(holder: _Element) -> str:
    def shown(date: _Element | None) -> str:
        return "" if date is None else _text(date) or date.get("standardDate", "")

    def one(date: _Element) -> str:
        if local_name(date) == "date":
            return shown(date)
        ends = [shown(date.find(tag)) for tag in tags("fromDate toDate")]
        return " – ".join(ends).strip() if any(ends) else ""

    return "; ".join(filter(None, map(one, holder.iter(_DATES))))


def _normal(existence: _Element) -> str:
    starts, ends = (
        [each.get("standardDate", "") for each in existence.iter(tag)] or [""]
        for tag in tags("fromDate toDate")
    )
    return f"{starts[0]}/{ends[-1]}" if starts[0] or ends[-1] else ""


def _value(column: str, element: _Element, text: str) -> Value:
    return Value(f"atom:{column}", text, _language(element), is_within_internal(element))


def _name(entry: _Element) -> str:
    parts = entry.findall("{*}part")
    shown = [part for part in parts if is_within_internal(entry) or not is_within_internal(part)]
    return ", ".join(filter(None, (_text(part).rstrip(",") for part in shown)))


def _is_authorised(entry: _Element) -> bool:
    sets = entry.iterancestors("{*}nameEntrySet", "{*}nameEntryParallel")
    marks = (entry.get("status"), entry.get("localType"), *(each.get("status") for each in sets))
    return (
        any(mark in ("authorized", "autorisée", "autorizada") for mark in marks)
        or entry.get("preferredForm") in ("true", "1")
        or any(local_name(child) in ("authorizedForm", "preferredForm") for child in entry)
    )


def _is_unpublished(record: _Element) -> bool:
    control = record.find("{*}control")
    return control is not None and _UNPUBLISHED in (
        control.get("publicationStatus"),
        _child_text(control, "publicationStatus"),
    )


def _language(element: _Element) -> str:
    return language_tag(element.get(XML_LANG) or element.get("languageOfElement", ""))


def _stated(element: _Element | None) -> str:
    """An element's value: its `value` attribute in EAC-CPF 2.0, or its text in 2010."""
    return "" if element is None else element.get("value") or _text(element)


def _child_text(element: _Element | None, name: str) -> str:
    return "" if element is None else _text(element.find(f"{{*}}{name}"))


def _text(element: _Element | None) -> str:
    return "" if element is None else tidy("".join(map(str, element.itertext())))
