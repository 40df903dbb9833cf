"""The PREMIS 3 that Archivematica writes for each file: object, rights, events and agents."""

from functools import cache
from html import escape
from posixpath import splitext

from .model import REPOSITORY_CODE, PackedFile, SampleRight, derived_uuid

#: The user name in every package's third agent.
OPERATOR = "operador7"

_NAMESPACE = (
    'xmlns:premis="http://www.loc.gov/premis/v3" xsi:schemaLocation="http://www.loc.gov/premis/v3 '
    'http://www.loc.gov/standards/premis/v3/premis.xsd"'
)
_ROOT = f'{_NAMESPACE} version="3.0"'
#: Name, version and PRONOM key.
_FORMATS = {
    ".tif": ("Tagged Image File Format", "", "fmt/353"),
    ".tiff": ("Tagged Image File Format", "", "fmt/353"),
    ".jpg": ("JPEG File Interchange Format", "1.01", "fmt/43"),
    ".mbox": ("MBOX", "", "fmt/720"),
    ".xlsx": ("Microsoft Excel for Windows", "2007 onwards", "fmt/214"),
    ".png": ("Portable Network Graphics", "1.0", "fmt/11"),
    ".pdf": ("Acrobat PDF 1.4 - Portable Document Format", "1.4", "fmt/18"),
    ".wav": ("Waveform Audio (PCMWAVEFORMAT)", "", "fmt/141"),
    ".txt": ("Plain Text File", "", "x-fmt/111"),
    ".csv": ("Comma Separated Values", "", "x-fmt/18"),
}
#: Detail and outcome, by event type.
_EVENTS = {
    "ingestion": ("", ""),
    "creation": ("", ""),
    "message digest calculation": ('program="python"; module="hashlib.sha256()"', ""),
    "virus check": ('program="ClamAV (clamd)"; version="0.102.4"', "Pass"),
    "name cleanup": ('prohibited characters removed: program="sanitize_names"', ""),
    "format identification": ('program="Siegfried"; version="1.8.0"', "Positive"),
    "validation": ('program="JHOVE"; version="1.20"', "pass"),
    "normalization": ('program="convert"; version="ImageMagick 6.9.7"', ""),
    "fixity check": ('program="python"; module="hashlib.sha256()"', "Pass"),
}
_OF_ORIGINALS = ("virus check", "format identification", "validation")
_USER = f'username="{OPERATOR}", first_name="", last_name=""'
#: The scheme and value of the identifier, the name and the type.
_AGENTS = (
    ("preservation system", "Archivematica-1.11", "Archivematica", "software"),
    ("repository code", REPOSITORY_CODE, REPOSITORY_CODE, "organization"),
    ("Archivematica user pk", "1", _USER, "Archivematica user"),
)
#: Stands in for ExifTool's output, which makes up most of a real METS.
_TOOL_GROUPS = ("IFD0", "ExifIFD", "ICC-header", "Composite")
_TOOL_TAGS = {
    "BitsPerSample": "8 8 8",
    "Make": "Scanner",
    "Model": "Flatbed A3",
    "Orientation": "Horizontal (normal)",
    "SamplesPerPixel": "3",
    "XResolution": "300",
    "YResolution": "300",
    "ResolutionUnit": "inches",
    "PlanarConfiguration": "Chunky",
    "ProfileVersion": "2.1.0",
    "ProfileClass": "Display Device Profile",
    "ColorSpaceData": "RGB",
    "RenderingIntent": "Perceptual",
    "MediaWhitePoint": "0.95045 1 1.08905",
}


def _leaf(name: str, text: str) -> str:
    return f"<premis:{name}>{escape(text, quote=False)}</premis:{name}>\n"


def _group(name: str, *children: str) -> str:
    return f"<premis:{name}>\n{''.join(children)}</premis:{name}>\n"


def _identifier(name: str, value: str, kind: str = "UUID") -> str:
    return _group(name, _leaf(f"{name}Type", kind), _leaf(f"{name}Value", value))


def intellectual_entity(uuid: str, name: str) -> str:
    body = _identifier("objectIdentifier", uuid) + _leaf("originalName", name)
    return f'<premis:object {_ROOT} xsi:type="premis:intellectualEntity">\n{body}</premis:object>\n'


def file_object(stored: PackedFile) -> str:
    file = stored.file
    digest = _leaf("messageDigestAlgorithm", "sha256"), _leaf("messageDigest", file.sha256)
    output = _tool_output() + _mix(file.pixels) if stored.use == "original" else ""
    characteristics = _group(
        "objectCharacteristics",
        _leaf("compositionLevel", "0"),
        _group("fixity", *digest),
        _leaf("size", str(len(file.content))),
        _format(splitext(stored.path)[1].lower()),
        output and _group("objectCharacteristicsExtension", output),
    )
    origin = "%transferDirectory%objects/" if stored.use == "original" else "%SIPDirectory%"
    return (
        f'<premis:object {_ROOT} xsi:type="premis:file">\n'
        f"{_identifier('objectIdentifier', file.uuid)}{characteristics}"
        f"{_leaf('originalName', origin + file.name)}{_derivation(stored)}</premis:object>\n"
    )


