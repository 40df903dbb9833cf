"""Reads the objects, events, agents and rights of PREMIS 2 and 3.

There are several events for each file, so those functions make one filtered pass over the
element and never search it.
"""

import re
from collections.abc import Iterator
from functools import lru_cache
from sys import intern

from lxml import etree
from msgspec import Struct

from ...model.records import OBJECT_IDENTIFIER, Agent, Event, Right, Value
from ...values.text import UUID_PATTERN, byte_count
from ..common.xml import tags, texts

#: MIX element names, and what a record calls each.
IMAGE_FACTS = {
    "imageWidth": "width",
    "imageHeight": "height",
    "bitsPerSampleValue": "bits_per_sample",
    "colorSpace": "colour_space",
    "compressionScheme": "compression",
}
_ALGORITHMS = ("sha512", "sha384", "sha256", "sha224", "sha1", "md5")
_AGENT_KINDS = {"archivematica user": "person", "organisation": "organization"}


class PremisObject(Struct, gc=False):
    """The technical facts that PREMIS gives of one file."""

    identifier: str = ""
    original_name: str = ""
    size: int | None = None
    algorithm: str = ""
    digest: str = ""
    format_name: str = ""
    format_version: str = ""
    pronom: str = ""
    #: For a derivative, the identifier of the object it was made from.
    source: str = ""
    technical: tuple[tuple[str, str], ...] = ()
    #: Its identifiers other than a UUID: handles, DOIs, local numbers.
    identifiers: tuple[Value, ...] = ()


@lru_cache(maxsize=1024)
def _local(tag: str) -> str:
    """A tag without its namespace. Looking one up is several times faster than splitting it."""
    return tag.rpartition("}")[2]


_OBJECT_TAGS = tags(
    "objectIdentifierValue messageDigestAlgorithm messageDigest size formatName formatVersion "
    "formatRegistryKey originalName relationshipSubType relatedObjectIdentifierValue"
)
_EXTENSION = "{*}objectCharacteristicsExtension"
_IMAGE_TAGS = tags(" ".join(IMAGE_FACTS))
_EVENT_FIELDS = (
    *("eventIdentifierValue", "eventType", "eventDateTime"),
    *("eventOutcome", "eventDetail", "eventOutcomeDetailNote"),
)
_EVENT_TAGS = tags(f"event {' '.join(_EVENT_FIELDS)} linkingAgentIdentifierValue rightsStatement")
_AGENT_FIELDS = ("agentIdentifierValue", "agentName", "agentType")
_AGENT_TAGS = tags(" ".join(_AGENT_FIELDS))


def read_object(element: etree.Element) -> PremisObject:
    """The facts of one object. Its characteristics extension is emptied on the way."""
    first: dict[str, str] = {}
    digests: dict[str, str] = {}
    technical: dict[str, str] = {}
    algorithm = relation = ""
    identifiers: tuple[Value, ...] = ()
    for extension in list(element.iter(_EXTENSION)):
        if len(extension):
            technical = image_facts(extension) | technical
            extension.clear()
    for node in element.iter(_OBJECT_TAGS):
        name, text = _local(str(node.tag)), (node.text or "").strip()
        if name == "messageDigestAlgorithm":
            algorithm = hashlib_name(text)
        elif name == "messageDigest" and text:
            digests[algorithm] = text.lower()
        elif name == "relationshipSubType":
            relation = text.lower()
        elif text and (name != "relatedObjectIdentifierValue" or relation == "has source"):
            first.setdefault(name, text)
            if name == "objectIdentifierValue" and not UUID_PATTERN.fullmatch(text):
                identifiers += (_identifier(node, text),)
    algorithm = next((known for known in _ALGORITHMS if known in digests), "")
    return PremisObject(
        identifier=first.get("objectIdentifierValue", ""),
        original_name=first.get("originalName", ""),
        size=byte_count(first.get("size", "")),
        algorithm=algorithm,
        digest=digests[algorithm] if algorithm else "",
        format_name=intern(first.get("formatName", "")),
        format_version=intern(first.get("formatVersion", "")),
        pronom=intern(first.get("formatRegistryKey", "")),
        source=first.get("relatedObjectIdentifierValue", ""),
        technical=tuple(technical.items()),
        identifiers=identifiers,
    )


