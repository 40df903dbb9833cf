"""Writes a package as a BagIt bag, in any of the forms found in an AIP store."""

import bz2
import gzip
import io
import shutil
import tarfile
import zipfile
from collections.abc import Callable
from functools import partial
from hashlib import sha256
from pathlib import Path

from .mets import mets_document
from .model import SamplePackage, bag_name, packed_files

#: Content by path.
_Members = dict[str, bytes]

#: Members carry a fixed time (in 2020), so that a package is the same bytes on every run.
_MEMBER_TIME = 1_603_411_374
_BZIP2_STREAM = 900_000


def write_package(
    package: SamplePackage, store: Path, form: str = "folder", *, payloads: bool = True
) -> Path:
    """Write the package under its eight UUID folders, replacing it if there, and return its path.

    `form` is one of FORMS; `mets` writes the METS alone. Without `payloads` the bag lists its
    files but holds only the METS.
    """
    if form not in FORMS:
        raise ValueError(f"unknown form {form!r}: use one of {', '.join(FORMS)}")
    digits = package.uuid.replace("-", "")
    folder = Path(store, *(digits[start : start + 4] for start in range(0, 32, 4)))
    folder.mkdir(parents=True, exist_ok=True)
    if form == "mets":
        path = folder / f"METS.{package.uuid}.xml"
        path.write_bytes(mets_document(package, packed_files(package)))
        return path
    suffix, write = _WRITERS[form]
    name = bag_name(package)
    path = folder / f"{name}{suffix}"
    write(path, {f"{name}/{member}": data for member, data in _bag(package, payloads).items()})
    return path


def _bag(package: SamplePackage, payloads: bool) -> _Members:
    files = packed_files(package)
    data = {f"data/METS.{package.uuid}.xml": mets_document(package, files)}
    data |= {f"data/{stored.path}": stored.file.content for stored in files}
    tags = {
        "bagit.txt": b"BagIt-Version: 0.97\nTag-File-Character-Encoding: UTF-8\n",
        "bag-info.txt": (
            f"Bagging-Date: {package.created[:10]}\n"
            f"External-Identifier: {package.uuid}\n"
            f"Payload-Oxum: {sum(map(len, data.values()))}.{len(data)}\n"
        ).encode(),
        "manifest-sha256.txt": _manifest(data),
    }
    tags["tagmanifest-sha256.txt"] = _manifest(tags)
    for stored in files:
        if stored.file.absent or not payloads:
            del data[f"data/{stored.path}"]
    return dict(sorted((tags | data).items()))


def _manifest(members: _Members) -> bytes:
    lines = (f"{sha256(data).hexdigest()}  {name}\n" for name, data in members.items())
    return "".join(lines).encode()


def _write_folder(path: Path, members: _Members) -> None:
    if path.exists():
        shutil.rmtree(path)
    for folder in {name.rpartition("/")[0] for name in members}:
        (path.parent / folder).mkdir(parents=True, exist_ok=True)
    for name, data in members.items():
        (path.parent / name).write_bytes(data)


def _write_tar(path: Path, members: _Members, compress: Callable[[bytes], bytes] = bytes) -> None:
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        for name, data in members.items():
            entry = tarfile.TarInfo(name)
            entry.size, entry.mtime = len(data), _MEMBER_TIME
            archive.addfile(entry, io.BytesIO(data))
    path.write_bytes(compress(buffer.getvalue()))


def _bzip2_streams(data: bytes) -> bytes:
    """Several streams end to end, as pbzip2 writes them."""
    size = min(_BZIP2_STREAM, len(data) // 2)
    return b"".join(bz2.compress(data[at : at + size]) for at in range(0, len(data), size))


def _write_zip(path: Path, members: _Members) -> None:
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)


def _write_7z(path: Path, members: _Members, method: str) -> None:
    import py7zr  # Slow to load, and most callers write folders.
    from py7zr.helpers import ArchiveTimestamp

    filters = {
        "bzip2": {"id": py7zr.FILTER_BZIP2},
        "lzma": {"id": py7zr.FILTER_LZMA, "preset": 1},
        "copy": {"id": py7zr.FILTER_COPY},
    }
    time = ArchiveTimestamp.from_datetime(_MEMBER_TIME)
    with py7zr.SevenZipFile(path, "w", filters=[filters[method]]) as archive:
        for name, data in members.items():
            archive.writestr(data, name)
        for entry in archive.files.files_list:
            entry.update(creationtime=time, lastwritetime=time, lastaccesstime=time)


_WRITERS: dict[str, tuple[str, Callable[[Path, _Members], None]]] = {
    "folder": ("", _write_folder),
    "7z": (".7z", partial(_write_7z, method="bzip2")),
    "7z-lzma": (".7z", partial(_write_7z, method="lzma")),
    "7z-copy": (".7z", partial(_write_7z, method="copy")),
    "tar": (".tar", _write_tar),
    "tar.gz": (".tar.gz", partial(_write_tar, compress=partial(gzip.compress, mtime=0))),
    "tar.bz2": (".tar.bz2", partial(_write_tar, compress=_bzip2_streams)),
    "zip": (".zip", _write_zip),
}
FORMS = (*_WRITERS, "mets")
