"""Fills the `document` table: a row for a unit, and one for each file with words of its own.

A row holds nothing of the units above it. `search/writing.py` adds that, and indexes it.
"""

import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import count

import msgspec

from ....mappings.model.facts import DATE, LANGUAGE, REPOSITORY, TITLE, Fact, date_span
from ....mappings.model.headings import CREATOR, PLACE, mention_in
from ....mappings.rdf.unit_triples import UnitHead
from ....mappings.tree.merger import Merged, UnitFile
from ....mappings.values.words import readings, title_order
from ...reading.browsing.containers import CONTAINER, containers_named, spelled
from ...store.database import AMONG, in_groups, listed, take_rows
from ...store.search_index import BETWEEN_TEXTS, FILE_LEVEL, HEADING_MARK, PUBLIC, STAFF, Entry
from .batch import Batch

# Any other property that names a heading counts as a subject.
_FACETS = {CREATOR: "creator", PLACE: "place"}
# What may serve as a summary, the best first.
_PROSE = ("ead:abstract.html", "dcterms:description", "ead:bioghist.html")
# The low bits of a document's id say who may see it.
_AUDIENCE_BITS = 2
_INSERT = """
    INSERT INTO document (id, unit, file, closed, first, last, title, body, entry)
    VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)"""


class _Document(msgspec.Struct, frozen=True):
    """What one audience reads of a unit or a file in a list of hits, and finds it by."""

    title: str
    body: str
    entry: Entry


class Documents:
    """Writes and removes the search documents of units and their files."""

    def __init__(self, batch: Batch) -> None:
        self._db: sqlite3.Connection = batch.index
        self._identify = batch.terms.identify
        terms = batch.mapping.profile.terms
        self._handed_down = {TITLE, *(name for name, term in terms.items() if term.inherited)}
        (last,) = self._db.execute("SELECT coalesce(max(id), 0) FROM document").fetchone()
        self._numbers = count((last >> _AUDIENCE_BITS) + 1)

    def remove(self, paths: Iterable[str]) -> None:
        """Removes units' documents. Call it while the units have their rows."""
        rows = f"document WHERE unit IN (SELECT id FROM unit WHERE path {AMONG})"
        documents = take_rows(self._db, "id", rows, listed(paths))
        self._db.executemany("DELETE FROM public_word WHERE rowid = ?", sorted(documents))

    def add(self, units: Iterable[tuple[int, UnitHead, Merged, str]]) -> None:
        """Adds the documents of units, each given by its id, head, description and fonds."""
        for group in in_groups(each for unit in units for each in self._of(*unit)):
            rows, words = [], []
            for unit, file, for_staff, for_public in group:
                for document, audience in _versions(for_staff, for_public):
                    title, body, entry = document.title, document.body, document.entry
                    number = next(self._numbers) << _AUDIENCE_BITS | audience
                    about = (number, unit, file, for_public is None, entry.first, entry.last)
                    rows.append((*about, title, body, msgspec.msgpack.encode(entry)))
                    if audience & PUBLIC:
                        stems = [each for each in entry.words if each[0] != HEADING_MARK]
                        words.append((number, " ".join(stems)))
            self._db.executemany(_INSERT, rows)
            self._db.executemany("INSERT INTO public_word (rowid, stems) VALUES (?, ?)", words)

    def _of(
        self, unit: int, head: UnitHead, merged: Merged, fonds: str
    ) -> Iterator[tuple[int, str, _Document, _Document | None]]:
        """Yields the unit's id, a file's UUID or "", and the documents for staff and the public."""
        shown = [fact for fact in merged.facts if not fact.closed]
        is_all_shown = len(shown) == len(merged.facts)
        open_files = [each for each in merged.files if not each.file.closed]
        whole = public = self._of_unit(head, merged.facts, merged.files, fonds)
        if not (is_all_shown and len(open_files) == len(merged.files)):
            public = self._of_unit(head, shown, open_files, fonds)
        yield unit, "", whole, None if head.closed else public
        if not merged.files:
            return
        span, open_span = date_span(merged.facts), date_span(shown)
        for each in merged.files:
            if each.facts or not _is_code(each.file.name, head.path):
                for_staff = for_public = self._of_file(each, each.facts, whole.entry, span)
                own = [fact for fact in each.facts if not fact.closed]
                if each.file.closed:
                    for_public = None
                elif not is_all_shown or len(own) < len(each.facts):
                    for_public = self._of_file(each, own, public.entry, open_span)
                yield unit, each.file.uuid, for_staff, for_public

    def _of_unit(
        self, head: UnitHead, facts: Sequence[Fact], files: Sequence[UnitFile], fonds: str
    ) -> _Document:
        if not any(span := date_span(facts)):
            span = date_span(fact for each in files for fact in each.facts if not fact.closed)
        facets = {"fonds": [fonds] * bool(fonds), "level": list(filter(None, head.levels[-1:]))}
        return self._document(facts, head.identifier, facets, span)

    def _of_file(
        self, each: UnitFile, facts: Sequence[Fact], unit: Entry, span: tuple[str, str]
    ) -> _Document:
        """A file takes its unit's facets, which hold for the file too."""
        facets, span = unit.facets | {"level": [FILE_LEVEL]}, max(date_span(facts), span, key=any)
        if any(fact.property == TITLE for fact in facts):
            return self._document(facts, each.file.name, facets, span)
        return self._document([*facts, Fact(TITLE, each.file.name)], "", facets, span)

    def _document(
        self, facts: Sequence[Fact], name: str, facets: dict[str, list[str]], span: tuple[str, str]
    ) -> _Document:
        """`name` is a further text, and `facets` are those that the facts add to."""
        titles, texts, words, names = [], [], [], []
        handed_down: dict[str, list[str]] = {}
        for fact in facts:
            is_title = fact.property == TITLE
            titles += [fact.text] if is_title else ()
            of_title = readings(fact.text) if is_title else []
            stemmed = of_title.copy()
            for text in _texts(fact):
                texts.append(text)
                stemmed += readings(text)
            if fact.property == CONTAINER:
                stemmed = list(dict.fromkeys([*stemmed, *_as_pages_say(fact.text)]))
            if fact.property not in (TITLE, REPOSITORY) and (mention := mention_in(fact)):
                kind, address = (
                    _FACETS.get(fact.property, "subject"),
                    self._identify(mention.heading),
                )
                if address not in (known := facets.get(kind, [])):
                    facets[kind] = [*known, address]
                stemmed.append(HEADING_MARK + address)
                names += (*readings(mention.label), stemmed[-1])
            words += stemmed
            if fact.property in self._handed_down:
                own = of_title if is_title else stemmed
                handed_down.setdefault(fact.property, []).extend(own)
        title, summary = "".join(titles[:1]), _summary(facts)
        others = [text for text in (*titles[1:], *texts, name) if text and text != summary]
        words += readings(name)
        stemmed = handed_down.get(TITLE, [])
        entry = Entry(stemmed, words, names, facets, *span, handed_down, title_order(title))
        return _Document(title, BETWEEN_TEXTS.join((summary, *others)), entry)


