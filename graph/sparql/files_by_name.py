"""Plans a query for the files of a branch in the order of their names, at which the engine is slow.

It would read every file below the unit, even for the first thousand, and would look both names up
again at each comparison of its sort. But each portion knows its first name, its last and its
count, and these tell which units can hold the first files.
"""

from collections.abc import Callable, Mapping
from itertools import accumulate, takewhile
from typing import Any, NamedTuple

from pyoxigraph import Literal, NamedNode, QueryResultsFormat, parse_query_results

from ...mappings.rules.vocabulary import PREFIXES
from .errors import QueryError
from .row_limit import RowLimit
from .tokens import at, iris_among, outermost, tokens_in

_PART_OF, _HAS_PART = (PREFIXES["dcterms"] + name for name in ("isPartOf", "hasPart"))
_NAME = f"{PREFIXES['premis']}originalName"
_UNIT = "?fondsgraph_unit"
_BESIDE_VARIABLES = ("DISTINCT", "WHERE")
_PORTIONS = """SELECT ?unit ?count ?first ?last WHERE {{
    {} dcterms:hasPart* ?unit . ?unit fg:portion ?portion .
    ?portion fg:count ?count ; fg:firstFileName ?first ; fg:lastFileName ?last }}"""

#: Guards and evaluates a query.
Run = Callable[[str], Any]


class _Query(NamedTuple):
    """`SELECT … { ?file dcterms:isPartOf+ <top> ; premis:originalName ?name … } ORDER BY ?name`"""

    variables: list[str]
    file: str
    top: NamedNode
    name: str
    #: The text before `?file`, and that between the top and ORDER BY.
    before: str
    after: str
    limit: int | None

    def unsorted(self, units: str) -> str:
        """The query for the files of the units that a pattern gives, in any order."""
        return f"{self.before} {units} {self.file} <{_PART_OF}> {_UNIT} {self.after}"


def planned(text: str, prefixes: Mapping[str, str], run: Run) -> Any:
    """The solutions of such a query; None for any other, or for one that has a fault."""
    query = _recognised(text, prefixes) if "originalName" in text else None
    if query is None:
        return None
    try:
        rows = _first_rows(query, run) or list(
            run(query.unsorted(f"{query.top} <{_HAS_PART}>* {_UNIT} ."))
        )
    except (QueryError, RuntimeError, OSError):  # The query itself will report it, at its place.
        return None
    rows.sort(key=lambda row: row[query.name[1:]].value)
    # Only a parser can make the engine's own kind of solutions.
    lines = ("\t".join("" if t is None else str(t) for t in row) for row in rows[: query.limit])
    table = "\n".join(["\t".join(f"?{each[1:]}" for each in query.variables), *lines, ""])
    return parse_query_results(table, QueryResultsFormat.TSV)


def _first_rows(query: _Query, run: Run) -> list[Any]:
    """The rows up to some name, if they are enough to fill the query's limit."""
    if not query.limit:
        return []
    portions = [tuple(row) for row in run(_PORTIONS.format(query.top))]
    if (cut := _name_reached_by(portions, query.limit)) is None:
        return []
    units = " ".join({str(unit) for unit, _, first, _ in portions if first.value <= cut})
    early = f"VALUES {_UNIT} {{ {units} }} FILTER ({query.name} <= {Literal(cut)})"
    rows = list(run(query.unsorted(early)))
    # The rest of the query may turn files away, so that later ones are wanted after all.
    return rows if len(rows) >= query.limit else []


def _name_reached_by(portions: list[tuple[Any, ...]], files: int) -> str | None:
    """A name at or before which there are surely so many files; None if there are fewer in all."""
    steps = sorted(
        step
        for _, count, first, last in portions
        for step in ((first.value, 1), (last.value, int(count.value) - 1))
    )
    sums = accumulate(count for _, count in steps)
    return next((name for (name, _), n in zip(steps, sums, strict=True) if n >= files), None)


def _recognised(text: str, prefixes: Mapping[str, str]) -> _Query | None:
    tokens = list(tokens_in(text))
    outer, limit = outermost(tokens), RowLimit(text).stated
    words = [token.text for token in outer]
    if not {"SELECT", "ORDER"} <= set(words):
        return None
    order, brace = words.index("ORDER"), len(list(takewhile(lambda t: t.text != "{", tokens)))
    head = outer[words.index("SELECT") + 1 : order]
    selected = [each for each in head if each.text not in _BESIDE_VARIABLES]
    variables = [each.text for each in selected]
    iris = dict(iris_among(tokens[: brace + 8], prefixes))
    file, _, plus, top, semicolon, _, name = (at(tokens, brace + n) for n in range(1, 8))
    is_fit = (
        (file.kind, plus.text, semicolon.text) == ("variable", "+", ";")
        and (iris.get(brace + 2), iris.get(brace + 6)) == (_PART_OF, _NAME)
        # No aggregate, no grouping and no `*`.
        and all(each.kind == "variable" for each in selected)
        and name.text in variables
        and words[order:] == ["ORDER", "BY", name.text, *(["LIMIT", str(limit)] if limit else [])]
        and _UNIT[1:] not in text
    )
    try:
        unit = NamedNode(iris.get(brace + 4, ""))
    except ValueError:
        return None
    before, after = text[: file.start], text[top.end : outer[order].start]
    return _Query(variables, file.text, unit, name.text, before, after, limit) if is_fit else None
