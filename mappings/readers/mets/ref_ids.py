"""Reads `archivesspaceids.csv`, in which a transfer gives its files ArchivesSpace's ref_ids.

It has no header. Each row is a file's path as deposited, with or without `objects/`, and a ref_id.
"""

import re
from collections import defaultdict
from typing import BinaryIO

from ....sources.containers.interface import loosely
from ....sources.errors import BadInput, Message, Skipped
from ....sources.limits import MEBIBYTE, refuse_over
from ...model.records import FileRecord, PackageRecord

NAME = "archivesspaceids.csv"

_PLACE = re.compile(rf"(objects/)?metadata/(transfers/[^/]+/)?{re.escape(NAME)}", re.IGNORECASE)
_MOST_BYTES = 64 * MEBIBYTE


def ref_id_lists(record: PackageRecord) -> list[str]:
    """The `href` of each such list in a package; the one that was added at ingest comes first."""
    hrefs = (file.href for file in record.files if file.use != "original")
    return sorted(filter(_PLACE.fullmatch, hrefs), key=lambda href: (href.count("/"), href))


def add_ref_ids(record: PackageRecord, stream: BinaryIO) -> None:
    """Gives originals the ref_ids that a list has for them. Its faults are only warnings."""
    # Workers start more quickly without the spreadsheet libraries.
    from ..common.sheets import header_key, parse_sheets

    try:
        data = stream.read(_MOST_BYTES + 1)
        refuse_over(len(data), _MOST_BYTES, NAME, Message("a table"))
        rows = [row for sheet in parse_sheets(data, NAME) for row in sheet.rows]
    except (BadInput, Skipped) as error:
        record.warnings += (Message("{0} ties nothing: {1}", NAME, error),)
        return
    by_name: defaultdict[str, list[FileRecord]] = defaultdict(list)
    for file in (each for each in record.files if each.use == "original"):
        for name in {loosely(file.name), loosely(file.href.rpartition("/")[2])}:
            by_name[name].append(file)
    by_path = {
        path: file for files in by_name.values() for file in files for path in _paths_of(file)
    }
    lost = []
    for row in rows:
        typed = loosely(row.cell(0).replace("\\", "/")).removeprefix("./").lstrip("/")
        namesakes = by_name.get(typed.rpartition("/")[2], [])
        file = by_path.get(typed) or by_path.get(typed.removeprefix("objects/"))
        # A transfer may have been put in a folder of its own, when several made one package.
        if not file and len(namesakes) == 1:
            ending = "/" + typed.removeprefix("objects/")
            file = next((f for f in namesakes for e in _paths_of(f) if e.endswith(ending)), None)
        if file and row.cell(1):
            file.ref_ids = tuple(dict.fromkeys((*file.ref_ids, row.cell(1))))
        elif not file and "refid" not in header_key(row.cell(1)):
            lost.append(row)
    if lost:
        record.warnings += (
            Message(
                "{0} names files that the package lacks: {1}; the first is {2}, in row {3}",
                *(NAME, len(lost), lost[0].cell(0), lost[0].number),
            ),
        )


def missing_list(href: str) -> Message:
    return Message("{0} is in the METS but not in the package, so it ties nothing", href)


def _paths_of(file: FileRecord) -> tuple[str, str]:
    deposited = f"{file.folder}/{file.name}" if file.folder else file.name
    return loosely(deposited), loosely(file.href).removeprefix("objects/")
