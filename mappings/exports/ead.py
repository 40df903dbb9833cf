"""Writes a tree as one EAD 2002 finding aid, with pieces of markup that AtoM's EAD shares."""

import re
from collections.abc import Iterable, Iterator, Sequence
from urllib.parse import quote
from xml.sax.saxutils import escape, quoteattr

from msgspec.structs import replace

from ..model.facts import (
    BIOGRAPHY,
    CONTRIBUTOR,
    DIGITAL_OBJECT,
    FORMER_CODE,
    LANGUAGE,
    TITLE,
    Fact,
    first_text,
    printable,
    takes_part,
)
from ..model.headings import CREATOR
from ..model.unit_events import CREATION, events_of
from ..readers.common.qualifiers import Qualifiers, qualifiers_attribute
from ..readers.common.terms import FORMER_CODE_TYPE, LANGUAGE_MARK, PATH_LABEL, WHOLE_CATALOGUE
from ..rules.profile import Profile
from ..values.dates.bounds import iso_bounds
from ..values.paths import is_within
from ..values.text_tables import Span, Table, cell_text, parts_of
from .units import ExportedUnit, source_field

_NAMESPACES = 'xmlns="urn:isbn:1-931666-22-9" xmlns:xlink="http://www.w3.org/1999/xlink"'
_ACCESS_POINTS = {"subject", "geogname", "genreform", "occupation", "function"}
#: The element for each kind of name.
NAMES = {"person": "persname", "family": "famname", "corporate": "corpname", "name": "name"}
_WITH_ROLE = {*NAMES.values(), "geogname"}
_IN_DID = {
    *("unitid", "unittitle", "unitdate", "physdesc", "origination", "langmaterial", "abstract"),
    *("repository", "physloc", "container", "materialspec"),
}
_NOTES = {
    *("accessrestrict", "accruals", "acqinfo", "altformavail", "appraisal", "arrangement"),
    *("bibliography", "bioghist", "custodhist", "fileplan", "originalsloc", "otherfindaid"),
    *("phystech", "prefercite", "processinfo", "relatedmaterial", "scopecontent"),
    *("separatedmaterial", "userestrict"),
}
_REPOSITORY_CODE = re.compile("([A-Z]{2})_([A-Za-z0-9-]{1,11})")
_NOT_IN_TOKEN = re.compile(r"[^A-Za-z0-9À-ÖØ-öø-ž.-]")

XML_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'
#: EAD's word for each of our levels that it has one for.
LEVELS = {
    "section": "subfonds",
    "dossier": "file",
    **{level: level for level in ("fonds", "series", "subseries", "item", "collection")},
    **{level: level for level in ("recordgrp", "subgrp", "class")},
}

_NOT_IN_URI = re.compile(r"%(?![0-9A-Fa-f]{2})|[\[\]]|#(?=.*#)")


def ead_text(units: Iterable[ExportedUnit], profile: Profile) -> Iterator[str]:
    """Writes an EAD finding aid, with the first unit as the `archdesc` and the rest below it."""
    units = iter(units)
    top = next(units)
    yield XML_DECLARATION
    yield f"<ead {_NAMESPACES}{attributes(audience=audience(top.closed))}>\n{_header(top)}"
    yield _opening(profile, "archdesc", top)
    yield from nested((unit.path, _opening(profile, "c", unit)) for unit in units)
    yield "</archdesc>\n</ead>\n"


def whole_catalogue(name: str) -> ExportedUnit:
    """Makes a stand-in top for several trees, as a finding aid has only one. It is no real unit."""
    facts = (Fact(TITLE, printable(name)),) if name else ()
    return ExportedUnit(WHOLE_CATALOGUE, "catalogue", "", "", False, facts)


def _header(top: ExportedUnit) -> str:
    title = first_text((fact for fact in top.facts if not fact.closed), TITLE) or top.identifier
    publisher = element("publisher", line(top.holder))
    statements = element("titlestmt", element("titleproper", line(title)))
    statements += element("publicationstmt", publisher) if top.holder else ""
    identifier = element("eadid", escape(top.path.strip("/") or "catalogue"), **_agency(top))
    return f"<eadheader>\n{identifier}\n{element('filedesc', statements)}\n</eadheader>\n"


