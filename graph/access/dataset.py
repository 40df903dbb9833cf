"""Chooses the graphs that a query sees: open triples for all, closed ones for staff."""

from typing import Any

from pyoxigraph import DefaultGraph, NamedNode

CLOSED_GRAPH = NamedNode("urn:fondsgraph:closed")


def dataset(staff: bool) -> dict[str, Any]:
    """Arguments for `Store.query` that override whatever FROM and GRAPH say."""
    closed = [CLOSED_GRAPH] if staff else []
    return {"default_graph": [DefaultGraph(), *closed], "named_graphs": closed}
