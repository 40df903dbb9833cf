"""The values that each of the finder's filters can take under the filters above it."""

from collections import Counter
from typing import Any

from ...mappings.tree.finder_levels import picked_by
from ...mappings.values.paths import lineage
from ..reading.named import Named, named
from ..reading.reader import Reader
from ..reading.scope import FINDER_LEVELS, WITHIN, chosen_levels, common, scope
from ..reading.tree import title_in
from ..results.things import Choices, Filters, Option
from ..store.database import AMONG, listed
from .levels import cascade

MAX_OPTIONS = 200
# Up to this many units are read and grouped; beyond it, the index of codes is walked in order.
_FEW_UNITS = 2000
_FEW_HOLDINGS = 50
_INSIDE = "EXISTS (SELECT 1 FROM json_each(?1) WHERE substr(tree_key, 1, length(value)) = value)"


def choices(reader: Reader, filters: Filters) -> dict[str, Choices]:
    """The options of each filter, keyed by `package`, each level's name, and `object`."""
    selected = scope(reader, filters)
    found = {
        "package": reader.remembered(("packages", *selected), lambda: _packages(reader, selected))
    }
    levels = cascade(reader, filters)
    for depth, level in enumerate(levels):
        keys = scope(reader, filters, levels[:depth])
        key = ("choices", level, tuple(keys), filters.package, reader.language)
        offered = reader.remembered(key, lambda k=keys, n=level: _level(reader, filters, k, n))
        if offered.options or level in (*FINDER_LEVELS, *chosen_levels(filters)):
            found[level] = offered
    return found | {"object": _objects(reader, filters, selected)}


def _level(reader: Reader, filters: Filters, keys: list[str], level: str) -> Choices:
    if filters.package.strip():
        rows = _units_of_named(reader, named(reader, filters.package), keys, level)
    else:
        query = (
            f"SELECT code_key, units.id, files FROM {WITHIN.format('units')}"
            " WHERE finder_level = ?2 AND files > 0 LIMIT ?3"
        )
        rows = reader.rows(query, listed(keys), level, _FEW_UNITS + 1)
    if len(rows) > _FEW_UNITS and not filters.package.strip():
        query = (
            "SELECT min(id), count(*), sum(files) FROM units WHERE finder_level = ?2 AND files > 0"
            f" AND {_INSIDE} GROUP BY code_key ORDER BY code_key LIMIT ?3"
        )
        groups = reader.rows(query, listed(keys), level, MAX_OPTIONS + 1)
    else:
        by_code: dict[str, tuple[int, int, int]] = {}
        for code, unit, files in sorted(rows):
            first, units, total = by_code.get(code, (unit, 0, 0))
            by_code[code] = (first, units + 1, total + files)
        groups = list(by_code.values())
    return Choices(_options(reader, groups[:MAX_OPTIONS]), len(groups) > MAX_OPTIONS)


def _options(reader: Reader, groups: list[Any]) -> list[Option]:
    """An option for each group: a code's first unit, how many units share it, and their files.

    A code that several units share is offered once, without any one unit's title.
    """
    query = f"SELECT id, code, identifier, closed, facts FROM units WHERE id {AMONG}"
    rows = reader.rows(query, listed(unit for unit, _, _ in groups))
    units = {unit: rest for unit, *rest in rows}
    options = []
    for unit, sharing, files in groups:
        code, identifier, closed, body = units[unit]
        facts = reader.facts(body)
        title = title_in(facts, reader.language) if sharing == 1 else ""
        options.append(Option(picked_by(code, identifier, facts, closed=closed), title, files))
    return options


def _units_of_named(reader: Reader, wanted: Named, keys: list[str], level: str) -> list[Any]:
    counts: Counter[str] = Counter()
    of_files = f"SELECT count(*) FROM files WHERE holding = holdings.id AND files.uuid {AMONG}"
    count, parameters = (
        (of_files, [listed(wanted.files)]) if wanted.files else ("holdings.files", [])
    )
    query = (
        f"SELECT path, ({count}) FROM holdings JOIN units ON units.id = unit WHERE package {AMONG}"
    )
    for path, files in reader.rows(query, *parameters, listed(wanted.packages)):
        counts.update(dict.fromkeys(lineage(path), files))
    query = (
        f"SELECT code_key, id, path, tree_key FROM units WHERE path {AMONG} AND +finder_level = ?"
    )
    rows = reader.rows(query, listed(+counts), level)
    return [
        (code, unit, counts[path]) for code, unit, path, key in rows if common(keys, [key]) == [key]
    ]


def _packages(reader: Reader, keys: list[str]) -> Choices:
    query = f"SELECT DISTINCT package FROM {WITHIN.format('holdings')} LIMIT ?2"
    uuids = [uuid for (uuid,) in reader.rows(query, listed(keys), MAX_OPTIONS + 1)]
    query = (
        "SELECT uuid, name, sum(files) FROM packages JOIN holdings ON package = uuid"
        f" WHERE uuid IN (SELECT value FROM json_each(?2)) AND {_INSIDE}"
        " GROUP BY uuid ORDER BY name_key"
    )
    rows = reader.rows(query, listed(keys), listed(uuids[:MAX_OPTIONS]))
    return Choices([Option(*row) for row in rows], len(uuids) > MAX_OPTIONS)


def _objects(reader: Reader, filters: Filters, selected: list[str]) -> Choices:
    keys, wanted = listed(selected), named(reader, filters.package)
    if filters.package.strip():
        query = f"SELECT id FROM holdings WHERE {_INSIDE} AND package {AMONG}"
        holdings = reader.rows(query, keys, listed(wanted.packages))
    else:
        query = f"SELECT holdings.id FROM {WITHIN.format('holdings')} LIMIT ?2"
        holdings = reader.rows(query, keys, _FEW_HOLDINGS + 1)
    if len(holdings) > _FEW_HOLDINGS:
        return Choices([], more=True)
    query = (
        f"SELECT object, count(*) FROM files WHERE holding {AMONG} AND (? OR uuid {AMONG})"
        " GROUP BY object ORDER BY object LIMIT ?"
    )
    within = listed(holding for (holding,) in holdings)
    rows = reader.rows(query, within, not wanted.files, listed(wanted.files), MAX_OPTIONS + 1)
    options = [Option(str(number), "", count) for number, count in rows[:MAX_OPTIONS]]
    return Choices(options, len(rows) > MAX_OPTIONS)
