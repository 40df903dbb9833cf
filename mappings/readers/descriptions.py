"""Tells finding aids, RDF and each kind of table apart, and hands each to its reader."""

import re
from collections.abc import Iterable

from ...sources.containers.places import AnyPath
from ...sources.decoding import decode, opening_text
from ...sources.errors import BadInput, Message, Skipped, Unavailable, UnknownLayout, foreign
from ...sources.limits import read_bytes
from ..model.records import Authority, Component, DescriptionRecord
from .atom import descriptions as atom
from .atom.columns import template_name
from .authorities.atom import read_authorities
from .authorities.eac import MAX_EAC_BYTES, read_eac
from .common.sheets import (
    HEADER_ROWS,
    ZIP_SIGNATURE,
    Row,
    Sheet,
    header_key,
    parse_sheets,
    read_sheets,
)
from .ead.document import MAX_EAD_BYTES, read_ead
from .rdf.descriptions import MAX_RDF_BYTES, Syntax, read_rdf
from .tables.arrangement import heads_codes, read_bare_table, read_table, table_layout
from .tables.file_columns import file_column

NO_DESCRIPTION = Message("{0} is neither a package nor a description")

_HEAD_BYTES = 1 << 16
_BINARY = re.compile("[\x00-\x08\x0e-\x19]")
_TURTLE = re.compile(
    r"(?:\s++|#[^\r\n]*+)*+"
    r"(?:@prefix\s|@base\s|(?i:prefix)\s+[\w.-]*:\s*<|(?i:base)\s+<|_:\S+\s+<"
    r"|<[^\s<>]*>\s*(?:<\w+:[/\w][^\s<>]*[/#][^\s<>]*>|a\s+<))"
)
_JSON_LD = re.compile(r'"@(?:context|id|graph)"\s*:')
_EAD = re.compile(r"<(?:!DOCTYPE\s+ead|(?:[\w.-]+:)?(?:ead|eadgrp|archdesc))[\s>\[]")
_EAC = re.compile(r"<(?:[\w.-]+:)?(?:eac-cpf|eac)[\s>]")
_RDF_XML = re.compile(r"<(?:[\w.-]+:)?RDF\s")
_XML = re.compile(r"<(?:[?!]|[\w.:-]+(?:\s|/?>(?![,;\t])))")

_ONLY_ATOM = {"legacyId", "parentId", "qubitParentSlug", "culture"}
_TABLE_SUFFIXES = {".csv", ".tsv", ".tab", ".xlsx", ".ods"}


def read_description(path: AnyPath, encoding: str = "") -> DescriptionRecord:
    """Reads an arrangement table, a finding aid, an AtoM file, authority records or RDF.

    Raises `Skipped` for a file that is plainly none of these, and `BadInput` for one that is
    broken or ambiguous.
    """
    try:
        return _read(path, encoding)
    except OSError as error:
        raise Unavailable("{0} cannot be read: {1}", path.name, foreign(error.strerror)) from None


def _read(path: AnyPath, encoding: str) -> DescriptionRecord:
    with path.open("rb") as stream:
        head = stream.read(_HEAD_BYTES)
    if head.startswith(ZIP_SIGNATURE):
        return read_tables(path)
    text = opening_text(head).lstrip()
    if _is_eac(text):
        return read_eac(_bytes_of(path, MAX_EAC_BYTES, Message("EAC-CPF"), encoding), path.name)
    if syntax := _rdf_syntax(text):
        return read_rdf(_bytes_of(path, MAX_RDF_BYTES, Message("RDF"), encoding), path.name, syntax)
    if _XML.match(text):
        if not _EAD.search(text):
            raise Skipped("{0} is markup, but neither METS, EAD nor RDF", path.name)
        return read_ead(
            _bytes_of(path, MAX_EAD_BYTES, Message("a finding aid"), encoding), path.name
        )
    if len(_BINARY.findall(text)) > len(text) // 100:
        raise _not_text(path)
    if not has_table_name(path) and not opens_like_a_table(text, path.name):
        raise Skipped(NO_DESCRIPTION, path.name)
    return read_tables(path, encoding)


def _bytes_of(path: AnyPath, limit: int, kind: Message, encoding: str) -> bytes:
    """The file's bytes; turned into UTF-8 if the user named their encoding."""
    data = read_bytes(path, limit, kind)
    # The byte order mark outranks whatever encoding the file itself declares.
    return decode(data, path.name, encoding).text.encode("utf-8-sig") if encoding else data


def _is_eac(text: str) -> bool:
    """Whether a text is EAC-CPF. It and EAD can wrap each other, so the first to open decides."""
    markup = re.sub(r"<!--.*?(?:-->|\Z)", "", text, flags=re.DOTALL) if _XML.match(text) else ""
    record = _EAC.search(markup)
    return bool(record) and not any(
        other.search(markup, 0, record.start()) for other in (_EAD, _RDF_XML)
    )


def _rdf_syntax(text: str) -> Syntax | None:
    if _TURTLE.match(text):
        return Syntax.TURTLE
    if text.startswith(("{", "[")) and _JSON_LD.search(text):
        return Syntax.JSON_LD
    if text.startswith("<") and _RDF_XML.search(text) and not _EAD.search(text):
        return Syntax.XML
    return None


