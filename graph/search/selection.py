"""Turns a search's words and filters into queries: for all its hits, and for each tier of them."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cached_property

from tantivy import Query

from ...mappings.model.facts import TITLE
from ...mappings.model.headings import CREATOR
from ...mappings.values.words import Clause, Phrase, clauses_of, excluded_by, has_all
from ..access.content import HIDDEN, SHOWN, WAITING
from ..reading.headings.addresses import visible
from ..reading.reader import Reader
from ..results.things import Search
from ..store import search_index
from ..store.search_index import BY_CODE, BY_SHORT_TEXT, BY_SHORT_TITLE, HEADING_MARK, PAGE_FIELDS
from . import marks
from .asking import (
    MOST_BUCKETS,
    Asker,
    all_of,
    any_of,
    between,
    counting,
    having,
    hidden_content,
    marked,
    saying,
)
from .fields import heading_in
from .inheritance import large_branches
from .writing import names_of

FACETS = ("fonds", "level", "decade", "creator", "subject", "place", "format")
#: Where words may be looked for; "" is everywhere.
FIELDS = ("", "title", "names", "description", "text")
_ORDERS = {"date": search_index.BY_DATE, "title": search_index.BY_TITLE, "code": BY_CODE}
SORTS = ("relevance", *_ORDERS)

_LAST_YEAR = 9999
_DECADE = re.compile("[0-9]{0,3}0")


class Selection:
    """The hits of one search. `wanted.unit` must be a path."""

    def __init__(self, reader: Reader, wanted: Search) -> None:
        self.asker = Asker(reader)
        self._reader = reader
        self._wanted = wanted
        self._clauses = clauses_of(wanted.words)
        self._unwanted = excluded_by(wanted.words)
        self._headings: dict[Clause, list[str]] = {}
        filters = list(self._filters())
        # What is typed without a word, such as "?", finds nothing. Neither does nothing at all.
        if not (self._clauses or self._unwanted or (filters and not wanted.words.strip())):
            filters.append(Query.empty_query())
        self._kept = all_of(*filters, but=self._left_out())

    @cached_property
    def whole(self) -> Query:
        return any_of(self.descriptions, self.texts)

    @cached_property
    def descriptions(self) -> Query:
        if self._wanted.field in ("title", "names") or not self._clauses:
            return self.own_descriptions
        # A file needs one word of its own, or each scan in a dossier would follow the dossier.
        if len(self._clauses) == 1:
            heirs = all_of(self._inherited(self._clauses[0]), marked(marks.UNIT))
            return self._described(any_of(self._own(self._clauses[0]), heirs))
        either = (any_of(self._own(each), self._inherited(each)) for each in self._clauses)
        counts = any_of(marked(marks.UNIT), *map(self._own, self._clauses))
        return self._described(*either, counts)

    @cached_property
    def own_descriptions(self) -> Query:
        """The descriptions that have all the words themselves."""
        return self._described(*map(self._own, self._clauses))

    @cached_property
    def texts(self) -> Query:
        if not (self._clauses and self._wanted.field in ("", "text")):
            return Query.empty_query()
        return all_of(self._in_text(self._clauses), self._kept)

    def tiers(self) -> Iterator[tuple[Query, str]]:
        """The hits in parts that follow one another, each with the field that orders it.

        By relevance, descriptions that have the words themselves come first, then those that
        inherit some, then texts. No score is used, so closed material cannot sway the order.
        """
        clauses = self._clauses
        if self._wanted.sort in _ORDERS or not clauses:
            yield self.whole, _ORDERS.get(self._wanted.sort, BY_CODE)
            return
        in_title = [_any_phrase("title", each) for each in clauses]
        all_own, any_own = all_of(*map(self._own, clauses)), any_of(*map(self._own, clauses))
        twice, often = (all_of(*(_each_word(f, e) for e in clauses)) for f in ("twice", "often"))
        yield from _parts(
            self.own_descriptions,
            (all_of(*in_title), BY_SHORT_TITLE),
            *[(any_of(*in_title), BY_SHORT_TITLE)] * (len(clauses) > 1),
            (twice, BY_SHORT_TEXT),
        )
        yield from _parts(
            all_of(self.descriptions, but=[all_own]),
            *[(any_of(*in_title), BY_SHORT_TITLE), (any_own, BY_SHORT_TEXT)] * (len(clauses) > 1),
            rest=BY_CODE,
        )
        yield from _parts(self.texts, (often, BY_SHORT_TEXT), (twice, BY_SHORT_TEXT))

    def pages(self, numbers: list[int]) -> dict[int, tuple[int, int]]:
        """For each of these texts, its first page with the words, from 1, and how many do."""
        firsts, counts = defaultdict(list), Counter[int]()
        for place, field in enumerate(PAGE_FIELDS if numbers else (), 1):
            query = all_of(having("number", *numbers), _on_page(field, self._clauses))
            found = self.asker.lowest_by(query, "number", "section")
            for number, (count, section) in found.items():
                firsts[number].append(section * len(PAGE_FIELDS) + place)
                counts[number] += count
        return {number: (min(firsts[number], default=1), counts[number]) for number in numbers}

    def pages_of(self, number: int, limit: int) -> tuple[int, list[int]]:
        """How many pages of one text answer the search by themselves, and the first of them.

        The caller has checked that the audience may read it: the index knows no reading room.
        """
        total, pages = 0, []
        asker = self.asker.of_text(number) if self._reader.reading_room else self.asker
        for place, field in enumerate(PAGE_FIELDS if self._clauses else (), 1):
            unwanted = (_any_phrase(field, each) for each in self._unwanted)
            query = all_of(having("number", number), _on_page(field, self._clauses), but=unwanted)
            count, sections = asker.lowest(query, "section", limit)
            total += count
            pages += (section * len(PAGE_FIELDS) + place for section in sections)
        return total, sorted(pages)[:limit]

    def _described(self, *queries: Query) -> Query:
        """The units and files among the matches. Leaving out the other kinds is the quicker way."""
        if self._wanted.field == "text":
            return Query.empty_query()
        return all_of(self._kept, *queries, but=[marked(marks.TEXT, marks.SECTION, marks.HEADING)])

    def _own(self, clause: Clause) -> Query:
        field = self._wanted.field if self._wanted.field in ("title", "names") else "words"
        by_heading = () if field == "title" else self._known_by(clause)
        return any_of(_any_phrase(field, clause), having(field, *by_heading))

    def _inherited(self, clause: Clause) -> Query:
        headings = self._known_by(clause)
        anchors = large_branches(self._reader).handing_down(clause, headings)
        from_afar = (
            all_of(
                marked(*map(marks.anchor, paths)),
                but=[] if term == TITLE else [marked(marks.stating(term))],
            )
            for term, paths in anchors.items()
        )
        return any_of(_any_phrase("above", clause), having("above", *headings), *from_afar)

    def _known_by(self, clause: Clause) -> list[str]:
        """The marks of the headings that have the clause in one of several names."""
        if clause not in self._headings:
            query = all_of(marked(marks.MANY_NAMES), _any_phrase("names", clause))
            if _is_number(clause):
                # Or a year would find all that names somebody who was born in it.
                words = (each for each in self._clauses if not _is_number(each))
                query = all_of(query, any_of(*(_any_phrase("names", each) for each in words)))
            addresses = map(heading_in, self.asker.keys(query, BY_CODE))
            self._headings[clause] = [
                HEADING_MARK + each for each in addresses if is_named(self._reader, each, [clause])
            ]
        return self._headings[clause]

    def _in_text(self, clauses: tuple[Clause, ...]) -> Query:
        """The first sections of the texts that have all the clauses on one page."""
        on_a_page = any_of(*(_on_page(field, clauses) for field in PAGE_FIELDS))
        in_first, others = on_a_page, marked(marks.SECTION)
        if len(clauses) == 1 and all(len(phrase.stems) == 1 for phrase in clauses[0]):
            in_first, others = _any_phrase("text", clauses[0]), marked(marks.LATE)
            if not self._reader.remembered("late sections", lambda: self.asker.count(others)):
                return in_first
        later, numbers = all_of(others, on_a_page), []
        ascending = {"number": counting("number", MOST_BUCKETS, order={"_key": "asc"})}
        while len(numbers) % MOST_BUCKETS == 0:
            rest = all_of(later, between("number", numbers[-1] + 1, None)) if numbers else later
            if not (found := self.asker.counts(rest, ascending)["number"]):
                break
            numbers += (int(number) for number, _ in found)
        return all_of(any_of(in_first, having("number", *numbers)), marked(marks.TEXT))

    def _left_out(self) -> Iterator[Query]:
        """Whatever a search for one of the unwanted words would find, or its text."""
        for clause in self._unwanted:
            yield self._own(clause)
            if self._wanted.field not in ("title", "names"):
                yield from (self._inherited(clause), self._in_text((clause,)))

    def _filters(self) -> Iterator[Query]:
        wanted = self._wanted
        chosen = {kind: value for kind in FACETS if (value := getattr(wanted, kind))}
        spans = [(wanted.from_year, wanted.to_year)]
        if decade := chosen.pop("decade", ""):
            is_one = _DECADE.fullmatch(decade)
            spans.append((int(decade), int(decade) + 9) if is_one else (None, -1))
        for first, last in spans:
            if first is not None:
                yield between("last_year", min(max(first, 0), _LAST_YEAR), None)
            if last is not None:
                yield between("first_year", None, min(last, _LAST_YEAR)) if last >= 0 else any_of()
        if creator := chosen.pop("creator", ""):
            anchors = large_branches(self._reader).handing_down((), [HEADING_MARK + creator])
            yield any_of(having("creator", creator), having("creator_from", *anchors[CREATOR]))
        yield from (having(kind, value) for kind, value in chosen.items())
        if wanted.unit:
            yield marked(marks.within(wanted.unit))
        if wanted.pictures:
            shown = (marks.picture(*each) for each in shown_kinds(self._reader))
            yield all_of(marked(*shown), but=[hidden_content(self._reader)])


def shown_kinds(reader: Reader) -> list[tuple[str, str]]:
    """Each kind of file that this audience sees pictures of, with the decision that it takes."""
    if reader.staff or reader.reading_room:
        states = ("", SHOWN, WAITING, *([HIDDEN] if reader.staff else ()))
        return [(kind, content) for kind in ("image", "pdf") for content in states]
    return [("image", SHOWN), ("pdf", SHOWN), *([("image", "")] if reader.public_previews else [])]


def is_named(reader: Reader, address: str, clauses: list[Clause]) -> bool:
    """Whether a heading that the index finds by these words has not just lost them to a mask."""
    if not reader.is_masked:
        return True
    names = [name for each in visible(reader, address) for name in names_of(each)]
    return all(any(has_all(name, [clause]) for name in names) for clause in clauses)


def _parts(
    query: Query, *tests: tuple[Query, str], rest: str = BY_SHORT_TEXT
) -> Iterator[tuple[Query, str]]:
    """Divides a query's matches by the first of the tests that each passes."""
    for place, (test, order) in enumerate(tests):
        yield all_of(query, test, but=(earlier for earlier, _ in tests[:place])), order
    yield all_of(query, but=(test for test, _ in tests)), rest


def _any_phrase(field: str, clause: Clause) -> Query:
    return any_of(*(saying(field, phrase) for phrase in clause))


def _each_word(field: str, clause: Clause) -> Query:
    """For a field without positions, where a phrase is only its words."""

    def apart(phrase: Phrase) -> Query:
        return all_of(*(having(field, word) for word in phrase.stems))

    return any_of(*(apart(each) if each.stems[1:] else saying(field, each) for each in clause))


def _on_page(field: str, clauses: tuple[Clause, ...]) -> Query:
    return all_of(*(_any_phrase(field, each) for each in clauses))


def _is_number(clause: Clause) -> bool:
    return all(word.isdigit() for phrase in clause for word in phrase.stems)
