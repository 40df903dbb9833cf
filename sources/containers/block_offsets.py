"""Remembers where the bzip2 blocks of a 7z begin, so that any file in it can be read at once.

The offsets lie in the catalogue, outside its cache. An archive's are filed under the checksum of
its own index, which holds the size and CRC of everything in it: a moved archive keeps them, and a
changed one cannot find them.
"""

import threading
import uuid
import zlib
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import msgspec
from cachetools import LRUCache

from .bzip2_blocks import Offset

OFFSETS_FOLDER = "offsets"

_Streams = dict[int, list[Offset]]
#: Those of the latest archives whose offsets could not be written, by folder and identity.
_unsaved: LRUCache[tuple[Path | None, str], bytes] = LRUCache(64)
_lock = threading.Lock()
#: The folders in which this process must not write.
read_only: set[Path] = set()


@dataclass
class BlockOffsets:
    """The known block offsets of one archive. A worker can send them to be saved elsewhere."""

    #: The checksum of the archive's index.
    identity: str
    #: By where each bzip2 stream begins in the archive.
    streams: _Streams = field(default_factory=dict)

    @classmethod
    def load(cls, folder: Path | None, identity: str) -> "BlockOffsets":
        """Loads an archive's offsets; empty if none were saved, or if their file is damaged."""
        return cls(identity, load_offsets(folder, identity, _Streams) or {})

    def save(self, folder: Path | None) -> None:
        """Adds these offsets to the saved ones. They only save time, so failing is no error."""
        if not folder:
            return
        saved = self.load(folder, self.identity).streams
        merged = saved | {
            start: sorted({*offsets, *saved.get(start, ())})
            for start, offsets in self.streams.items()
            # A stream's two ends are always known.
            if len(offsets) > 2
        }
        if merged != saved:
            save_offsets(folder, self.identity, merged)


def load_offsets(folder: Path | None, identity: str, kind: Any) -> Any:
    """What was saved for an archive, as that type; None if nothing was, or if it is damaged."""
    with _lock:
        packed = _unsaved.get((folder, identity))
    with suppress(OSError, zlib.error, msgspec.DecodeError):
        if folder:
            packed = packed or _path(folder, identity).read_bytes()
            return msgspec.msgpack.decode(zlib.decompress(packed), type=kind)
    return None


def save_offsets(folder: Path, identity: str, offsets: object) -> None:
    packed = zlib.compress(msgspec.msgpack.encode(offsets))
    if folder in read_only or not _write(folder, identity, packed):
        with _lock:
            _unsaved[folder, identity] = packed


def _write(folder: Path, identity: str, packed: bytes) -> bool:
    path = _path(folder, identity)
    draft = path.with_name(f".{uuid.uuid4().hex}")
    try:
        # Not its parents: a cluster's worker may be on a machine without the catalogue.
        folder.mkdir(exist_ok=True)
        path.parent.mkdir(exist_ok=True)
        draft.write_bytes(packed)
        draft.replace(path)
    except OSError:
        with suppress(OSError):
            draft.unlink()
        return False
    return True


def _path(folder: Path, identity: str) -> Path:
    return folder / identity[:2] / identity
