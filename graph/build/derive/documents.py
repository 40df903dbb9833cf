"""Fills the search index: one document for a unit, and one for each file with words of its own.

A document holds nothing of the units above it but their paths. What it inherits is looked up when
somebody searches, so a change to a fonds rewrites one document.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import count
from typing import NamedTuple

from ....mappings.model.facts import DATE, LANGUAGE, REPOSITORY, TITLE, Fact, date_span
from ....mappings.model.headings import CREATOR, PLACE, mention_in
from ....mappings.rdf.unit_triples import UnitHead
from ....mappings.tree.merger import Merged, UnitFile
from ....mappings.values.file_kinds import picture_kind
from ....mappings.values.paths import lineage
from ...store import search_terms as terms
from ...store.search_terms import PUBLIC, STAFF, Facet, SearchDocument, marked_texts
from .batch import Batch

# Any other property that names a heading counts as a subject.
_FACETS = {CREATOR: "creator", PLACE: "place"}
# What may serve as a summary, the best first.
_PROSE = ("ead:abstract.html", "dcterms:description", "ead:bioghist.html")

# Files are numbered after all units, so units are the first matches that a search sees.
_FIRST_FILE = 1 << 40
_PAST_LAST_FILE = 1 << 62
# The low bits of a document's id say who may see it.
_AUDIENCE_BITS = 2


class _Setting(NamedTuple):
    """The dates, facets and search terms that a unit shares with each of its files."""

    span: tuple[str, str]
    facets: frozenset[Facet]
    terms: str
    #: The terms with the unit's words that a file can be found by.
    context: str


class Documents:
    """Writes and removes the search documents of units and their files."""

    def __init__(self, batch: Batch) -> None:
        self._db = batch.index
        self._identify = batch.terms.identify
        profile = batch.mapping.profile
        self._inherited = {name for name, term in profile.terms.items() if term.inherited}
        self._unit_numbers = self._unused_numbers(0, _FIRST_FILE)
        self._file_numbers = self._unused_numbers(_FIRST_FILE, _PAST_LAST_FILE)

    def _unused_numbers(self, start: int, stop: int) -> Iterator[int]:
        query = "SELECT coalesce(max(id), ?1) FROM document WHERE id >= ?1 AND id < ?2"
        (last,) = self._db.execute(query, (start, stop)).fetchone()
        return count((last >> _AUDIENCE_BITS) + 1)

    def remove(self, unit: int) -> None:
        query = "DELETE FROM document WHERE unit = ? RETURNING id"
        documents = self._db.execute(query, (unit,)).fetchall()
        self._db.executemany("DELETE FROM word WHERE rowid = ?", documents)

    def add(self, unit: int, head: UnitHead, merged: Merged, fonds: str) -> None:
        query = "SELECT children > 0, open_children > 0 FROM unit WHERE id = ?"
        is_branch, is_open_branch = self._db.execute(query, (unit,)).fetchone()
        shown = [fact for fact in merged.facts if not fact.closed]
        open_files = [each for each in merged.files if not each.file.closed]
        is_all_shown = len(shown) == len(merged.facts)
        whole = self._setting(head.path, merged.facts, fonds)
        public = whole if is_all_shown else self._setting(head.path, shown, fonds)
        for_staff = self._of_unit(head, merged.facts, merged.files, whole, is_branch)
        if head.closed:
            for_public = None
        elif is_all_shown and len(open_files) == len(merged.files) and is_branch == is_open_branch:
            for_public = for_staff
        else:
            for_public = self._of_unit(head, shown, open_files, public, is_open_branch)
        self._insert(unit, "", for_staff, for_public)
        for each in merged.files:
            if each.facts or not _is_code(each.file.name, head.path):
                for_staff = for_public = self._of_file(each, each.facts, whole)
                own = [fact for fact in each.facts if not fact.closed]
                if each.file.closed:
                    for_public = None
                elif not is_all_shown or len(own) < len(each.facts):
                    for_public = self._of_file(each, own, public)
                self._insert(unit, each.file.uuid, for_staff, for_public)

    def _insert(
        self, unit: int, file: str, for_staff: SearchDocument, for_public: SearchDocument | None
    ) -> None:
        audiences = {for_staff: STAFF}
        if for_public:
            audiences[for_public] = audiences.get(for_public, 0) | PUBLIC
        for document, audience in audiences.items():
            title = "".join(document.titles[:1])
            others = (text for text in document.texts if text != document.summary)
            body = terms.BETWEEN_TEXTS.join((document.summary, *document.titles[1:], *others))
            number = next(self._file_numbers if file else self._unit_numbers)
            row = number << _AUDIENCE_BITS | audience
            self._db.execute(
                "INSERT INTO document (id, unit, file, closed, first, last, title, body)"
                " VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
                (row, unit, file, for_public is None, *document.span, title, body),
            )
            self._db.execute(
                "INSERT INTO word (rowid, title, body, filters, facets) VALUES (?, ?, ?, ?, ?)",
                (row, *terms.word_row(document)),
            )

    def _setting(self, path: str, facts: Sequence[Fact], fonds: str) -> _Setting:
        facets = self._headings(facts) | ({("fonds", fonds, "")} if fonds else set())
        common = " ".join([*map(terms.within_token, lineage(path)), *self._stated(facts)])
        inherited = _texts(fact for fact in facts if fact.property in self._inherited)
        context = marked_texts((*_titles(facts), *inherited), terms.CONTEXT_MARK)
        return _Setting(date_span(facts), frozenset(facets), common, context)

    def _of_unit(
        self,
        head: UnitHead,
        facts: Sequence[Fact],
        files: Sequence[UnitFile],
        setting: _Setting,
        is_branch: bool,
    ) -> SearchDocument:
        span = setting.span
        if not any(span):
            span = date_span(fact for each in files for fact in each.facts if not fact.closed)
        facets = {("format", name, name) for name in {each.file.format for each in files} if name}
        if head.levels[-1]:
            facets.add(("level", head.levels[-1], ""))
        further = [terms.IS_UNIT, setting.terms, _names(setting.facets), *_pictures(files)]
        if is_branch:
            further += self._handed_down(facts)
        texts = (*_texts(facts), *filter(None, [head.identifier]))
        return SearchDocument(
            _titles(facts), _summary(facts), texts, span, setting.facets | facets, " ".join(further)
        )

    def _of_file(self, each: UnitFile, facts: Sequence[Fact], setting: _Setting) -> SearchDocument:
        """A file's search document. It takes its unit's facets, which hold for the file too."""
        span = max(date_span(facts), setting.span, key=any)
        facets = self._headings(facts)
        further = [setting.terms, setting.context, *_pictures([each]), *self._stated(facts)]
        if facets:
            further.append(_names(facets))
        facets.add(("level", terms.FILE_LEVEL, ""))
        if each.file.format:
            facets.add(("format", each.file.format, each.file.format))
        titles = _titles(facts)
        texts = (*_texts(facts), each.file.name) if titles else _texts(facts)
        titles = titles or (each.file.name,)
        return SearchDocument(
            titles, _summary(facts), texts, span, setting.facets | facets, " ".join(further)
        )

    def _headings(self, facts: Iterable[Fact]) -> set[Facet]:
        return {
            (_FACETS.get(fact.property, "subject"), self._identify(mention.heading), mention.label)
            for fact in facts
            if fact.property not in (TITLE, REPOSITORY) and (mention := mention_in(fact))
        }

    def _stated(self, facts: Iterable[Fact]) -> list[str]:
        names = self._inherited.intersection(fact.property for fact in facts)
        return [terms.states_token(name) for name in sorted(names)]

    def _handed_down(self, facts: Sequence[Fact]) -> Iterator[str]:
        yield terms.IS_BRANCH
        yield marked_texts(_titles(facts), terms.BRANCH_TITLE_MARK)
        for name in sorted(self._inherited):
            texts = _texts(fact for fact in facts if fact.property == name)
            yield marked_texts(texts, terms.handed_down_mark(name))


def _titles(facts: Iterable[Fact]) -> tuple[str, ...]:
    return tuple(fact.text for fact in facts if fact.property == TITLE)


def _summary(facts: Iterable[Fact]) -> str:
    prose = (fact for fact in facts if fact.property in _PROSE)
    best = min(prose, key=lambda fact: _PROSE.index(fact.property), default=None)
    return best.text if best else ""


def _texts(facts: Iterable[Fact]) -> tuple[str, ...]:
    texts: list[str] = []
    for fact in facts:
        if fact.property not in (TITLE, LANGUAGE, REPOSITORY):
            texts.append(fact.text)
        texts += filter(None, (fact.label, fact.role, fact.authority, fact.vocabulary))
        if fact.property == DATE:
            texts += filter(None, (fact.kind.removeprefix("creation"), fact.era, fact.calendar))
        if fact.attributes:
            texts += (text for _, text in fact.attributes)
    return tuple(texts)


def _names(facets: Iterable[Facet]) -> str:
    return marked_texts(sorted({label for _, _, label in facets if label}), terms.HEADING_MARK)


def _pictures(files: Iterable[UnitFile]) -> list[str]:
    kinds = {(picture_kind(each.file.name, each.file.format), each.file.content) for each in files}
    return [terms.picture_token(kind, content) for kind, content in sorted(kinds) if kind]


def _is_code(name: str, path: str) -> bool:
    """Whether a file's name opens with its repository's code, and so holds no words."""
    return name.upper().startswith(f"{path.partition('/')[0]}_")
