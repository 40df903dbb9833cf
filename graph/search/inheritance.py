"""Finds the descriptions that inherit a word or value, which is not indexed with them.

Each document has a term for every unit that it lies within. So we first look up the branches that
have the word, and then ask for all that lies within them.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Container, Iterable

from ...mappings.values.paths import parent_of
from ..reading.reader import Reader
from ..store.database import AMONG, listed
from ..store.search_terms import IS_BRANCH, any_of, states_token, within_token

#: Each match is tested against every branch named in the expression, so they are kept to this.
MAX_BRANCHES = 200

_MOST_READ = 400
# A unit is indexed after all below it, so the last rows are the higher ones.
_BRANCHES = """
    SELECT path FROM word CROSS JOIN documents ON documents.id = word.rowid
        CROSS JOIN units ON units.id = unit
    WHERE word MATCH ? AND {} AND children > 0 ORDER BY word.rowid DESC LIMIT ?"""
_AMONG_PATHS = f"""+word.rowid IN (
    SELECT documents.id FROM units CROSS JOIN documents ON unit = units.id
    WHERE path {AMONG} AND file = '')"""


class Inheritance:
    """Builds one search's expressions for inherited words, within the unit `scope` if given.

    Where too many branches fit, those above the paths that `likely` gives are taken first.
    """

    def __init__(
        self, reader: Reader, scope: str = "", likely: Callable[[], Iterable[str]] = tuple
    ) -> None:
        self._reader = reader
        self._scope = scope
        self._likely = likely

    def below(self, expression: str, most: int = MAX_BRANCHES) -> str:
        """An expression for everything within the branches that match; "" if none does."""
        sources = self._sources(expression, most)
        outermost = [path for path in sources if not _nearest(path, sources)]
        return any_of(map(within_token, outermost[:most])) if outermost else ""

    def heirs(self, expression: str, property_name: str, most: int = MAX_BRANCHES) -> str:
        """As `below`, less whatever states the property itself or has it from a nearer unit."""
        if not (sources := self._sources(expression, most)):
            return ""
        states = states_token(property_name)
        outermost = [path for path in sources if not _nearest(path, sources)][:most]
        within = any_of(map(within_token, outermost))
        others = self._branches(f"({within} AND {IS_BRANCH} AND {states}) NOT {expression}")[:most]
        stating = {*sources, *others}
        tops = [path for path in sources if _nearest(path, stating) not in sources][:most]
        excepted, top_set = defaultdict(list), set(tops)
        for path in others:
            if _nearest(path, stating) in sources:
                excepted[_nearest(path, top_set)].append(within_token(path))
        parts = (
            f"({within_token(top)} NOT {any_of(excepted[top])})"
            if top in excepted
            else within_token(top)
            for top in tops
        )
        return f"({any_of(parts)} NOT {states})" if tops else ""

    def _sources(self, expression: str, most: int) -> dict[str, None]:
        """The paths of the branches that match, the most useful first."""
        scope = self._scope
        found = self._branches(f"{expression} AND {within_token(scope)}" if scope else expression)
        below = [scope, *(self._likely() if len(found) > most else ())]
        first = self._branches(expression, above) if (above := ancestors_of(below)) else []
        return dict.fromkeys([*first, *found])

    def _branches(self, expression: str, among: Collection[str] = ()) -> list[str]:
        query = _BRANCHES.format(_AMONG_PATHS if among else "1")
        rows = self._reader.rows(query, expression, *([listed(among)] if among else []), _MOST_READ)
        return sorted((path for (path,) in rows), key=lambda path: (path.count("/"), path))


def ancestors_of(paths: Iterable[str]) -> set[str]:
    found: set[str] = set()
    for path in paths:
        while (path := parent_of(path)) and path not in found:
            found.add(path)
    return found


def _nearest(path: str, among: Container[str]) -> str:
    """The nearest ancestor of `path` that is in `among`; "" if none is."""
    while (path := parent_of(path)) and path not in among:
        pass
    return path
