"""Tells a finding aid, RDF and a table apart by their content, and hands each to its reader."""

import re
from pathlib import Path

from ...sources.decoding import decode, opening_text
from ...sources.errors import BadInput, Message, Skipped, Unavailable
from ...sources.limits import read_bytes
from ..model.records import DescriptionRecord
from .authorities.eac import MAX_EAC_BYTES, read_eac
from .common.sheets import ZIP_SIGNATURE
from .ead.document import MAX_EAD_BYTES, read_ead
from .rdf.descriptions import MAX_RDF_BYTES, Syntax, read_rdf
from .tables.recognise import has_table_name, opens_like_a_table, read_tables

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


def read_description(path: Path, encoding: str = "") -> DescriptionRecord:
    """Reads an arrangement table, a finding aid, an AtoM file, authority records or RDF.

    Raises `Skipped` for a file that is plainly none of these, and `BadInput` for one that is
    broken or ambiguous.
    """
    try:
        return _read(path, encoding)
    except OSError as error:
        raise Unavailable("{0} cannot be read: {1}", path.name, error.strerror) from None


def _read(path: Path, encoding: str) -> DescriptionRecord:
    with path.open("rb") as stream:
        head = stream.read(_HEAD_BYTES)
    if head.startswith(ZIP_SIGNATURE):
        return read_tables(path)
    text = opening_text(head).lstrip()
    if _is_eac(text):
        return read_eac(_saved_text(path, MAX_EAC_BYTES, "EAC-CPF", encoding), path.name)
    if syntax := _rdf_syntax(text):
        return read_rdf(_saved_text(path, MAX_RDF_BYTES, "RDF", encoding), path.name, syntax)
    if _XML.match(text):
        if not _EAD.search(text):
            raise Skipped("{0} is markup, but neither METS, EAD nor RDF", path.name)
        return read_ead(
            _saved_text(path, MAX_EAD_BYTES, Message("a finding aid"), encoding), path.name
        )
    if len(_BINARY.findall(text)) > len(text) // 100:
        raise _not_text(path)
    if not has_table_name(path) and not opens_like_a_table(text, path.name):
        raise Skipped("{0} is neither a package nor a description", path.name)
    return read_tables(path, encoding)


def _saved_text(path: Path, limit: int, kind: str, encoding: str) -> bytes:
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


def _not_text(path: Path) -> BadInput | Skipped:
    if has_table_name(path) or path.suffix.lower() == ".xls":
        return BadInput(
            "{0} is damaged, has a password or is in an old format; save it as xlsx, ods or CSV",
            path.name,
        )
    return Skipped("{0} is neither a package nor a description", path.name)
