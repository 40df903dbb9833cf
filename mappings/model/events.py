"""Interprets the types, outcomes and times of PREMIS events, whichever system worded them."""

from functools import lru_cache

from ...sources.errors import Message
from ..values.times import utc_time

FIXITY_CHECK = "fixity check"
#: What may become of a file in a plain folder.
HASHED, MOVED = "message digest calculation", "filename change"
REPLACED, DELETED = "modification", "deletion"
#: The note of a replacement that nothing tells from rot.
SAME_SIZE = Message("it has other bytes of the same size; if nobody replaced it, it is damaged")

# Codes of the Library of Congress event types.
_EVENT_TYPES = {
    "compression": "com",
    "creation": "cre",
    "decompression": "dec",
    "deletion": "del",
    "filename change": "fil",
    "name cleanup": "fil",
    FIXITY_CHECK: "fix",
    "format identification": "for",
    "ingestion": "ing",
    "message digest calculation": "mes",
    "metadata extraction": "mee",
    "migration": "mig",
    REPLACED: "mod",
    "normalization": "nor",
    "replication": "rep",
    "unpacking": "unp",
    "validation": "val",
    "virus check": "vir",
}


def event_type(kind: str) -> str:
    return _EVENT_TYPES.get(kind.lower(), "")


@lru_cache(maxsize=64)
def is_fixity_check(kind: str) -> bool:
    return kind.lower() == FIXITY_CHECK


@lru_cache(maxsize=64)
def has_failed(outcome: str) -> bool:
    return outcome.lower().startswith(("fail", "error", "negative"))


def has_passed(outcome: str) -> bool:
    return outcome.lower().startswith(("pass", "success", "positive"))


@lru_cache(maxsize=1024)
def instant(text: str) -> str:
    """An event's time as an `xsd:dateTime` in UTC; "" if it cannot be read."""
    time = utc_time(text)
    return time and f"{time}Z"