def _identifier(node: etree.Element, text: str) -> Value:
    kinds = node.itersiblings("{*}objectIdentifierType", preceding=True)
    label = next(((kind.text or "").strip() for kind in kinds), "")
    return Value(OBJECT_IDENTIFIER, text, label=label)


@lru_cache(maxsize=64)
def hashlib_name(algorithm: str) -> str:
    """`SHA-256` as `sha256`; empty for an algorithm that cannot be verified."""
    name = re.sub(r"[\W_]", "", algorithm.lower())
    return name if name in _ALGORITHMS else ""


def image_facts(element: etree.Element) -> dict[str, str]:
    """What MIX says of an image, by the names that records use."""
    facts: dict[str, str] = {}
    for node in element.iter(_IMAGE_TAGS):
        if text := (node.text or "").strip():
            facts.setdefault(IMAGE_FACTS[_local(str(node.tag))], intern(text))
    return facts


def read_events(element: etree.Element) -> list[Event]:
    found: list[tuple[dict[str, str], list[str]]] = []
    fields: dict[str, str] = {}
    agents: list[str] = []
    for node in element.iter(_EVENT_TAGS):
        name = _local(str(node.tag))
        if name == "event" or name == "rightsStatement":
            # A rights statement links agents too, which are not the last event's.
            fields, agents = {}, []
            found.append((fields, agents))
        elif text := node.text:
            if name == "linkingAgentIdentifierValue":
                agents.append(text)
            else:
                fields[name] = f"{fields[name]}\n{text}" if name in fields else text
    events = (
        event_of(*(fields.get(name, "") for name in _EVENT_FIELDS), agents=agents)
        for fields, agents in found
    )
    return list(filter(None, events))


def event_of(
    identifier: str, kind: str, time: str, outcome: str, detail: str, note: str, agents: list[str]
) -> Event | None:
    """Makes an event from its raw texts; None if it has no type."""
    if not kind:
        return None
    return Event(
        identifier.strip(),
        intern(kind.strip()),
        time.strip(),
        intern(outcome.strip()),
        intern(detail.strip()),
        note.strip(),
        _shared_agents(*agents),
    )


@lru_cache(maxsize=256)
def _shared_agents(*identifiers: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(filter(None, map(str.strip, identifiers))))


def read_agents(element: etree.Element) -> list[Agent]:
    found: list[dict[str, str]] = []
    for node in element.iter("{*}agent", *_AGENT_TAGS):
        name = _local(str(node.tag))
        if name == "agent":
            found.append({})
        elif found and (text := node.text):
            found[-1].setdefault(name, text)
    agents = (agent_of(*(fields.get(name, "") for name in _AGENT_FIELDS)) for fields in found)
    return list(filter(None, agents))


@lru_cache(maxsize=256)
def agent_of(identifier: str, name: str, kind: str) -> Agent | None:
    if not identifier:
        return None
    kind = kind.strip().lower()
    return Agent(identifier.strip(), name.strip(), _AGENT_KINDS.get(kind, kind))


def read_rights(element: etree.Element) -> list[Right]:
    """One right for each restriction of each act; a statement with no act gives one too."""
    return [
        right
        for statement in element.iter("{*}rightsStatement")
        for right in _statement_rights(statement)
    ]


def _statement_rights(statement: etree.Element) -> Iterator[Right]:
    basis = _text(statement, "otherRightsBasis") or _text(statement, "rightsBasis")
    notes = texts(statement, "copyrightNote licenseNote statuteNote otherRightsNote")
    grants = list(statement.iter("{*}rightsGranted"))
    if not grants:
        yield Right(basis=basis, note="\n".join(notes))
    for grant in grants:
        note = "\n".join(texts(grant, "rightsGrantedNote") or notes)
        for restriction in texts(grant, "restriction") or [""]:
            start, end = _term(grant, restriction)
            yield Right(basis, _text(grant, "act"), restriction, start, end, note)


def _term(grant: etree.Element, restriction: str) -> tuple[str, str]:
    """The dates of the term that goes with the restriction, else of the only one stated."""
    names = ["{*}termOfRestriction", "{*}termOfGrant"]
    for name in reversed(names) if restriction.lower() == "allow" else names:
        for term in grant.iter(name):
            if any(dates := (_text(term, "startDate"), _text(term, "endDate"))):
                return dates
    return "", ""


def _text(element: etree.Element, name: str) -> str:
    return next(iter(texts(element, name)), "")
