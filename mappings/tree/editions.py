"""Tells which files are exports of one finding aid, and when each says that it was made."""

import re

from ..model.records import DescriptionRecord
from ..values.times import utc_time

_OF_MAKING = ("ead:creation", "ead:revisiondesc")
_TIME = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d)?(?: ?[+-]\d\d:?\d\d)?)?")
_TITLES = ("ead:unittitle", "atom:title")


def family_of_exports(record: DescriptionRecord) -> str:
    """What all exports of a finding aid have in common; "" for any other description."""
    if record.kind not in ("ead", "atom") or not record.components:
        return ""
    top = record.components[0]
    name = top.identifier or next((e.text for e in top.values if e.field in _TITLES), "")
    return name and "\n".join(("export", record.kind, record.own_id, name))


def stated_time(record: DescriptionRecord) -> str:
    """The latest time at which its header says that it was made or revised; or ""."""
    said = (e for top in record.components[:1] for e in top.values if e.field in _OF_MAKING)
    texts = (text for e in said for text in (e.text, e.normal, *(t for _, t in e.attributes)))
    return max((utc_time(time) for text in texts for time in _TIME.findall(text)), default="")
