"""What Archivematica makes of a `metadata.csv`'s headers, and of a `metadata.json`."""

import json
import re

from ....sources.decoding import decode
from ....sources.errors import BadInput, Message
from ....sources.limits import refuse_over
from ...model.facts import printable
from ..common.sheets import MAX_SHEET_BYTES, Row, Sheet

MAX_COLUMNS = 1000
PATH_HEADERS = ("filename", "parts")

_AS_READ = re.compile(r"dc(?:terms)?\.(.*)", re.DOTALL)


def json_sheet(data: bytes, name: str) -> Sheet:
    """`metadata.json` as the sheet that Archivematica turns it into."""
    refuse_over(len(data), MAX_SHEET_BYTES, name, Message("a table"))
    try:
        entries = json.loads(decode(data, name).text)
    except (ValueError, RecursionError) as error:
        raise BadInput("{0} is not valid JSON: {1}", name, error) from None
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise BadInput("{0} must be a list of objects, one for each file", name)
    cells = [
        {
            ("filename" if key in PATH_HEADERS else printable(key), index): printable(str(each))
            for key, value in entry.items()
            for index, each in enumerate(value if isinstance(value, list) else [value])
            if each is not None
        }
        for entry in entries
    ]
    keys = [("filename", 0), *sorted({key for row in cells for key in row} - {("filename", 0)})]
    if len(keys) > MAX_COLUMNS:
        raise BadInput("{0} is over the limit of {1} columns", name, MAX_COLUMNS)
    table = [[key for key, _ in keys], *([row.get(key, "") for key in keys] for row in cells)]
    return Sheet(name, [Row(at, tuple(row)) for at, row in enumerate(table, 1)], "utf-8", ",")


def element_of(header: str) -> tuple[str, bool]:
    """The name of the element that a header becomes, and whether it is Dublin Core."""
    if term := _AS_READ.fullmatch(header):
        return term[1].rpartition(".")[2], True
    return custom_name(header), False


def custom_name(header: str) -> str:
    return re.sub(r"\W+", "_", header).strip("_").lower()