def _versions(for_staff: _Document, for_public: _Document | None) -> list[tuple[_Document, int]]:
    """The documents that differ, each with its audiences."""
    if for_public == for_staff:
        return [(for_staff, STAFF | PUBLIC)]
    return [(for_staff, STAFF), (for_public, PUBLIC)] if for_public else [(for_staff, STAFF)]


@lru_cache(maxsize=4096)
def _as_pages_say(container: str) -> tuple[str, ...]:
    spellings = (spelled(containers_named([container], language)) for language in ("en", "pt"))
    return tuple(reading for each in spellings for reading in readings(each))


def _summary(facts: Sequence[Fact]) -> str:
    prose = {fact.property: fact.text for fact in reversed(facts) if fact.property in _PROSE}
    return prose[min(prose, key=_PROSE.index)] if prose else ""


def _texts(fact: Fact) -> list[str]:
    """What a value is found by, apart from the text of a title."""
    texts = [] if fact.property in (TITLE, LANGUAGE, REPOSITORY) else [fact.text]
    texts += filter(None, (fact.label, fact.role, fact.authority, fact.vocabulary))
    if fact.property == DATE:
        texts += filter(None, (fact.kind.removeprefix("creation"), fact.era, fact.calendar))
    if fact.attributes:
        texts += [text for _, text in fact.attributes]
    return texts


def _is_code(name: str, path: str) -> bool:
    """Whether a file's name opens with its repository's code, and so holds no words."""
    return name.upper().startswith(f"{path.partition('/')[0]}_")
