"""Describes units, packages, files and headings in schema.org, for search engines."""

from collections.abc import Iterable
from typing import Any

from ...mappings.rules.vocabulary import Vocabulary
from ..results.things import Field, File, Package, Unit, UnitSummary
from .headings import Heading

Node = dict[str, Any]

_TEXTS = {
    "dcterms:description": "description",
    "dcterms:format": "materialExtent",
    "dcterms:type": "genre",
    "ead:accessrestrict.html": "conditionsOfAccess",
}
_HEADINGS = {
    "dcterms:creator": "creator",
    "dcterms:contributor": "contributor",
    "dcterms:subject": "about",
    "dcterms:spatial": "spatialCoverage",
}
_HEADING_TYPES = {
    "person": "Person",
    "corporate": "Organization",
    "place": "Place",
    "subject": "DefinedTerm",
}


def embedded(vocabulary: Vocabulary, thing: Unit | Package | File | Heading) -> Node:
    if isinstance(thing, Unit):
        node = _unit(vocabulary, thing)
    elif isinstance(thing, Package):
        node = _package(vocabulary, thing)
    elif isinstance(thing, File):
        node = _file(vocabulary, thing)
    else:
        node = _heading(thing)
    filled = {name: value for name, value in node.items() if value}
    return {"@context": "https://schema.org", **filled, "url": node["@id"]}


def _unit(vocabulary: Vocabulary, unit: Unit) -> Node:
    summary, above = unit.summary, unit.ancestors
    node = {**_reference(vocabulary, summary), "identifier": summary.identifier}
    if summary.level == "repository":
        return node
    holders = [_reference(vocabulary, each) for each in above if each.level == "repository"]
    parents = [_reference(vocabulary, each) for each in above if each.level != "repository"]
    span = f"{summary.first or '..'}/{summary.last or '..'}"
    return {
        **node,
        **_described(vocabulary, unit.fields),
        "temporalCoverage": span if summary.first or summary.last else "",
        "holdingArchive": holders and holders[-1],
        "isPartOf": parents and parents[-1],
    }


def _package(vocabulary: Vocabulary, package: Package) -> Node:
    return {
        "@id": vocabulary.iri("package", package.summary.uuid),
        "@type": "CreativeWork",
        "name": package.summary.name,
        "identifier": package.summary.uuid,
        "dateCreated": package.summary.date,
        **_described(vocabulary, package.fields),
    }


def _file(vocabulary: Vocabulary, file: File) -> Node:
    return {
        "@id": vocabulary.iri("file", file.summary.uuid),
        "@type": "MediaObject",
        "name": file.summary.name,
        "identifier": file.summary.uuid,
        "encodingFormat": file.media_type,
        "contentSize": file.summary.size and f"{file.summary.size} B",
        "sha256": file.checksum if file.algorithm == "sha256" else "",
        "encodesCreativeWork": file.ancestors and _reference(vocabulary, file.ancestors[-1]),
        **_described(vocabulary, file.fields),
    }


def _heading(heading: Heading) -> Node:
    is_person = heading.kind == "person"
    return {
        "@id": heading.iri,
        "@type": _HEADING_TYPES.get(heading.kind, "Thing"),
        "name": heading.label,
        "alternateName": heading.variants,
        "sameAs": heading.links,
        **({"birthDate": heading.born, "deathDate": heading.died} if is_person else {}),
    }


def _reference(vocabulary: Vocabulary, unit: UnitSummary) -> Node:
    kinds = {"repository": "ArchiveOrganization", "item": "ArchiveComponent"}
    return {
        "@id": vocabulary.iri("unit", unit.unit),
        "@type": kinds.get(unit.level, ["ArchiveComponent", "Collection"]),
        "name": unit.title or unit.identifier or unit.code,
    }


def _described(vocabulary: Vocabulary, fields: Iterable[Field]) -> Node:
    node: Node = {}
    for field in fields:
        if name := _TEXTS.get(field.property):
            texts = [value.text for value in field.values]
            node[name] = texts if len(texts) > 1 else texts[0]
        elif name := _HEADINGS.get(field.property):
            node[name] = [
                {"@id": vocabulary.iri(*value.heading.split("/", 1)), "name": value.text}
                for value in field.values
            ]
    return node
