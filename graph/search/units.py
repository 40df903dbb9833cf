"""Finds units that packages could be placed in, by the words of their titles or descriptions."""

from collections.abc import Sequence
from typing import NamedTuple

from tantivy import Occur, Query

from ...mappings.tree.folders import FOLDER_LEVEL
from ...mappings.values.paths import UNPLACED
from ...mappings.values.words import Phrase, stems
from ..reading.reader import Reader
from ..results.things import Search
from ..store.database import AMONG, listed
from ..store.search_index import BY_SHORT_TITLE
from . import marks
from .asking import Asker, all_of, having, marked, saying
from .loosening import as_meant
from .selection import Selection

_PATHS = f"""
    SELECT documents.id, path FROM documents CROSS JOIN units ON units.id = unit
    WHERE documents.id {AMONG}"""


class Found(NamedTuple):
    total: int
    #: The paths of the first few.
    paths: list[str]


class UnitFinder:
    """Asks for units outside `unplaced`. Any question may keep `within` a unit."""

    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self._asker = Asker(reader)
        self._units = all_of(marked(marks.UNIT), but=[marked(marks.within(UNPLACED))])

    def titled(
        self, words: Sequence[str], numbers: Sequence[str], least: int, within: str, limit: int
    ) -> Found:
        """Those whose title has at least so many of the stems, the shortest titles first.

        The numbers must all be there, but may stand anywhere, as a year does in the dates.
        """
        some = Query.boolean_query([(Occur.Should, having("title", e)) for e in words], least)
        spelt = (having("words", *{each, each.zfill(2), each.zfill(3)}) for each in numbers)
        return self._first(all_of(some, *spelt), within, limit)

    def saying(self, texts: Sequence[str], within: str, limit: int) -> Found:
        """Those whose own description has each of the texts, word for word."""
        phrases = (saying("words", Phrase(tuple(stems(text)))) for text in texts)
        return self._first(all_of(*phrases), within, limit)

    def searched(self, words: str, limit: int) -> Found:
        """Those that the site's search finds, in its order."""
        total, numbers = 0, []
        for query, order in Selection(self._reader, Search(words=as_meant(words))).tiers():
            count, found = self._asker.first(all_of(query, self._units), order, 0, limit)
            total, numbers = total + count, numbers + found
        return Found(total, self._paths(numbers[:limit]))

    def _first(self, query: Query, within: str, limit: int) -> Found:
        scope = [marked(marks.within(within))] if within else []
        # Another package's folder is no place to suggest.
        query = all_of(query, self._units, *scope, but=[having("level", FOLDER_LEVEL)])
        total, numbers = self._asker.first(query, BY_SHORT_TITLE, 0, limit)
        return Found(total, self._paths(numbers))

    def _paths(self, numbers: list[int]) -> list[str]:
        paths = dict(self._reader.rows(_PATHS, listed(numbers))) if numbers else {}
        return [paths[number] for number in numbers if number in paths]
