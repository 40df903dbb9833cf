"""Which triples a query may see. Open ones are in the default graph, closed ones in their own."""

from typing import Any

from pyoxigraph import DefaultGraph, NamedNode

CLOSED_GRAPH = NamedNode("urn:fondsgraph:closed")


def dataset(staff: bool) -> dict[str, Any]:
    """Arguments for `Store.query` that override whatever FROM and GRAPH say."""
    closed = [CLOSED_GRAPH] if staff else []
    return {"default_graph": [DefaultGraph(), *closed], "named_graphs": closed}
