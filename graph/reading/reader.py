"""`Reader`, the tables of a generation as one audience may see them, and `Topic`, which asks it."""

import sqlite3
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from typing import Any, Concatenate, Generic, ParamSpec, TypeVar

from ...mappings.model.facts import Fact
from ...mappings.rules.mapping import Mapping
from ..access.audience import Records
from ..access.grants.excerpt import Excerpt
from ..access.journal import Journal
from ..access.mask import Mask
from ..store.index import unpack_facts
from ..store.ledger import Ledger
from .generation import Generation, GraphReader

Value = TypeVar("Value")

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Reader:
    """The connections behind one view."""

    #: In a read transaction, with the views of `audience.sql`.
    index: sqlite3.Connection
    graph: GraphReader
    records: Records
    generation: Generation
    staff: bool
    #: Chooses among labels, and among titles in several languages.
    language: str
    #: For staff alone, the ledger and the journal.
    books: tuple[Ledger, Journal] | None
    #: For the public: what staff have closed since this generation was derived.
    mask: Mask | None = None
    #: The setting: whether the public sees an image's first picture where staff decided nothing.
    public_previews: bool = False
    #: Whether it sees what the public sees with all content that is not hidden, and its originals.
    reading_room: bool = False
    #: For an account's grants: what `index` is a copy of.
    excerpt: Excerpt | None = None

    @property
    def ledger(self) -> Ledger:
        return self._books()[0]

    @property
    def journal(self) -> Journal:
        return self._books()[1]

    def _books(self) -> tuple[Ledger, Journal]:
        if self.books is None:
            raise PermissionError("the public's reader has neither the ledger nor the journal")
        return self.books

    @property
    def mapping(self) -> Mapping:
        return self.generation.mapping

    @property
    def prefixes(self) -> dict[str, str]:
        return self.mapping.vocabulary.prefixes

    @property
    def is_masked(self) -> bool:
        return self.mask is not None

    def rows(self, query: str, *parameters: object) -> list[Any]:
        return self.index.execute(query, parameters).fetchall()

    def facts(self, body: bytes | None) -> tuple[Fact, ...]:
        return unpack_facts(body, staff=self.staff)

    def remembered(self, key: Hashable, make: Callable[[], Value]) -> Value:
        """A costly answer, kept for this audience as long as the generation lasts."""
        kind = key[0] if isinstance(key, tuple) else key
        return self.generation.answers[kind].get((self._audience, key), make)

    def remembered_small(self, key: tuple[Hashable, ...], make: Callable[[], Value]) -> Value:
        """As `remembered`, for what stays small in any catalogue, so that many more are kept."""
        return self.generation.small_answers[key[0]].get((self._audience, key), make)

    def remembered_record(self, key: Hashable, make: Callable[[], Value]) -> Value:
        """As `remembered`, for what is as large as a package's record."""
        return self.generation.records.get((self._audience, key), make)

    @property
    def _audience(self) -> Hashable:
        return self.staff, self.reading_room, self.mask, self.excerpt and self.excerpt.name


class Topic:
    """The questions on one subject that the pages and commands may ask of one view."""

    def __init__(self, reader: Reader) -> None:
        self._reader = reader


class Question(Generic[Parameters, Result]):
    """A method of a topic: a function, less its first parameter, which is the reader."""

    def __init__(self, function: Callable[Concatenate[Reader, Parameters], Result]) -> None:
        self._function = function

    def __get__(self, topic: Topic, _: type) -> Callable[Parameters, Result]:
        return partial(self._function, topic._reader)
