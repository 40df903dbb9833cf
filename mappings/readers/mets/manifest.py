"""Reads the header, file list and rights of any METS, in version 1 or 2, whoever wrote it."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain

from lxml import etree

from ....sources.errors import Message
from ...model.records import ACCESSION_NUMBER, FileRecord, Right, Value, stable_uuid
from ...model.rights import unread_note
from ...values.text import UUID_PATTERN, byte_count, tidy
from ...values.times import utc_time
from ..common.xml import local_name, tags
from ..metadata import premis
from ..metadata.embedded import marked_rights
from ..metadata.other_xml import unknown_values
from ..metadata.premis import PremisObject, hashlib_name

TRANSFER = Message("the METS of a transfer, not of an AIP")

_PREFIXED_UUID = re.compile(rf"(?:urn:uuid:|uuid-|id-?)?({UUID_PATTERN.pattern})", re.IGNORECASE)
_ELSEWHERE = re.compile(r"(?!file:)[a-z][a-z0-9+.-]*:|(file:)?[/\\]", re.IGNORECASE)
#: Administrative metadata that has readers of its own.
_READ_ELSEWHERE = tags("premis object event agent rights rightsStatement mix RightsDeclarationMD")
#: RODA makes these of the file's path, for its own use.
_RODA_URN = "urn:roda:"
_MEDIA_TYPE = re.compile(r"(?!x-fmt/|fmt/)[a-z-]+/[\w.+-]+")

_METSRIGHTS = "METSRights"
#: What DSpace points to besides its access policies. They license, and bar no reader.
_LICENCES = ("dspacedepositlicense", "creativecommons")
_OPEN_POLICY = "AR_EVERYONE"


def package_uuid(identifier: str, *distinctions: str) -> str:
    """The identifier itself if it is a UUID; else one derived from it and the `distinctions`."""
    stated = _PREFIXED_UUID.fullmatch(identifier)
    return stated[1].lower() if stated else stable_uuid("package", identifier, *distinctions)


def header_date(mets: etree.Element, attribute: str) -> str:
    header = mets.find("{*}metsHdr")
    return "" if header is None else utc_time(header.get(attribute, ""))


def header_values(header: etree.Element) -> list[Value]:
    """For staff: accession numbers, the package's other identifiers, and who made it."""
    accessions = [
        each
        for each in header.iterfind("{*}altRecordID")
        if "accession" in each.get("TYPE", "").lower()
    ]
    numbers = (tidy(each.text or "") for each in accessions)
    others = (unknown_values(child) for child in header if child not in accessions)
    return [*accession_values(numbers), *chain.from_iterable(others)]


def is_of_transfer(header: Iterable[Value]) -> bool:
    """Whether a METS header is a transfer's, which alone names the Archivematica pipeline."""
    return any(value.text == "Archivematica dashboard UUID" for value in header)


def accession_values(numbers: Iterable[str]) -> list[Value]:
    return [Value(ACCESSION_NUMBER, each, closed=True) for each in dict.fromkeys(numbers) if each]


def administrative_values(section: etree.Element) -> list[Value]:
    """For staff: what a current part of an amdSec holds besides PREMIS, MIX or METSRights."""
    if not is_current(section):
        return []
    known = {each for each in section.iter(_READ_ELSEWHERE) if _is_read_elsewhere(each)}
    return unknown_values(section, known)


def _is_read_elsewhere(element: etree.Element) -> bool:
    """Whether another reader handles an element. An `event` or the like must look like PREMIS."""
    name = local_name(element)
    if name not in ("object", "event", "agent", "rights"):
        return True
    return "premis" in str(element.tag).lower() or any(
        local_name(child).startswith(name) for child in element
    )


def location(element: etree.Element) -> str:
    """Where an `FLocat`, `mdRef` or `mptr` points."""
    keys = (key for key in map(str, element.keys()) if key.endswith(("href", "LOCREF")))
    return next((element.get(key, "").strip() for key in keys), "")


def is_elsewhere(href: str) -> bool:
    """Whether an href is an address or an absolute path, and so no place in a package."""
    return bool(_ELSEWHERE.match(href))


def is_current(section: etree.Element) -> bool:
    return section.get("STATUS", "").lower() not in ("superseded", "deleted")


