"""Counts, over all a search's hits, the values that would narrow it and the years it covers."""

from collections import Counter
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from itertools import accumulate
from typing import NamedTuple

from tantivy import Query

from ..reading import tree
from ..reading.reader import Reader
from ..results.things import Option
from ..store.database import AMONG, listed
from . import marks
from .asking import MOST_BUCKETS, Asker, all_of, counting, having, marked
from .inheritance import large_branches
from .selection import FACETS

#: The facets whose values are the addresses of headings.
HEADINGS = ("creator", "subject", "place")
OPTIONS_A_FACET = 12

_KINDS = tuple(kind for kind in FACETS if kind != "decade")
_YEARS = {name: counting(name, 10_000) for name in ("first_year", "last_year")}
# Enough that the values which tie for the last place are seldom cut off.
_FETCHED = 200
# Other decades come only of a mistyped year, or of 9999 for an open end.
_FIRST_DECADE, _LAST_YEAR = 1500, 2059

Counts = list[tuple[str, int]]


class Facets(NamedTuple):
    options: dict[str, list[Option]]
    #: The facets that have further values.
    cut: list[str]
    years: list[Option]


def facets(reader: Reader, hits: Query) -> Facets:
    asker = Asker(reader)
    wanted = {kind: counting(kind, _FETCHED) for kind in _KINDS} | _YEARS
    wanted["creator_from"] = counting("creator_from", MOST_BUCKETS)
    # Tantivy counts on one core, and headings take about as long as all the rest.
    with ThreadPoolExecutor(1) as beside:
        headings = beside.submit(asker.counts, hits, {kind: wanted.pop(kind) for kind in HEADINGS})
        found = asker.counts(hits, wanted) | headings.result()
    counts = {kind: _with_ties(asker, hits, kind, found[kind]) for kind in _KINDS}
    counts["creator"] = _with_heirs(reader, hits, counts["creator"], found["creator_from"])
    options = {kind: _options(reader, kind, each, OPTIONS_A_FACET) for kind, each in counts.items()}
    options["decade"] = _overlaps(found, 10)
    cut = [kind for kind, each in counts.items() if len(each) > OPTIONS_A_FACET]
    return Facets({kind: options[kind] for kind in FACETS}, cut, _overlaps(found, 1))


def whole_facet(reader: Reader, hits: Query, kind: str) -> list[Option]:
    """A facet's values, the commonest first, up to `MOST_BUCKETS`."""
    asker = Asker(reader)
    counts = asker.counts(hits, {kind: counting(kind, MOST_BUCKETS)})[kind]
    if kind == "creator":
        anchors = asker.counts(hits, {kind: counting("creator_from", MOST_BUCKETS)})[kind]
        counts = _with_heirs(reader, hits, counts, anchors)
    return _options(reader, kind, counts, MOST_BUCKETS)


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

    def count() -> list[Option]:
        decades = _overlaps(Asker(reader).counts(marked(marks.UNIT, marks.FILE), _YEARS), 10)
        return [each for each in decades if _FIRST_DECADE <= int(each.value) <= _LAST_YEAR]

    return reader.remembered("decades", count)


def _with_ties(asker: Asker, hits: Query, kind: str, counts: Counts) -> Counts:
    """Adds the first by name of those that tie for the last place. Tantivy takes any of them."""
    if len(counts) < _FETCHED or counts[OPTIONS_A_FACET - 1][1] > (least := counts[-1][1]):
        return counts
    tied = counting(kind, 2 * OPTIONS_A_FACET, min_doc_count=least, order={"_key": "asc"})
    return list({*counts, *asker.counts(hits, {kind: tied})[kind]})


def _with_heirs(reader: Reader, hits: Query, counts: Counts, anchors: Counts) -> Counts:
    """Adds to the creators' counts the hits that have them from a large branch."""
    creators, inherited = large_branches(reader).creators, Counter[str]()
    for anchor, count in anchors:
        inherited.update(dict.fromkeys(creators.get(anchor, ()), count))
    own = dict(counts)
    if len(own) >= _FETCHED and (unknown := inherited.keys() - own.keys()):
        some, every = all_of(hits, having("creator", *unknown)), counting("creator", MOST_BUCKETS)
        found = Asker(reader).counts(some, {"creator": every})["creator"]
        own |= {address: count for address, count in found if address in unknown}
    return list((inherited + Counter(own)).items())


def _options(reader: Reader, kind: str, counts: Counts, most: int) -> list[Option]:
    best = sorted(counts, key=lambda each: (-each[1], each[0]))[:most]
    values = [value for value, _ in best]
    if kind in HEADINGS:
        labels = heading_labels(reader, values)
    elif kind == "fonds":
        units = tree.summaries(reader, values)
        labels = {each.unit: each.title or each.identifier or each.code for each in units}
    else:
        labels = {value: value if kind == "format" else "" for value in values}
    return [Option(value, labels[value], count) for value, count in best if value in labels]


def _overlaps(years: dict[str, list], step: int) -> list[Option]:
    """How many hits overlap each run of `step` years, from how many begin and end in each year."""
    changes: Counter[int] = Counter()
    for year, count in years["first_year"]:
        changes[int(year) // step] += count
    starts = set(changes)
    for year, count in years["last_year"]:
        changes[int(year) // step + 1] -= count
    runs = range(min(changes, default=0), max(changes, default=0))
    return [
        Option(f"{run * step:04d}", "", count)
        for run, count in zip(runs, accumulate(changes.get(run, 0) for run in runs), strict=True)
        if count and (run * step <= _LAST_YEAR or run in starts)
    ]
