"""The finder's table: the originals that the filters select, in any order, from any offset.

A holding (one package's files in one unit) knows its count, so a page is found by adding up
holdings and only then are the few files on it read and sorted.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import accumulate, groupby
from operator import itemgetter
from typing import Any, NamedTuple

from ...sources.errors import BadInput
from ..reading.files import ROWS
from ..reading.named import named
from ..reading.reader import Reader
from ..reading.scope import WITHIN, common, outermost, scope
from ..results.things import FileRow, Filters, Page, Search
from ..store.database import AMONG, MOST_ROWS, listed
from ..store.search_index import FIRST_TEXT
from .selection import Selection


class Order(NamedTuple):
    """How holdings are sorted, and then the files of those that tie. `{0}` is the direction."""

    holdings: str
    files: str = "rank"


ORDERS = {
    "unit": Order("holdings.tree_key"),
    "file": Order("first_name", "files.name_key {0}, files.uuid"),
    "package_name": Order("packages.name_key, package, holdings.tree_key"),
    "package_uuid": Order("package, holdings.tree_key"),
    "date": Order("created, package, holdings.tree_key"),
}


#: So far into whole subtrees, in the tree's order, a page is found without planning all the others.
_EARLY_FILES = 10_000


class Plan(NamedTuple):
    """Groups of holdings whose files follow one another, and how many files each ends at."""

    groups: list[tuple[int, ...]]
    ends: list[int]
    #: For each holding that counts only for the files that match the words, their UUIDs.
    partial: dict[int, list[str]]
    #: The files that the `package` filter names, if it names files.
    files: list[str]

    @property
    def total(self) -> int:
        return self.ends[-1] if self.ends else 0


class _Holding(NamedTuple):
    id: int
    files: int
    package: str
    tree_key: str
    first_name: str
    last_name: str
    #: What it is sorted by.
    keys: list[Any]


def find(
    reader: Reader, filters: Filters, sort: str, descending: bool, offset: int, limit: int
) -> Page[FileRow]:
    is_early = sort == "unit" and not descending and offset + limit <= _EARLY_FILES
    picks_files = filters.package or filters.text or filters.object is not None
    if is_early and not (picks_files or filters.own_files_only):
        keys = scope(reader, filters)
        total, plan = _count_within(reader, keys), _plan_of_first(reader, keys, offset + limit)
    else:
        plan = _plan(reader, filters, sort)
        total = plan.total
    return Page(total, list(_rows(reader, filters, plan, sort, descending, offset, limit)))


def find_all(reader: Reader, filters: Filters, sort: str, descending: bool) -> Iterator[FileRow]:
    plan = _plan(reader, filters, sort)
    return _rows(reader, filters, plan, sort, descending, 0, plan.total)


def _rows(
    reader: Reader,
    filters: Filters,
    plan: Plan,
    sort: str,
    descending: bool,
    offset: int,
    limit: int,
) -> Iterator[FileRow]:
    direction = "DESC" if descending else "ASC"
    order = f"ORDER BY {ORDERS[sort].files.format(direction)} {direction} LIMIT ? OFFSET ?"
    stop = min(offset + limit, plan.total)
    while offset < stop:
        index = bisect_right(plan.ends, plan.total - 1 - offset if descending else offset)
        start, end = plan.ends[index - 1] if index else 0, plan.ends[index]
        skipped = offset - (plan.total - end if descending else start)
        count = min(end - start - skipped, stop - offset)
        condition, parameters = _condition(filters, plan, plan.groups[index])
        rows = reader.index.execute(
            f"{ROWS} WHERE {condition} {order}", (*parameters, count, skipped)
        )
        yield from (FileRow(*row) for row in rows)
        offset += count


def _condition(filters: Filters, plan: Plan, holdings: Iterable[int]) -> tuple[str, list[object]]:
    holdings = list(holdings)
    condition, parameters = f"holding {AMONG}", [listed(holdings)]
    if partial := plan.partial.keys() & holdings:
        condition += f" AND (holding NOT {AMONG} OR files.uuid {AMONG})"
        matching = (uuid for holding in partial for uuid in plan.partial[holding])
        parameters += [listed(partial), listed(matching)]
    if plan.files:
        condition += f" AND files.uuid {AMONG}"
        parameters.append(listed(plan.files))
    if filters.object is not None:
        condition += " AND object = ?"
        parameters.append(min(filters.object, MOST_ROWS))  # type: ignore[arg-type]
    return condition, list(parameters)


def _count_within(reader: Reader, keys: list[str]) -> int:
    query = f"SELECT coalesce(sum(files), 0) FROM {WITHIN.format('holdings')}"
    return reader.remembered(("within", *keys), lambda: reader.rows(query, listed(keys))[0][0])


def _plan_of_first(reader: Reader, keys: list[str], files: int) -> Plan:
    """A plan that ends once it has so many of the files of some subtrees."""
    plan = Plan([], [], {}, [])
    query = "SELECT tree_key, id, files FROM holdings WHERE tree_key >= ? ORDER BY tree_key"
    for key in keys:
        with closing(reader.index.execute(query, (key,))) as rows:
            for unit, tied in groupby(rows, itemgetter(0)):
                if plan.total >= files:
                    return plan
                if not unit.startswith(key):
                    break
                _, holdings, counts = zip(*tied, strict=True)
                plan.groups.append(holdings)
                plan.ends.append(plan.total + sum(counts))
    return plan


def _plan(reader: Reader, filters: Filters, sort: str) -> Plan:
    if sort not in ORDERS:
        raise BadInput("cannot sort by {0}; the orders are {1}", sort, ", ".join(ORDERS))
    key = ("plan", filters, sort)
    return reader.remembered(key, lambda: _make_plan(reader, filters, sort))


def _make_plan(reader: Reader, filters: Filters, sort: str) -> Plan:
    keys = scope(reader, filters)
    if filters.text.strip():
        holdings, partial = _matching(reader, filters, keys, sort)
    else:
        holdings, partial = _holdings(reader, filters, keys, sort), {}
    plan = Plan([], [], partial, named(reader, filters.package).files)
    counts = _counts(reader, filters, plan, holdings)
    holdings = [holding for holding in holdings if counts.get(holding.id)]
    if sort == "file":
        groups = list(_overlapping(holdings))
    else:
        ties = groupby(holdings, lambda holding: holding.keys)
        groups = [tuple(holding.id for holding in tied) for _, tied in ties]
    ends = list(accumulate(sum(map(counts.__getitem__, group)) for group in groups))
    return plan._replace(groups=groups, ends=ends)


def _counts(
    reader: Reader, filters: Filters, plan: Plan, holdings: list[_Holding]
) -> dict[int, int]:
    """How many files of each holding are selected. They are read only where nothing else tells."""
    known: dict[int, int] = {}
    if not (plan.files or filters.object is not None):
        known = {each.id: each.files for each in holdings if each.id not in plan.partial}
        if plan.partial and not reader.is_masked:
            # The matching files of a unit are all of one holding, if it has no other.
            keys = listed(each.tree_key for each in holdings if each.id in plan.partial)
            query = f"""
                SELECT min(id) FROM holdings WHERE tree_key {AMONG}
                GROUP BY tree_key HAVING count(*) = 1"""
            known |= {each: len({*plan.partial[each]}) for (each,) in reader.rows(query, keys)}
    condition, parameters = _condition(filters, plan, (e.id for e in holdings if e.id not in known))
    query = f"SELECT holding, count(*) FROM files WHERE {condition} GROUP BY holding"
    return known | dict(reader.rows(query, *parameters))


def _holdings(reader: Reader, filters: Filters, keys: list[str], sort: str) -> list[_Holding]:
    """The holdings in the subtrees with these tree keys, in sort order."""
    order = ORDERS[sort].holdings
    columns = f"holdings.id, files, package, holdings.tree_key, first_name, last_name, {order}"
    tables, conditions, parameters = WITHIN.format("holdings"), ["1"], [listed(keys)]
    if filters.package.strip():
        tables = tables.replace("CROSS JOIN", "JOIN")
        conditions.append("package IN (SELECT value FROM json_each(?2))")
        parameters.append(listed(named(reader, filters.package).packages))
    if filters.own_files_only:
        conditions.append("holdings.tree_key = scope.value")
    if sort in ("package_name", "date"):
        tables += " CROSS JOIN packages ON packages.uuid = package"
    query = f"SELECT {columns} FROM {tables} WHERE {' AND '.join(conditions)} ORDER BY {order}"
    return [
        _Holding(holding, files, package, key, first, last, rest)
        for holding, files, package, key, first, last, *rest in reader.rows(query, *parameters)
    ]


def _overlapping(holdings: list[_Holding]) -> Iterator[tuple[int, ...]]:
    """Groups the holdings whose ranges of file names overlap, as they must be sorted together."""
    group: list[int] = []
    reach = ""
    for holding in holdings:
        if group and holding.first_name > reach:
            yield tuple(group)
            group = []
        group.append(holding.id)
        reach = max(reach, holding.last_name)
    if group:
        yield tuple(group)


def _matching(
    reader: Reader, filters: Filters, keys: list[str], sort: str
) -> tuple[list[_Holding], dict[int, list[str]]]:
    """The holdings that may have files with the words, and what `Plan.partial` holds."""
    described, in_text = _found_by(reader, filters.text)
    units = outermost(key for key, files in described.items() if "" in files)
    query = f"SELECT tree_key FROM holdings WHERE package {AMONG}"
    holders = [*described, *(key for (key,) in reader.rows(query, listed(in_text)))]
    holdings = _holdings(reader, filters, common(keys, outermost(holders)), sort)
    whole = {holding.id for holding in _holdings(reader, filters, common(keys, units), sort)}
    query = f"""
        SELECT holding, uuid FROM holdings CROSS JOIN files ON holding = holdings.id
        WHERE package = ? AND uuid {AMONG}"""
    partial = {
        holding.id: list(described.get(holding.tree_key, ()))
        for holding in holdings
        if holding.id not in whole
    }
    for package in in_text.keys() & {each.package for each in holdings if each.id in partial}:
        for holding, uuid in reader.rows(query, package, listed(in_text[package])):
            if holding in partial:
                partial[holding].append(uuid)
    return holdings, partial


def _found_by(reader: Reader, words: str) -> tuple[dict[str, list[str]], dict[str, list[str]]]:
    """The files whose descriptions match, by their unit's tree key, with "" if its own does; and
    the files whose text matches, by package."""
    selection = Selection(reader, Search(words=words))
    described, in_text = defaultdict(list), defaultdict(list)
    numbers = selection.asker.rows(selection.own_descriptions, "number")
    query = f"""
        SELECT tree_key, file FROM documents CROSS JOIN units ON units.id = unit
        WHERE documents.id {AMONG}"""
    for key, file in reader.rows(query, listed(number for (number,) in numbers)):
        described[key].append(file)
    numbers = selection.asker.rows(selection.texts, "number")
    query = f"SELECT package, uuid FROM text_files WHERE id {AMONG}"
    for package, file in reader.rows(query, listed(number - FIRST_TEXT for (number,) in numbers)):
        in_text[package].append(file)
    return described, in_text
