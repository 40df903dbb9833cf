"""Reads the triples that an audience may see: by pattern, or by the thing that owns them."""

from collections.abc import Iterator

from pyoxigraph import NamedNode, Triple

from ..access.dataset import dataset
from ..reading.reader import Reader
from ..store.blocks import lines_of


def node(reader: Reader, kind: str, identifier: str) -> NamedNode:
    return NamedNode(reader.mapping.vocabulary.iri(kind, identifier))


def term(reader: Reader, name: str) -> NamedNode:
    return NamedNode(reader.mapping.vocabulary.expand(name))


def matching(
    reader: Reader,
    subject: NamedNode | None = None,
    predicate: NamedNode | None = None,
    value: NamedNode | None = None,
) -> Iterator[Triple]:
    """Yields the visible triples that fit a pattern, in an order that holds for the generation."""
    store = reader.graph.snapshot.store
    for graph in dataset(reader.staff)["default_graph"]:
        for quad in store.quads_for_pattern(subject, predicate, value, graph):
            yield quad.triple


def owned(reader: Reader, owner: str) -> list[str]:
    """The N-Triples lines, without dots, of `unit:<path>`, `package:<uuid>` or `heading:<name>`.

    A unit's come with those of its context.
    """
    reader.graph.check_is_current()
    context = f"context:{owner.removeprefix('unit:')}" if owner.startswith("unit:") else owner
    query = f"SELECT {_columns(reader)} FROM block WHERE owner IN (?, ?)"
    rows = reader.rows(query, owner, context)
    return [line for row in rows for block in row for line in lines_of(block)]


def all_owned(reader: Reader) -> Iterator[list[str]]:
    """The whole graph, an owner at a time."""
    reader.graph.check_is_current()
    rows = reader.index.execute(f"SELECT {_columns(reader)} FROM block ORDER BY owner")
    return ([line for block in row for line in lines_of(block)] for row in rows)


def _columns(reader: Reader) -> str:
    return "open, closed" if reader.staff else "open"
