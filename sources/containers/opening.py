"""Opens a path as a folder, tar, zip or 7z, telling them apart by content and not by name."""

import bz2
import gzip
import lzma
import re
import stat
from contextlib import nullcontext
from pathlib import Path

from ..errors import BadInput, Message
from . import faults
from .folder import FolderContainer
from .interface import Container
from .places import AnyPath
from .sevenzip import SevenZipContainer
from .tar import Opener, TarContainer, ends_early, is_tar_header
from .zip import ZipContainer

_HEAD_SIZE = 512

_SEVEN_ZIP = "application/x-7z-compressed"
_ZIP = "application/zip"
TAR = "application/x-tar"
_SIGNATURES = {
    _SEVEN_ZIP: re.compile(rb"7z\xbc\xaf\x27\x1c"),
    _ZIP: re.compile(rb"PK(?:\x03\x04|\x05\x06|\x07\x08)"),
    "application/gzip": re.compile(rb"\x1f\x8b\x08"),
    "application/x-bzip2": re.compile(rb"BZh[1-9]1AY&SY"),
    "application/x-xz": re.compile(rb"\xfd7zXZ\x00"),
}
_OPENERS: dict[str, Opener] = {
    "application/gzip": gzip.open,
    "application/x-bzip2": bz2.open,
    "application/x-xz": lzma.open,
}
# An OpenPGP message opens with a session key packet: tag and length, then version and algorithm.
_OPENPGP = re.compile(
    rb"-----BEGIN PGP MESSAGE-----"
    rb"|(?:\x84.|\x85..|\xc1[\x00-\xbf]|\xc1[\xc0-\xdf].)\x03.{8}[\x01\x02\x10\x12\x19\x1a]"
    rb"|[\x8c\xc3].[\x04-\x06][\x01-\x26]",
    re.DOTALL,
)


def open_container(path: AnyPath, offsets_folder: Path | None = None) -> Container | None:
    """The folder or archive at a path; None for a plain file. A 7z may use `offsets_folder`."""
    with faults.reading(path):
        mode = path.stat().st_mode
        if stat.S_ISDIR(mode):
            return FolderContainer(path) if isinstance(path, Path) else path.as_folder()
        if not stat.S_ISREG(mode):
            raise BadInput("{0} is neither a file nor a folder", path)
        head = _head(path)
        kind = _archive_type(head)
        if kind == TAR:
            if ends_early(path):
                raise faults.truncated(path)
            return TarContainer(path)
        if kind == _SEVEN_ZIP:
            return SevenZipContainer(path, offsets_folder)
        if kind == _ZIP:
            return ZipContainer(path)
        if (opener := _OPENERS.get(kind)) and is_tar_header(_head(path, opener)):
            return TarContainer(path, opener)
        if _OPENPGP.match(head):
            raise faults.encrypted(path, Message("with GPG"))
    return None


def archive_media_type(path: AnyPath) -> str:
    """The media type of an archive file; empty for any other file."""
    return _archive_type(_head(path))


def _archive_type(head: bytes) -> str:
    # A tar opens with a member's name, which may look like any signature.
    if is_tar_header(head):
        return TAR
    return next((kind for kind, signature in _SIGNATURES.items() if signature.match(head)), "")


def _head(path: AnyPath, opener: Opener = nullcontext) -> bytes:
    with path.open("rb") as packed, opener(packed) as stream:
        return stream.read(_HEAD_SIZE)