def _agency(top: ExportedUnit) -> dict[str, str]:
    """The repository's ISIL, by which Archives Portal Europe files a finding aid."""
    code = _REPOSITORY_CODE.fullmatch(top.path.partition("/")[0])
    return {"countrycode": code[1], "mainagencycode": f"{code[1]}-{code[2]}"} if code else {}


def _opening(profile: Profile, tag: str, unit: ExportedUnit) -> str:
    """A unit's start tag and its description."""
    did = [element("unitid", line(unit.identifier))] if unit.identifier else []
    did.append(element("unitid", escape(unit.path), type=PATH_LABEL))
    notes, access_points = [], []
    for fact, actor in _with_event_numbers(unit.facts):
        name = profile.field_for(fact.property, "ead")
        if name in _IN_DID:
            did.append(_identifying(name, fact))
        elif name in _ACCESS_POINTS:
            access_points.append(_access_point(name, fact, **_marks(fact)))
        elif fact.property == CONTRIBUTOR and takes_part(fact):
            access_points.append(_access_point("name", fact, **_marks(fact)))
        elif fact.property != DIGITAL_OBJECT:
            notes.append(_note(profile, name, fact, actor))
    lines = [f"<{tag}{_unit_attributes(tag, unit)}>", "<did>", *did, *_objects(unit), "</did>"]
    lines += notes
    if unit.closed:
        # AtoM ignores `audience`, and would publish the unit.
        lines.append(element("odd", paragraphs("Draft"), type="publicationStatus"))
    if access_points:
        lines += ["<controlaccess>", *access_points, "</controlaccess>"]
    return "\n".join(lines) + "\n"


def _with_event_numbers(facts: Sequence[Fact]) -> Iterator[tuple[Fact, str]]:
    """Yields each fact with its event's number for its key and, for a history, its actor's name.

    A history of nobody known gets a number too, or it would be read back as the creator's.
    """
    has_creator = any(fact.property == CREATOR for fact in facts)
    events = (
        event
        for event in events_of(facts)
        if event.is_stated or (has_creator and not (event.date or event.actor))
    )
    numbered = {fact: (n, event) for n, event in enumerate(events, 1) for fact in event.facts}
    for fact in facts:
        number, event = numbered.get(fact, ("", None))
        actor = event and fact.property == BIOGRAPHY and event.actor
        name = actor.text if actor and (fact.closed or not actor.closed) else ""
        yield replace(fact, event=str(number)) if number or fact.event else fact, name


def _note(profile: Profile, name: str, fact: Fact, actor: str) -> str:
    text, marks = "".join(_blocks(fact.text)), _marks(fact)
    if name in _NOTES or name == "note":
        heading = ": ".join(filter(None, (actor, fact.label)))
        head = element("head", line(heading)) if heading else ""
        return element("odd" if name == "note" else name, head + text, **marks)
    is_code = fact.property == FORMER_CODE
    kind = FORMER_CODE_TYPE if is_code else source_field(profile, fact.property)
    head = element("head", line(fact.label or profile.term(fact.property).label))
    return element("odd", head + text, type=kind, **marks)


def _blocks(text: str) -> Iterator[str]:
    """A note's paragraphs and tables."""

    def section(name: str, rows: list[list[Span]]) -> str:
        cells = ("".join(element("entry", line(cell_text(text, c))) for c in row) for row in rows)
        return element(name, "".join(element("row", each) for each in cells)) if rows else ""

    for part in parts_of(text):
        if isinstance(part, Table):
            width = str(max(map(len, part.head + part.body)))
            sections = section("thead", part.head) + section("tbody", part.body)
            yield element("table", element("tgroup", sections, cols=width))
        else:
            yield paragraphs(text[slice(*part)])


def _unit_attributes(tag: str, unit: ExportedUnit) -> str:
    level = LEVELS.get(unit.level, "otherlevel" if unit.level or tag == "archdesc" else "")
    other = "" if unit.level in LEVELS else _token(unit.level)
    return attributes(level=level, otherlevel=other, audience=audience(unit.closed))