def listed_files(mets: etree.Element) -> Iterator[tuple[etree.Element, str]]:
    """Each `file` of the `fileSec`, with its first location."""
    for file in mets.iterfind("{*}fileSec//{*}file"):
        yield file, next(map(location, file.iterfind("{*}FLocat")), "")


def add_listed_facts(record: FileRecord, file: etree.Element) -> None:
    """Fills in what a `file` element states."""
    record.own_id = file.get("ID", "")
    record.media_type = file.get("MIMETYPE", "").strip()
    record.size = byte_count(file.get("SIZE", ""))
    set_checksum(record, file.get("CHECKSUMTYPE", ""), file.get("CHECKSUM", ""))


def add_object_facts(record: FileRecord, facts: PremisObject) -> None:
    """Fills in from a PREMIS object what the record lacks."""
    set_checksum(record, facts.algorithm, facts.digest)
    record.size = facts.size if record.size is None else record.size
    record.values += tuple(
        each
        for each in facts.identifiers
        if each not in record.values and not each.text.startswith(_RODA_URN)
    )
    record.technical = record.technical or facts.technical
    record.format_name = record.format_name or facts.format_name
    record.format_version = record.format_version or facts.format_version
    if "fmt/" in facts.pronom:
        record.pronom = record.pronom or facts.pronom
    # RODA gives the media type as one more format.
    types = filter(_MEDIA_TYPE.fullmatch, (facts.pronom, facts.format_name))
    record.media_type = record.media_type or next(types, "")


def set_checksum(record: FileRecord, algorithm: str, digest: str) -> None:
    """Keeps the first checksum that can be verified."""
    algorithm, digest = hashlib_name(algorithm), digest.strip().lower()
    if not record.digest and algorithm and re.fullmatch(r"[0-9a-f]{32,128}", digest):
        record.algorithm, record.digest = algorithm, digest


def section_rights(section: etree.Element) -> list[Right]:
    """What a `rightsMD` states, and a restriction for what it only points to."""
    return [*stated_rights(section), *_unread_rights(section)]


def stated_rights(element: etree.Element) -> list[Right]:
    """The rights at or under an element, in any vocabulary that we know."""
    return premis.read_rights(element) + access_rights(element)


def access_rights(element: etree.Element) -> list[Right]:
    """The restrictions that METSRights, Rosetta's policies and the marks of MODS make."""
    rights = marked_rights(element)
    for declaration in element.iter("{*}RightsDeclarationMD"):
        rights += _declared_rights(declaration)
    for policy in element.iterfind(".//{*}section[@id='accessRightsPolicy']/{*}record"):
        keys = {key.get("id"): (key.text or "").strip() for key in policy}
        if keys.get("policyId", "") not in ("", _OPEN_POLICY):
            note = keys.get("policyDescription") or keys["policyId"]
            rights.append(Right("Policy", "Display", "Conditional", note=note))
    return rights


def _unread_rights(section: etree.Element) -> Iterator[Right]:
    for reference in section.iterchildren("{*}mdRef"):
        kind = reference.get("OTHERMDTYPE") or reference.get("MDTYPE", "")
        if not kind.lower().startswith(_LICENCES):
            note = str(unread_note(location(reference)))
            yield Right(kind, "Display", "Conditional", note=note)


def _declared_rights(declaration: etree.Element) -> Iterator[Right]:
    """Yields restrictions for whenever METSRights does not grant the public display."""
    contexts = declaration.findall("{*}Context")
    if not contexts and declaration.get("RIGHTSCATEGORY", "").upper() == "PUBLIC DOMAIN":
        return
    terms = [
        (context.get("start-date", "").strip(), context.get("end-date", "").strip())
        for context in contexts
        if _lets_the_public_see(context)
    ]
    if not terms:
        yield Right(_METSRIGHTS, "Display", "Disallow")
    elif ("", "") not in terms:
        # DSpace writes an embargo as a grant that starts later.
        for start, end in terms:
            if start:
                yield Right(_METSRIGHTS, "Display", "Disallow", end=start)
            if end:
                yield Right(_METSRIGHTS, "Display", "Disallow", start=end)


def _lets_the_public_see(context: etree.Element) -> bool:
    shown = (each.get("DISPLAY", "").strip().lower() for each in context.iter("{*}Permissions"))
    is_public = context.get("CONTEXTCLASS", "").upper() == "GENERAL PUBLIC"
    return is_public and any(word in ("true", "1") for word in shown)