@cache
def _format(extension: str) -> str:
    name, version, key = _FORMATS.get(extension, ("Unknown", "", ""))
    registry = _leaf("formatRegistryName", "PRONOM"), _leaf("formatRegistryKey", key)
    return _group(
        "format",
        _group("formatDesignation", _leaf("formatName", name), _leaf("formatVersion", version)),
        key and _group("formatRegistry", *registry),
    )


@cache
def _tool_output() -> str:
    return "".join(
        f'<{group}:tags xmlns:{group}="http://ns.exiftool.ca/EXIF/{group}/1.0/">\n'
        + "".join(f"<{group}:{tag}>{text}</{group}:{tag}>\n" for tag, text in _TOOL_TAGS.items())
        + f"</{group}:tags>\n"
        for group in _TOOL_GROUPS
    )


def _mix(pixels: tuple[int, int] | None) -> str:
    if pixels is None:
        return ""
    return (
        '<mix:mix xmlns:mix="http://www.loc.gov/mix/v20"><mix:BasicImageInformation>'
        f"<mix:BasicImageCharacteristics><mix:imageWidth>{pixels[0]}</mix:imageWidth>"
        f"<mix:imageHeight>{pixels[1]}</mix:imageHeight></mix:BasicImageCharacteristics>"
        "</mix:BasicImageInformation></mix:mix>\n"
    )


def _derivation(stored: PackedFile) -> str:
    if not stored.related:
        return ""
    return _group(
        "relationship",
        _leaf("relationshipType", "derivation"),
        _leaf("relationshipSubType", "is source of" if stored.use == "original" else "has source"),
        _identifier("relatedObjectIdentifier", stored.related),
        _identifier("relatedEventIdentifier", derived_uuid(stored.group, "normalization")),
    )


def rights_statement(right: SampleRight, file_uuid: str) -> str:
    term = "termOfGrant" if right.restriction.lower() == "allow" else "termOfRestriction"
    dates = _leaf("startDate", right.start) + (right.end and _leaf("endDate", right.end))
    granted = _group(
        "rightsGranted",
        _leaf("act", right.act),
        _leaf("restriction", right.restriction),
        _group(term, dates) if right.start or right.end else "",
        right.note and _leaf("rightsGrantedNote", right.note),
    )
    return (
        f"<premis:rightsStatement {_NAMESPACE}>\n"
        f"{_identifier('rightsStatementIdentifier', derived_uuid(file_uuid, repr(right)))}"
        f"{_basis(right.basis)}{granted}{_identifier('linkingObjectIdentifier', file_uuid)}"
        "</premis:rightsStatement>\n"
    )


def _basis(basis: str) -> str:
    if basis.lower() in ("copyright", "license", "statute"):
        return _leaf("rightsBasis", basis)
    other = _group("otherRightsInformation", _leaf("otherRightsBasis", basis))
    return _leaf("rightsBasis", "Other") + other


def events(stored: PackedFile, time: str) -> list[str]:
    return [
        f"<premis:event {_ROOT}>\n"
        + _identifier("eventIdentifier", derived_uuid(stored.file.uuid, kind))
        + _leaf("eventType", kind)
        + _leaf("eventDateTime", f"{time}+00:00")
        + _event_ending(kind, kind == stored.file.failed_event)
        for kind in _event_types(stored)
    ]


def _event_types(stored: PackedFile) -> list[str]:
    kinds = {"message digest calculation", "fixity check", stored.file.failed_event}
    kinds.add("creation" if stored.use == "preservation" else "ingestion")
    if stored.use == "original":
        kinds.update(_OF_ORIGINALS)
        if stored.path != f"objects/{stored.file.name}":
            kinds.add("name cleanup")
        if stored.related:
            kinds.add("normalization")
    return [kind for kind in _EVENTS if kind in kinds]


@cache
def _event_ending(kind: str, failed: bool) -> str:
    detail, outcome = _EVENTS[kind]
    note = _leaf("eventOutcomeDetailNote", f"The file did not pass {kind}." if failed else "")
    links = (_identifier("linkingAgentIdentifier", value, scheme) for scheme, value, *_ in _AGENTS)
    return (
        _group("eventDetailInformation", _leaf("eventDetail", detail))
        + _group(
            "eventOutcomeInformation",
            _leaf("eventOutcome", "Fail" if failed else outcome),
            _group("eventOutcomeDetail", note),
        )
        + "".join(links)
        + "</premis:event>\n"
    )


@cache
def agents() -> list[str]:
    return [
        f"<premis:agent {_ROOT}>\n{_identifier('agentIdentifier', identifier, scheme)}"
        f"{_leaf('agentName', name)}{_leaf('agentType', kind)}</premis:agent>\n"
        for scheme, identifier, name, kind in _AGENTS
    ]