def _identifying(name: str, fact: Fact) -> str:
    """A child of `did`."""
    text, marks, label = line(fact.text), _marks(fact), fact.label
    if name == "unitid":
        # Without the type it could be taken for the reference code.
        marks |= {"type": "alternative", "altrender": qualifiers_attribute(Qualifiers.of(fact))}
    elif name == "unitdate":
        marks |= _date_attributes(fact)
    elif name == "origination":
        text = _access_point("name", fact, altrender=marks.pop("altrender"))
        label = label or ("" if fact.event_kind == CREATION else fact.event_kind)
    elif name == "langmaterial" and fact.link:
        code = fact.link.rpartition("/")[2]
        text = element("language", text, langcode=code, altrender=marks.pop("altrender"))
    return element(name, text, label=label, **marks)


def _date_attributes(date: Fact) -> dict[str, str]:
    others = dict(date.attributes)
    extent = others.get("type", "").lower()
    return {
        "normal": normal_date(date),
        "datechar": date.kind,
        "type": extent if extent in ("bulk", "inclusive") else "",
        "certainty": others.get("certainty", ""),
        "era": _token(date.era),
        "calendar": _token(date.calendar),
    }


def _access_point(name: str, fact: Fact, **marks: str) -> str:
    tag = NAMES.get(fact.kind, name) if name in ("name", "subject") else name
    return element(
        tag,
        line(fact.text),
        role=fact.role if tag in _WITH_ROLE else "",
        source=_token(fact.vocabulary),
        authfilenumber=fact.link or fact.authority,
        **marks,
    )


def _objects(unit: ExportedUnit) -> Iterator[str]:
    files = [Fact(DIGITAL_OBJECT, f.address, closed=f.closed, label=f.name) for f in unit.files]
    ours = {file.address for file in unit.files}
    links = [f for f in unit.facts if f.property == DIGITAL_OBJECT and f.text not in ours]
    for fact in (*links, *files):
        link = {"xlink:type": "simple", "xlink:href": uri(fact.text), "xlink:title": fact.label}
        yield f"<dao{attributes(**link, **_marks(fact, shown=('label',)))}/>"


def _marks(fact: Fact, shown: tuple[str, ...] = ()) -> dict[str, str]:
    """A fact's `audience`, and an `altrender` for what EAD 2002 may lack, even its language.

    `altrender` is not needed for the qualifiers that the caller has `shown`.
    """
    implied = ("link",) if fact.property == LANGUAGE else ()
    if Qualifiers.of(fact, without=("language", *shown, *implied)) != Qualifiers():
        rendering = qualifiers_attribute(Qualifiers.of(fact, without=implied))
    else:
        rendering = fact.language and LANGUAGE_MARK + fact.language
    return {"audience": audience(fact.closed), "altrender": rendering}


def _token(text: str) -> str:
    return _NOT_IN_TOKEN.sub("_", text)


def nested(components: Iterable[tuple[str, str]]) -> Iterator[str]:
    """Yields a `dsc` of nested components, if any. Each is a path and its opening markup."""
    unclosed: list[str] = []
    for path, opening in components:
        if not unclosed:
            yield "<dsc>\n"
        while unclosed and not is_within(path, unclosed[-1]):
            unclosed.pop()
            yield "</c>\n"
        unclosed.append(path)
        yield opening
    if unclosed:
        yield "</c>\n" * len(unclosed) + "</dsc>\n"


def element(name: str, content: str, /, **values: str) -> str:
    """Writes an element around `content`, which is markup. Empty attributes are left out."""
    return f"<{name}{attributes(**values)}>{content}</{name}>"


def attributes(**values: str) -> str:
    return "".join(f" {key}={quoteattr(printable(text))}" for key, text in values.items() if text)


def line(text: str) -> str:
    return escape(printable(text)).replace("\n", "<lb/>")


def paragraphs(text: str) -> str:
    return "".join(element("p", line(part)) for part in text.split("\n\n"))


def audience(closed: bool) -> str:
    return "internal" if closed else ""


def normal_date(date: Fact) -> str:
    """A date's `normal` attribute; empty for an open-ended range, which the schema forbids."""
    first, last = iso_bounds(date.first, date.last, date.normal)
    if not (first and last):
        return ""
    return first if first == last else f"{first}/{last}"


def uri(address: str) -> str:
    return _NOT_IN_URI.sub(lambda match: quote(match[0]), address)
