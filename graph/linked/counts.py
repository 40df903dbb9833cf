"""Counts the public graph's triples, classes and properties, once for each generation.

The store would take seconds over each of these questions, which clients ask first.
"""

import re
from collections import Counter
from pathlib import Path

import msgspec
from filelock import FileLock, Timeout
from msgspec import Struct

from ...mappings.rules.vocabulary import PREFIXES
from ...sources.errors import Busy
from ..reading.reader import Reader
from ..store.database import decompress, storage_faults

_COUNTS_FILE = "counts.json"
_WAIT_SECONDS = 2
_PROPERTY = re.compile(rb"\n[^ ]+ <([^>]+)")
_CLASS = re.compile(rb"\n[^ ]+ <%stype> <([^>]+)" % re.escape(PREFIXES["rdf"]).encode())


class GraphCounts(Struct):
    snapshot: str
    #: By IRI: how many things each class has, and how many triples each property.
    classes: dict[str, int]
    properties: dict[str, int]

    @property
    def triples(self) -> int:
        return sum(self.properties.values())


def graph_counts(reader: Reader, folder: Path) -> GraphCounts:
    """The public graph's counts, made on first use after a change and saved across restarts."""
    assert not reader.staff, "the counts are shared, so only a public reader may make them"
    reader.graph.check_is_current()
    return reader.remembered("counts", lambda: _saved_or_counted(reader, folder / "cache"))


def _saved_or_counted(reader: Reader, folder: Path) -> GraphCounts:
    path = folder / _COUNTS_FILE
    try:
        with FileLock(folder / "counts.lock", timeout=_WAIT_SECONDS), storage_faults(folder):
            counts = _saved(path)
            if counts is None or counts.snapshot != reader.graph.snapshot.name:
                counts = _counted(reader)
                path.write_bytes(msgspec.json.encode(counts))
            return counts
    except Timeout:
        raise Busy("the graph is being counted; try again in a moment") from None


def _saved(path: Path) -> GraphCounts | None:
    try:
        return msgspec.json.decode(path.read_bytes(), type=GraphCounts)
    except (FileNotFoundError, msgspec.DecodeError):
        return None


def _counted(reader: Reader) -> GraphCounts:
    classes: Counter[bytes] = Counter()
    properties: Counter[bytes] = Counter()
    for (block,) in reader.index.execute("SELECT open FROM block WHERE open <> x''"):
        lines = b"\n" + decompress(block)
        properties.update(_PROPERTY.findall(lines))
        classes.update(_CLASS.findall(lines))
    return GraphCounts(reader.graph.snapshot.name, _by_iri(classes), _by_iri(properties))


def _by_iri(counts: Counter[bytes]) -> dict[str, int]:
    return {iri.decode(): counts[iri] for iri in sorted(counts)}
