"""Reads the facts of a file from DNX, the technical metadata of Ex Libris Rosetta."""

from collections.abc import Iterator

from lxml import etree

from ...values.text import byte_count, tidy
from ..metadata.premis import PremisObject


def dnx_values(section: etree.Element, key: str) -> list[str]:
    """The values of a key in DNX, Rosetta's own technical metadata."""
    return [tidy(each.text or "") for each in section.iterfind(f".//{{*}}key[@id='{key}']")]


def dnx_objects(section: etree.Element) -> Iterator[PremisObject]:
    """Yields a file's DNX facts as PREMIS objects, with one more object for each checksum."""

    def first(key: str) -> str:
        return next(iter(dnx_values(section, key)), "")

    if next(section.iter("{*}dnx"), None) is None:
        return
    yield PremisObject(
        original_name=first("fileOriginalName"),
        size=byte_count(first("fileSizeBytes")),
        format_name=first("formatDescription"),
        format_version=first("formatVersion"),
        pronom=first("formatRegistryId"),
    )
    yield PremisObject(format_name=first("fileMIMEType"))
    checksums = zip(
        dnx_values(section, "fixityType"), dnx_values(section, "fixityValue"), strict=False
    )
    for algorithm, digest in sorted(checksums, key=lambda pair: -len(pair[1])):
        yield PremisObject(algorithm=algorithm, digest=digest)
