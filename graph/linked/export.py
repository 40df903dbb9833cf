"""Exports the graph, or one subtree of it, as RDF, and keeps the public graph's dump."""

import gzip
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import BinaryIO

from filelock import FileLock, Timeout

from ...mappings.rdf.triples import Terms
from ...sources.errors import Busy
from ..reading import packages, tree
from ..reading.reader import Reader
from ..store.database import storage_faults
from ..store.index import AT_OR_BELOW
from .statements import all_owned, owned
from .syntaxes import ntriples, triples_in, written

_LINES_A_BATCH = 5000
_DUMP_WAIT_SECONDS = 5
_FILES_ELSEWHERE = f"""
    SELECT uuid FROM holdings JOIN units ON units.id = unit JOIN files ON holding = holdings.id
    WHERE package = ?2 AND NOT {AT_OR_BELOW}"""


def export_graph(reader: Reader, form: str, unit: str = "") -> Iterator[bytes]:
    """Streams as RDF all that the reader may see, or a unit with all below it and what they use."""
    reader.graph.check_is_current()
    owners = _subtree(reader, tree.summary(reader, unit).unit) if unit else all_owned(reader)
    documents = map(ntriples, _batches(owners))
    if form == "nt":
        return documents
    return written(map(triples_in, documents), form, reader.prefixes)


def open_dump(reader: Reader, folder: Path) -> BinaryIO:
    """The public graph as gzipped N-Triples. The first to ask after a change has it made."""
    assert not reader.staff, "dumps are shared, so only a public reader may make one"
    dumps = folder / "cache" / "dumps"
    path = dumps / f"{reader.graph.snapshot.name}.nt.gz"
    try:
        with storage_faults(folder):
            dumps.mkdir(parents=True, exist_ok=True)
        with FileLock(f"{dumps}.lock", timeout=_DUMP_WAIT_SECONDS), storage_faults(folder):
            if not path.exists():
                for old in dumps.iterdir():
                    old.unlink()
                _write_dump(reader, path)
            return path.open("rb")
    except Timeout:
        raise Busy("the dump is being made; try again in a few minutes") from None


def _write_dump(reader: Reader, path: Path) -> None:
    draft = path.with_suffix(".part")
    with draft.open("wb") as file, gzip.GzipFile("dump.nt", "wb", 4, file, mtime=0) as stream:
        stream.writelines(export_graph(reader, "nt"))
    draft.replace(path)


def _batches(owners: Iterable[list[str]]) -> Iterator[list[str]]:
    lines = chain.from_iterable(owners)
    while batch := list(islice(lines, _LINES_A_BATCH)):
        yield batch


def _subtree(reader: Reader, path: str) -> Iterator[list[str]]:
    terms, headings = Terms(reader.mapping.vocabulary), set()
    for owner, lines in _units_and_packages(reader, path):
        yield lines
        # A closed or absent file's headings are among the owner's too.
        values = {line.rpartition(" ")[2] for line in lines}
        mentioned = reader.rows("SELECT heading FROM mentions WHERE owner = ?", owner)
        headings.update(name for (name,) in mentioned if terms.heading(name) in values)
    for heading in sorted(headings):
        yield owned(reader, f"heading:{heading}")


def _units_and_packages(reader: Reader, path: str) -> Iterator[tuple[str, list[str]]]:
    query = f"SELECT 'unit:' || path FROM units WHERE {AT_OR_BELOW} ORDER BY path"
    for (owner,) in reader.index.execute(query, (path,)):
        yield owner, owned(reader, owner)
    for uuid in packages.within(reader, path):
        lines = owned(reader, f"package:{uuid}")
        if elsewhere := _files_elsewhere(reader, uuid, path):
            lines = [line for line in lines if _document_of(line) not in elsewhere]
        yield f"package:{uuid}", lines


def _files_elsewhere(reader: Reader, package: str, path: str) -> set[str]:
    """The IRIs of a package's originals that lie outside a unit, and of their derivatives."""
    uuids = {uuid for (uuid,) in reader.rows(_FILES_ELSEWHERE, path, package)}
    if uuids:
        uuids |= {f.uuid for f in packages.record(reader, package).files if f.original in uuids}
    return {reader.mapping.vocabulary.iri("file", uuid) for uuid in uuids}


def _document_of(line: str) -> str:
    """The IRI of a line's subject, without its fragment."""
    return line[1 : line.index(">")].partition("#")[0]
