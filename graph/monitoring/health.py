"""Tells the catalogue's health from the worker's last report, and so asks no store itself."""

import shutil
import time
from contextlib import suppress
from pathlib import Path

import msgspec
from msgspec.structs import astuple

from ...sources.errors import Message
from ..results.health import Check, Health
from ..settings import Settings
from ..store.ownership import hand_over
from ..store.packing import pack, unpacker
from ..store.turns import has_worker

WORKER, REFRESH, STORE, EXTERNAL_STORE = "worker", "refresh", "store", "external-store"
DISK, IN_USE, LOSSES = "disk", "in-use", "losses"
CHECKS = (WORKER, REFRESH, STORE, EXTERNAL_STORE, DISK, IN_USE, LOSSES)
REPORT_FILE = "health.msgpack"

_SILENCE_SECONDS = 60


class _Reported(Check, frozen=True):
    """Is read with its detail as a message, which pages translate."""

    detail: Message = Message()  # type: ignore[assignment]


_decode = unpacker(list[_Reported]).decode


def health_of(folder: Path, settings: Settings) -> Health:
    free, least = shutil.disk_usage(folder).free >> 20, settings.min_free_mb
    detail = Message("{0} MB are free, and min_free_mb is {1}", free, least)
    return Health([*reported(folder), Check(DISK, free >= least, detail)])


def reported(folder: Path) -> list[Check]:
    """What the worker has just found. An old report says only that the worker has failed."""
    if not has_worker(folder):
        return [Check(WORKER, False, Message("no worker runs, so no store is checked"))]
    path = folder / REPORT_FILE
    with suppress(OSError, msgspec.DecodeError):
        if time.time() - path.stat().st_mtime < _SILENCE_SECONDS:
            return [Check(*astuple(each)) for each in _decode(path.read_bytes())]
    return [Check(WORKER, False, Message("the worker has not reported in the last minute"))]


def save_report(folder: Path, checks: list[Check]) -> None:
    """The caller holds the worker's lock."""
    draft = folder / f"{REPORT_FILE}.part"
    draft.write_bytes(pack(checks))
    hand_over(folder, draft)
    draft.replace(folder / REPORT_FILE)
