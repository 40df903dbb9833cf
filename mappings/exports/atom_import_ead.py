"""Writes the EAD of `export ead --for atom`, in the form that AtoM's importer reads.

That is the DTD's form, without namespaces, with each element once and one language for the file.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from ..model.facts import BIOGRAPHY, Fact
from ..model.headings import CREATOR, PLACE
from ..model.unit_events import CREATION, UnitEvent
from ..values.languages import language_iri
from .atom import ENGLISH, event_types, has_terms, status, term
from .atom_description import ACCESS_POINTS, AtomDescription
from .atom_events import in_words
from .ead import (
    LEVELS,
    NAMES,
    XML_DECLARATION,
    attributes,
    audience,
    element,
    line,
    nested,
    normal_date,
    paragraphs,
    uri,
)

# AtoM has a copy of the DTD, which it finds by these identifiers.
_DOCTYPE = (
    '<!DOCTYPE ead PUBLIC "+//ISBN 1-931666-00-8//DTD ead.dtd (Encoded Archival Description (EAD)'
    ' Version 2002)//EN" "http://lcweb2.loc.gov/xmlcommon/dtds/ead2002/ead.dtd">\n'
)
#: For each of AtoM's columns, the element from which it fills that field.
_ELEMENTS = {
    "archivalHistory": "custodhist",
    "acquisition": "acqinfo",
    "scopeAndContent": "scopecontent",
    "appraisal": "appraisal",
    "accruals": "accruals",
    "arrangement": "arrangement",
    "accessConditions": "accessrestrict",
    "reproductionConditions": "userestrict",
    "physicalCharacteristics": "phystech",
    "findingAids": "otherfindaid",
    "locationOfOriginals": "originalsloc",
    "locationOfCopies": "altformavail",
    "relatedUnitsOfDescription": "relatedmaterial",
    "revisionHistory": "processinfo",
    "publicationNote": "bibliography",
}
_TYPED_NOTES = {
    "descriptionStatus": "statusDescription",
    "levelOfDetail": "levelOfDetail",
    "institutionIdentifier": "institutionIdentifier",
}
_ACCESS_ELEMENTS = dict(
    zip(ACCESS_POINTS, ("subject", "geogname", "name", "genreform"), strict=True)
)
# AtoM pastes attributes between quotation marks in PHP code.
_SAFE_IN_ATTRIBUTES = str.maketrans("'\\", "’/")


def atom_import_ead(descriptions: Iterable[AtomDescription]) -> Iterator[str]:
    """Writes EAD for AtoM, with the first description as the `archdesc` and the rest below it."""
    rest = iter(descriptions)
    top = next(rest)
    # A language code in EAD has no region.
    culture = top.culture.partition("_")[0]
    yield f"{XML_DECLARATION}{_DOCTYPE}<ead>\n{_header(top, culture)}"
    yield _opening("archdesc", top, culture)
    yield from nested((each.unit.path, _opening("c", each, culture)) for each in rest)
    yield "</archdesc>\n</ead>\n"


def _header(top: AtomDescription, culture: str) -> str:
    title = "; ".join(top.texts[top.culture]["title"]) or top.unit.identifier
    parts = (
        element("eadid", line(top.unit.path.strip("/") or "catalogue")),
        element("filedesc", element("titlestmt", element("titleproper", line(title)))),
        element("profiledesc", element("langusage", _language(culture))),
    )
    return element("eadheader", "\n".join(["", *parts, ""])) + "\n"


def _opening(tag: str, description: AtomDescription, culture: str) -> str:
    unit, texts = description.unit, _in_all_languages(description)
    did = list(_identification(description, texts, culture))
    marks = attributes(**_level(unit.level, tag, culture), audience=audience(unit.closed))
    lines = [f"<{tag}{marks}>", "<did>", *did, "</did>"]
    lines.append(element("odd", paragraphs(status(unit.closed, ENGLISH)), type="publicationStatus"))
    histories = (text for _, text in _creators(description) if text)
    lines += (element("bioghist", paragraphs(text)) for text in histories)
    lines += _event_notes(description.events, culture)
    lines += _notes(description, texts)
    if points := list(_access_points(description)):
        lines += ["<controlaccess>", *points, "</controlaccess>"]
    return "\n".join(lines) + "\n"


def _creators(description: AtomDescription) -> list[tuple[Fact, str]]:
    """Each creator with their history. AtoM pairs them by position, so any without come last."""
    creators: dict[str, tuple[Fact, list[str]]] = {}
    for event in description.events:
        for creator in event.under(CREATOR):
            _, histories = creators.setdefault(creator.text, (creator, []))
            histories += (fact.text for fact in event.under(BIOGRAPHY))
    joined = ((creator, "\n\n".join(dict.fromkeys(texts))) for creator, texts in creators.values())
    return sorted(joined, key=lambda pair: not pair[1])


def _event_notes(events: list[UnitEvent], culture: str) -> Iterator[str]:
    """A note for each event that says more than AtoM reads from dates, creators and histories."""
    for event, name in zip(events, event_types(events, culture), strict=True):
        if event.under(CREATOR):
            event = UnitEvent(tuple(fact for fact in event.facts if fact.property != BIOGRAPHY))
        others = [fact for fact in event.facts if fact != event.date]
        is_plain = len(events) == 1 and event.kind == CREATION and others == event.under(CREATOR)
        if event.is_stated and others and not is_plain:
            yield element("odd", paragraphs(in_words(event, name)))


def _in_all_languages(description: AtomDescription) -> dict[str, list[str]]:
    """Each column's paragraphs, with translations after those in the description's own culture."""
    texts: defaultdict[str, list[str]] = defaultdict(list)
    for culture in dict.fromkeys([description.culture, *description.texts]):
        for column, parts in description.texts[culture].items():
            texts[column] += parts
    return texts


def _level(level: str, tag: str, culture: str) -> dict[str, str]:
    """A level's attributes. AtoM looks up its name in the file's language, and adds it if new."""
    if not level:
        return {"level": "otherlevel" if tag == "archdesc" else ""}
    name = term(level, culture)
    if name.lower() == LEVELS.get(level) or (level in LEVELS and not has_terms(culture)):
        return {"level": LEVELS[level]}
    return {"level": "otherlevel", "otherlevel": name}


def _identification(
    description: AtomDescription, texts: dict[str, list[str]], culture: str
) -> Iterator[str]:
    """Yields the children of `did`, and removes from `texts` the columns that it writes."""
    titles, others = texts.pop("title", []), texts.pop("alternateTitle", [])
    if titles:
        yield element("unittitle", line(titles[0]))
    if parallel := [*titles[1:], *others]:
        yield element("unittitle", line("; ".join(parallel)), type="parallel")
    if description.identifier:
        yield element("unitid", line(description.identifier))
    for label, identifier in description.other_identifiers:
        yield element("unitid", line(identifier), type="alternative", label=_safe(label))
    events = description.events
    for event, kind in zip(events, event_types(events, culture), strict=True):
        if date := event.date:
            normal = normal_date(date)
            yield element("unitdate", line(date.text), normal=normal, datechar=_safe(kind))
    if extents := texts.pop("extentAndMedium", []):
        yield element("physdesc", line("\n".join(extents)))
    stated = texts.pop("repository", [""])
    if holder := description.unit.holder or stated[0]:
        yield element("repository", element("corpname", line(holder)))
    if languages := description.lists["language"]:
        yield element("langmaterial", "".join(map(_language, languages)))
    for creator, _ in _creators(description):
        yield element("origination", _name(creator, "name"))
    if description.digital_object:
        yield f"<dao{attributes(href=uri(description.digital_object))}/>"


def _notes(description: AtomDescription, texts: dict[str, list[str]]) -> Iterator[str]:
    lists = {column: parts for column, parts in description.lists.items() if column != "language"}
    for text in lists.pop("generalNote", ()):
        yield element("odd", paragraphs(text))
    for column, parts in (texts | lists).items():
        if not (text := "\n\n".join(parts)):
            continue
        if column in _ELEMENTS:
            yield element(_ELEMENTS[column], paragraphs(text))
        elif column in _TYPED_NOTES:
            yield element("odd", paragraphs(text), type=_TYPED_NOTES[column])
        else:
            yield element("odd", paragraphs(f"{description.labels[column]}: {text}"))


def _access_points(description: AtomDescription) -> Iterator[str]:
    places = [fact for event in description.events for fact in event.under(PLACE)]
    for column, tag in _ACCESS_ELEMENTS.items():
        facts = description.facts[column] + (places if tag == "geogname" else [])
        yield from dict.fromkeys(_name(fact, tag) for fact in facts)


def _name(fact: Fact, tag: str) -> str:
    tag = NAMES.get(fact.kind, tag) if tag == "name" else tag
    return element(tag, line(fact.text), source=_safe(fact.vocabulary))


def _language(culture: str) -> str:
    code = language_iri(culture.partition("_")[0]).rpartition("/")[2]
    return element("language", "", langcode=code)


def _safe(text: str) -> str:
    return text.translate(_SAFE_IN_ATTRIBUTES)
