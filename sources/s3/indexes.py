"""Keeps the bytes that list an archive in S3, so that one of its files costs only its own.

They are a tar's headers, which lie scattered through it, or the index of a zip or a 7z. They are
noted as the archive's usual reader asks for them, and kept with the catalogue's other offsets.
"""

import hashlib
from contextlib import suppress
from pathlib import Path

from ..containers.block_offsets import load_offsets, save_offsets
from ..containers.opening import TAR, archive_media_type, open_container
from ..containers.tar import TarContainer
from ..errors import BadInput
from .objects import S3Path

#: A smaller object is fetched in a few requests anyway.
_WORTH_KEEPING_BYTES = 1 << 20


def with_index(path: S3Path, offsets_folder: Path | None) -> S3Path:
    """Gives an archive its saved index, or else fetches that and saves it."""
    status = path.stat()
    if status.st_size < _WORTH_KEEPING_BYTES:
        return path
    identity = hashlib.sha256(f"{status.st_size} {status.version} {path}".encode()).hexdigest()
    if saved := load_offsets(offsets_folder, identity, dict[int, bytes]):
        path.known = saved
        return path
    path.is_noting = True
    # Whoever opens it next meets the same damage, and reports it.
    with suppress(BadInput):
        if _list(path) and offsets_folder:
            save_offsets(offsets_folder, identity, path.known)
    path.is_noting = False
    return path


def _list(path: S3Path) -> bool:
    """Lists an archive, unless that means decompressing it."""
    if archive_media_type(path) == TAR:
        # Opening it as usual would first hop over the same headers, to see whether it is whole.
        return bool(TarContainer(path).names())
    container = open_container(path)
    return bool(container and container.indexed and container.names())
