"""The layout of an Archivematica transfer, which a folder or a bag may have: `objects` beside
`metadata` and `logs`."""

import re
from collections.abc import Collection, Iterable

from ...values.paths import parent_of

OBJECTS, METADATA = "objects", "metadata"
#: The sheets that Archivematica reads from a transfer.
SHEET_NAME = re.compile(
    r"metadata\.(csv|json|tsv|xlsx|ods)|rights\.csv|archivesspaceids\.csv", re.IGNORECASE
)

_SUBMISSION = "submissionDocumentation"
_SUPPORTING = {METADATA: METADATA, "logs": "logs", "processingmcp.xml": METADATA}


def top_of(sheet: str) -> str:
    """The folder whose files a sheet describes: its own, or that above `metadata`."""
    folder = parent_of(sheet)
    return parent_of(folder) if folder.rpartition("/")[2].lower() == METADATA else folder


def transfer_tops(folders: Iterable[str], sheets: Iterable[str]) -> set[str]:
    """The folders that are laid out as transfers, given the paths of all folders and sheets."""
    found: dict[str, set[str]] = {OBJECTS: set(), METADATA: set()}
    for folder in folders:
        found.get(folder.rpartition("/")[2].lower(), set()).add(parent_of(folder))
    described = {top_of(each) for each in sheets if SHEET_NAME.fullmatch(each.rpartition("/")[2])}
    return (found[OBJECTS] & found[METADATA]) | described


def shown_folder(folder: str, tops: Collection[str]) -> str:
    """A folder's path without the `objects` of any transfer."""
    if OBJECTS not in folder.lower():
        return folder
    names = folder.split("/")
    return "/".join(
        name
        for depth, name in enumerate(names)
        if name.lower() != OBJECTS or "/".join(names[:depth]) not in tops
    )


def use_of(path: str, tops: Collection[str]) -> str:
    """Whether a file is an `original`, or what else. Deeds of gift lie among the others."""
    names = path.split("/")
    if _SUBMISSION.lower() in map(str.lower, names[:-1]):
        return _SUBMISSION
    for depth, name in enumerate(names) if tops else ():
        if name.lower() in _SUPPORTING and "/".join(names[:depth]) in tops:
            return _SUPPORTING[name.lower()]
    return "original"
