"""Turns query results and triples into plain Python values and rdflib graphs."""

from collections.abc import Callable, Mapping
from datetime import date, datetime
from typing import TYPE_CHECKING, Any

from pyoxigraph import Literal, NamedNode, QuerySolutions, Triple

from ...mappings.rules.vocabulary import PREFIXES
from ...sources.errors import BadInput
from ..reading.reader import Reader
from ..sparql.execute import evaluate, failure
from .answering import with_words
from .syntaxes import document

if TYPE_CHECKING:
    import rdflib

_CONVERSIONS: dict[str, Callable[[str], Any]] = {
    "integer": int,
    "decimal": float,
    "double": float,
    "float": float,
    "boolean": lambda text: text in ("true", "1"),
    "date": date.fromisoformat,
    "dateTime": datetime.fromisoformat,
}


def select(reader: Reader, sparql: str) -> list[dict[str, Any]]:
    store, prefixes = reader.graph.snapshot.store, reader.prefixes
    solutions = with_words(
        reader, sparql, lambda text: evaluate(store, text, prefixes=prefixes, staff=reader.staff)
    )
    if not isinstance(solutions, QuerySolutions):
        raise BadInput("`select` takes a SELECT query; `query` takes the other forms")
    names = [variable.value for variable in solutions.variables]
    try:
        return [{name: _plain(row[name]) for name in names} for row in solutions]
    except (RuntimeError, OSError) as error:
        raise failure(error) from None


def rdflib_graph(triples: list[Triple], prefixes: Mapping[str, str]) -> "rdflib.Graph":
    # Importing rdflib takes longer than most commands do.
    import rdflib

    return rdflib.Graph().parse(data=document(triples, "ttl", prefixes), format="turtle")


def _plain(term: object) -> Any:
    if isinstance(term, Literal):
        convert = _CONVERSIONS.get(term.datatype.value.removeprefix(PREFIXES["xsd"]), str)
        try:
            return convert(term.value)
        except ValueError:
            return term.value
    if isinstance(term, NamedNode):
        return term.value
    return None if term is None else str(term)