def _not_text(path: AnyPath) -> BadInput | Skipped:
    if has_table_name(path) or path.suffix.lower() == ".xls":
        return BadInput(
            "{0} is damaged, has a password or is in an old format; save it as xlsx, ods or CSV",
            path.name,
        )
    return Skipped(NO_DESCRIPTION, path.name)


def has_table_name(path: AnyPath) -> bool:
    """Whether a file claims to be a table, so that failing to read it is worth an error."""
    return path.suffix.lower() in _TABLE_SUFFIXES


def opens_like_a_table(text: str, name: str) -> bool:
    """Whether the start of a file is a table we know, so that a log is never read to its end."""
    # Quotation marks are dropped, because the text may stop in the middle of a quoted cell.
    for sample in (text, text.replace('"', "")):
        try:
            sheet = parse_sheets(sample.encode(), name)[0]
        except BadInput:
            continue
        try:
            return _read_sheet(sheet) is not None
        except BadInput:
            return True
    return False


def read_tables(path: AnyPath, encoding: str = "") -> DescriptionRecord:
    """Reads a table, or all the tabs of a workbook that hold the same kind as the first."""
    sheets = [sheet for sheet in read_sheets(path, encoding) if sheet.rows]
    if not sheets:
        raise Skipped("{0} is empty", path.name)
    parts = [_read_sheet(sheet) for sheet in sheets]
    known = [part for part in parts if part]
    if not known:
        raise _unknown_layout(sheets[0])
    kind = known[0].kind
    components: list[Component] = []
    authorities: list[Authority] = []
    warnings = [remark for sheet in sheets for remark in sheet.remarks]
    for sheet, part in zip(sheets, parts, strict=True):
        if part is None or part.kind != kind:
            warnings.append(
                Message("{0} was left out: it is not laid out like {1}", sheet.name, known[0].name)
            )
            continue
        for component in part.components:
            if component.parent is not None:
                component.parent += len(components)
        components += part.components
        authorities += part.authorities
        warnings += part.warnings
    if not components and not authorities:
        raise BadInput("{0} has a header, but no row below it describes anything", path.name)
    return DescriptionRecord(
        kind,
        path.name,
        components=tuple(components),
        authorities=tuple(authorities),
        warnings=tuple(warnings),
    )


def _read_sheet(sheet: Sheet) -> DescriptionRecord | None:
    warnings: list[Message] = []

    def record(kind: str, components: Iterable[Component]) -> DescriptionRecord:
        return DescriptionRecord(
            kind, str(sheet.name), components=tuple(components), warnings=tuple(warnings)
        )

    for row in sheet.rows[:HEADER_ROWS]:
        _skip_other_purposes(sheet, row)
        names = {template_name(cell) for cell in row.cells}
        if names & {"authorizedFormOfName", "objectAuthorizedFormOfName"} and "title" not in names:
            records = sheet.counting_filters()
            authorities = tuple(read_authorities(records, row))
            remarks = tuple(records.hiding_remarks(row))
            return DescriptionRecord(
                "authority", str(sheet.name), authorities=authorities, warnings=remarks
            )
        if is_atom_header(row):
            return record("atom", atom.read_descriptions(sheet, row, warnings))
        if layout := table_layout(row):
            return record("table", read_table(sheet, layout, warnings))
    components = read_bare_table(sheet, warnings)
    return record("table", components) if components else None


def is_atom_header(row: Row) -> bool:
    """Whether a row is AtoM's header, which has `levelOfDescription` and such as one word."""
    names = {template_name(cell) for cell in row.cells}
    if not names & {"title", "identifier", "referenceCode"}:
        return False
    one_word = {template_name(cell) for cell in row.cells if cell.isalpha()}
    compound = {name for name in one_word if name != name.lower()} - {"referenceCode"}
    # An archive's own sheet may have a status too, and AtoM's reader would miss its tree.
    has_other_codes = heads_codes(row) and not names & {"identifier", "referenceCode"}
    is_own = has_other_codes or any(map(file_column, row.cells))
    return bool(names & _ONLY_ATOM or compound or ("publicationStatus" in names and not is_own))


def _skip_other_purposes(sheet: Sheet, row: Row) -> None:
    keys = {header_key(cell) for cell in row.cells}
    has_metadata = any(key.startswith("dc") or key in ("c1", "c2") for key in keys)
    if keys & {"filename", "parts"} and has_metadata:
        raise Skipped(
            "{0} is an Archivematica metadata.csv, which is read from its package; to check it "
            "before transfer, use `fondsgraph check`",
            sheet.name,
        )
    if {"file", "basis"} <= keys:
        raise Skipped("{0} is an Archivematica rights.csv, read from its package", sheet.name)
    if {"accessionnumber", "acquisitiondate"} <= keys:
        raise Skipped("{0} lists AtoM accessions, which are not descriptions", sheet.name)


def _unknown_layout(sheet: Sheet) -> BadInput:
    """The error for an unknown layout; `BadInput` if a code column shows it is a description."""
    row = max(sheet.rows[:HEADER_ROWS], key=lambda row: len(row.cells) > 1)
    shown = ", ".join(cell[:40] for cell in row.cells[:8])
    message = sheet.remark(
        row,
        "unknown layout ({0}); head the columns Reference code and Title, or give each level "
        "a column, or use AtoM's template",
        shown,
    )
    return BadInput(message) if heads_codes(row) else UnknownLayout(message)
