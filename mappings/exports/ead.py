"""Writes a tree as one EAD 2002 finding aid, a component at a time."""

import re
from collections.abc import Iterable, Iterator
from xml.sax.saxutils import escape

from ..model.facts import (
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
from ..readers.common.qualifiers import Qualifiers, qualifiers_attribute
from ..readers.common.terms import FORMER_CODE_TYPE, LANGUAGE_MARK, PATH_LABEL, WHOLE_CATALOGUE
from ..rules.profile import Profile
from .ead_markup import (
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
from .units import ExportedUnit, source_field

_NAMESPACES = 'xmlns="urn:isbn:1-931666-22-9" xmlns:xlink="http://www.w3.org/1999/xlink"'
_ACCESS_POINTS = {"subject", "geogname", "genreform", "occupation", "function"}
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


def ead_text(units: Iterable[ExportedUnit], profile: Profile) -> Iterator[str]:
    """Writes an EAD finding aid, with the first unit as the `archdesc` and the rest below it."""
    units = iter(units)
    top = next(units)
    writer = _UnitWriter(profile)
    yield XML_DECLARATION
    yield f"<ead {_NAMESPACES}{attributes(audience=audience(top.closed))}>\n{_header(top)}"
    yield writer.opening("archdesc", top)
    yield from nested((unit.path, writer.opening("c", unit)) for unit in units)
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


class _UnitWriter:
    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._elements: dict[str, str] = {}

    def opening(self, tag: str, unit: ExportedUnit) -> str:
        """A unit's start tag and its description."""
        did = [element("unitid", line(unit.identifier))] if unit.identifier else []
        did.append(element("unitid", escape(unit.path), type=PATH_LABEL))
        notes, access_points = [], []
        for fact in unit.facts:
            name = self._element_for(fact.property)
            if name in _IN_DID:
                did.append(_identifying(name, fact))
            elif name in _ACCESS_POINTS:
                access_points.append(_access_point(name, fact, **_marks(fact)))
            elif fact.property == CONTRIBUTOR and takes_part(fact):
                access_points.append(_access_point("name", fact, **_marks(fact)))
            elif fact.property != DIGITAL_OBJECT:
                notes.append(self._note(name, fact))
        lines = [f"<{tag}{_unit_attributes(tag, unit)}>", "<did>", *did, *_objects(unit), "</did>"]
        lines += notes
        if unit.closed:
            # AtoM ignores `audience`, and would publish the unit.
            lines.append(element("odd", paragraphs("Draft"), type="publicationStatus"))
        if access_points:
            lines += ["<controlaccess>", *access_points, "</controlaccess>"]
        return "\n".join(lines) + "\n"

    def _element_for(self, name: str) -> str:
        if name not in self._elements:
            self._elements[name] = self._profile.field_for(name, "ead")
        return self._elements[name]

    def _note(self, name: str, fact: Fact) -> str:
        text, marks = paragraphs(fact.text), _marks(fact)
        if name in _NOTES or name == "note":
            head = element("head", line(fact.label)) if fact.label else ""
            return element("odd" if name == "note" else name, head + text, **marks)
        is_code = fact.property == FORMER_CODE
        kind = FORMER_CODE_TYPE if is_code else source_field(self._profile, fact.property)
        head = element("head", line(fact.label or self._profile.term(fact.property).label))
        return element("odd", head + text, type=kind, **marks)


def _unit_attributes(tag: str, unit: ExportedUnit) -> str:
    level = LEVELS.get(unit.level, "otherlevel" if unit.level or tag == "archdesc" else "")
    other = "" if unit.level in LEVELS else _token(unit.level)
    return attributes(level=level, otherlevel=other, audience=audience(unit.closed))


def _identifying(name: str, fact: Fact) -> str:
    """A child of `did`."""
    text, marks = line(fact.text), _marks(fact)
    if name == "unitid":
        # Without the type it could be taken for the reference code.
        marks |= {"type": "alternative", "altrender": qualifiers_attribute(Qualifiers.of(fact))}
    elif name == "unitdate":
        marks |= _date_attributes(fact)
    elif name == "origination":
        text = _access_point("name", fact, altrender=marks.pop("altrender"))
    elif name == "langmaterial" and fact.link:
        code = fact.link.rpartition("/")[2]
        text = element("language", text, langcode=code, altrender=marks.pop("altrender"))
    return element(name, text, label=fact.label, **marks)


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
