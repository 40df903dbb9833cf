"""Archives of any members, sound or not, in each form that a package may take."""

import bz2
import gzip
import hashlib
import io
import subprocess
import tarfile
import zipfile

import py7zr

from fondsgraph.sources.containers.opening import open_container
from fondsgraph.sources.retrieval.stored_file import StoredFile
from support.environment import program

_SEVEN_ZIP_FILTERS = {
    "7z-bzip2": py7zr.FILTER_BZIP2,
    "7z-lzma": py7zr.FILTER_LZMA,
    "7z-copy": py7zr.FILTER_COPY,
}
ARCHIVE_FORMS = ("zip", "tar", "tar.gz", "tar.bz2", *_SEVEN_ZIP_FILTERS)
FORMS = ("folder", *ARCHIVE_FORMS)


def pack(path, form, members):
    """Writes members, by name, to a path that need not say what it holds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if form == "folder":
        for name, data in members.items():
            (path / name).parent.mkdir(parents=True, exist_ok=True)
            (path / name).write_bytes(data)
    elif form == "zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, data in members.items():
                archive.writestr(name, data)
    elif form in _SEVEN_ZIP_FILTERS:
        options = {"preset": 1} if form == "7z-lzma" else {}
        with py7zr.SevenZipFile(
            path, "w", filters=[{"id": _SEVEN_ZIP_FILTERS[form], **options}]
        ) as archive:
            for name, data in members.items():
                archive.writestr(data, name)
    else:
        compress = {"tar": bytes, "tar.gz": gzip.compress, "tar.bz2": _in_many_streams}[form]
        path.write_bytes(compress(_tar(members)))
    return path


def seven_zip(tmp_path, members, *options):
    """An archive as the `7z` program writes it."""
    folder = pack(tmp_path / "in", "folder", members)
    command = [program("7z"), "a", *options, tmp_path / "made.7z", "."]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return tmp_path / "made.7z"


def contents(path, wanted=lambda name: True, offsets_folder=None):
    members = open_container(path, offsets_folder).scan(wanted)
    return {member.name: member.stream.read() for member in members}


def _tar(members):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        for name, data in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return buffer.getvalue()


def _in_many_streams(data):
    """As pbzip2 writes."""
    step = len(data) // 7 + 1
    return b"".join(bz2.compress(data[at : at + step]) for at in range(0, len(data), step))


def stored(path, member, data):
    name = member.rpartition("/")[2]
    return StoredFile(
        str(path), member, name, len(data), "sha256", hashlib.sha256(data).hexdigest()
    )


def stored_files(path, record):
    return [
        StoredFile(str(path), record.root + f.href, f.name, f.size, f.algorithm, f.digest)
        for f in record.files
    ]
