"""Plain folders and bags to ingest, and ways to change them as people and disks do."""

import hashlib
import os

from fondsgraph.graph import Filters

FONDS = "BR XXAMVS P"
SHEET = "Código,Título,Arquivo,Pasta,Publication status\n"


def coded(dossier, ending="txt"):
    """The name of a file that its code places."""
    return f"BR_XXAMVS_P_0_0_{dossier:04}_m0001de0001.{ending}"


def write(folder, files):
    """Writes files by their paths. A list gives each its own path as its content."""
    files = files if isinstance(files, dict) else {path: path for path in files}
    for path, content in files.items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def move(folder, old, new):
    (folder / new).parent.mkdir(parents=True, exist_ok=True)
    (folder / old).rename(folder / new)


def swap(folder, one, other):
    for old, new in ((one, "swapping"), (other, one), ("swapping", other)):
        move(folder, old, new)


def replace(path, content):
    """Writes other bytes a minute later, as a test is quicker than a disk's clock."""
    time = path.stat().st_mtime_ns + 60 * 10**9
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    os.utime(path, ns=(time, time))


def rot(path):
    """Changes a byte, and neither size nor time."""
    before, content = path.stat(), path.read_bytes()
    path.write_bytes(bytes([content[0] ^ 1]) + content[1:])
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def write_bag(folder, files, info="", algorithm="sha256"):
    write(folder / "data", files)
    payload = sorted(path for path in (folder / "data").rglob("*") if path.is_file())
    lines = (
        f"{hashlib.new(algorithm, path.read_bytes()).hexdigest()}  {path.relative_to(folder)}\n"
        for path in payload
    )
    tags = {
        "bagit.txt": "BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n",
        f"manifest-{algorithm}.txt": "".join(lines),
        "bag-info.txt": info,
    }
    return write(folder, tags)


def rows(catalogue, *, staff=True):
    """The originals by name."""
    with catalogue.view(staff=staff) as view:
        return {row.file: row for row in view.find_all(Filters())}


def unit_titled(catalogue, title):
    with catalogue.view(staff=True) as view:
        (unit,) = (each.unit for each in view.tree() if each.title == title)
    return unit
