"""Counts the values that would narrow a search, and the years that its hits cover."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import accumulate
from typing import NamedTuple

from ...mappings.values.paths import parent_of
from ..reading import tree
from ..reading.reader import Reader
from ..results.things import Option, Search
from ..store import search_terms as terms
from ..store.database import AMONG, listed
from .inheritance import ancestors_of
from .narrowing import FACETS, inherits_creators, narrowing

#: The timeline stops counting a decade here.
MOST_IN_A_DECADE = 100_000
#: The facets whose values are the addresses of headings.
HEADINGS = ("creator", "subject", "place")

_OPTIONS_A_FACET = 12

# Further decades come only of a mistyped year, or of 9999 for an open end.
_LAST_YEAR = terms.LAST_DECADE * 10 + 9


class Counted(NamedTuple):
    """The packed facets of one hit, and the path of its unit."""

    packed: str
    unit: str


class Facets(NamedTuple):
    options: dict[str, list[Option]]
    years: list[Option]


def facets(reader: Reader, hits: Iterable[Counted]) -> Facets:
    hits = list(hits)
    packed = [*(hit.packed for hit in hits), *_inherited_creators(reader, hits)]
    options: dict[str, list[Option]] = {kind: [] for kind in FACETS}
    spans = []
    for (kind, value, label), count in terms.count_facets(packed):
        if kind == terms.YEARS:
            first, last = map(int, value.split())
            spans.append((first, max(first, min(last, _LAST_YEAR)), count))
        elif len(options[kind]) < _OPTIONS_A_FACET:
            options[kind].append(Option(value, label, count))
    options["decade"] = _overlaps(spans, 10)
    fonds = tree.summaries(reader, (each.value for each in options["fonds"]))
    labels = {each.unit: each.title or each.identifier or each.code for each in fonds}
    options["fonds"] = _labelled(options["fonds"], labels)
    labels = heading_labels(reader, (each.value for kind in HEADINGS for each in options[kind]))
    options |= {kind: _labelled(options[kind], labels) for kind in HEADINGS}
    return Facets(options, _overlaps(spans, 1))


def heading_labels(reader: Reader, addresses: Iterable[str]) -> dict[str, str]:
    """Headings' labels by address. Namesakes among them are told apart by their dates."""
    query = f"SELECT address, label, dates FROM headings WHERE address {AMONG}"
    rows = reader.rows(query, listed(addresses))
    bearers = Counter(label for _, label, _ in rows)
    return {
        address: f"{label}, {dates}" if dates and bearers[label] > 1 else label
        for address, label, dates in rows
    }


def all_decades(reader: Reader) -> list[Option]:
    """How many descriptions in the whole catalogue overlap each decade from 1500 on."""

    def count(decade: str) -> Option:
        start = int(decade)
        is_shared = start // 10 in (terms.FIRST_DECADE, terms.LAST_DECADE)
        # Elsewhere the decade's term alone is exact, and far quicker.
        query, _ = narrowing(reader, Search(decade=decade if is_shared else ""))
        query = f"SELECT count(*) FROM (SELECT 1 {query} LIMIT {MOST_IN_A_DECADE})"
        ((found,),) = reader.rows(query, terms.years_query(start, start))
        return Option(decade, "", found)

    decades = (f"{each}0" for each in range(terms.FIRST_DECADE, terms.LAST_DECADE + 1))
    return reader.remembered("decades", lambda: [o for o in map(count, decades) if o.count])


def _labelled(options: list[Option], labels: dict[str, str]) -> list[Option]:
    return [Option(each.value, labels.get(each.value, each.title), each.count) for each in options]


def _overlaps(spans: list[tuple[int, int, int]], step: int) -> list[Option]:
    """How many spans, each a first year, a last and a count, overlap each run of `step` years."""
    changes: Counter[int] = Counter()
    for first, last, count in spans:
        changes[first // step] += count
        changes[last // step + 1] -= count
    runs = range(min(changes, default=0), max(changes, default=0))
    counts = zip(runs, accumulate(changes.get(run, 0) for run in runs), strict=True)
    return [Option(f"{run * step:04d}", "", count) for run, count in counts if count]


def _inherited_creators(reader: Reader, hits: list[Counted]) -> Iterator[str]:
    """The packed creators of each hit that has them from a unit above it."""
    if not inherits_creators(reader):
        return
    lacking = Counter(hit.unit for hit in hits if not terms.has_facet(hit.packed, "creator"))
    query = f"""
        SELECT path, facets FROM units CROSS JOIN documents ON unit = units.id
            CROSS JOIN word ON word.rowid = documents.id
        WHERE path {AMONG} AND file = ''"""
    rows = reader.rows(query, listed(ancestors_of(lacking)))
    creators = {path: terms.only_facet(packed, "creator") for path, packed in rows}
    for path, count in lacking.items():
        while path and not creators.get(path):
            path = parent_of(path)
        if path:
            yield from [creators[path]] * count
