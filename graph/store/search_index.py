"""The Tantivy index of a generation: its fields, and how it is opened, written and copied.

Nothing is ranked by Tantivy's scores. Their statistics take in closed and deleted documents, which
would sway the public's order.
"""

import os
import shutil
from functools import cache
from pathlib import Path
from typing import Any

import msgspec
from tantivy import (
    Filter,
    Index,
    IndexWriter,
    Query,
    Schema,
    SchemaBuilder,
    Searcher,
    TextAnalyzerBuilder,
    Tokenizer,
)

#: The index's folder, inside that of a snapshot.
SEARCH_FOLDER = "search"

#: Who may find a document. They are also the two low bits of an id in the `document` table.
PUBLIC, STAFF = 1, 2
#: Between the values in the `document` table's `body`. The first is a summary, and may be empty.
BETWEEN_TEXTS = "\x1e"
#: The level of a file.
FILE_LEVEL = "digital-object"
#: Stands before the address of a heading, where that is indexed among words.
HEADING_MARK = "#"
#: The rows of `text_file` are numbered from here, and those of `document` below.
FIRST_TEXT = 1 << 48

#: A file's text is indexed in sections, with a field for each page. So it is one document for most
#: files, and can still be asked for words that stand on one page.
PAGE_FIELDS = tuple(f"page{number}" for number in range(8))
#: The orders, each a field whose key no two hits share. Keys are stored and given in hexadecimal.
BY_SHORT_TITLE, BY_SHORT_TEXT = "by_short_title", "by_short_text"
BY_DATE, BY_TITLE, BY_CODE = "by_date", "by_title", "by_code"

# A description's own words, those of its titles and headings, and those that it inherits.
_PHRASES = ("words", "title", "names", "above", *PAGE_FIELDS)
# All words of a text; those that come twice, and eight times; and the marks that filters ask for.
_WORDS = ("text", "twice", "often", "marks")
_FACETS = ("fonds", "level", "creator", "subject", "place", "format", "creator_from")
_ORDERS = (BY_SHORT_TITLE, BY_SHORT_TEXT, BY_DATE, BY_TITLE, BY_CODE)
_NUMBERS = ("number", "section", "first_year", "last_year")
_WRITER_BYTES = 64_000_000
_BYTES_A_BURST = 200_000
_READERS_LOCK = ".tantivy-meta.lock"


class Entry(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """What a unit or a file itself is found by. Each string of words is the stems of one value."""

    title: list[str]
    #: All its words, those of its titles and names included.
    words: list[str]
    names: list[str]
    #: The values of its facets, but for the format.
    facets: dict[str, list[str]]
    first: str
    last: str
    #: By property, the words of its titles and of its values that are inherited.
    handed_down: dict[str, list[str]]
    title_key: str


decode_entry = msgspec.msgpack.Decoder(Entry).decode


def _schema() -> Schema:
    fields = SchemaBuilder()
    for name in _PHRASES:
        fields.add_text_field(name, tokenizer_name="whitespace")
    for name in _WORDS:
        fields.add_text_field(name, tokenizer_name="whitespace", index_option="basic")
    for name in _FACETS:
        fields.add_text_field(name, fast=True, tokenizer_name="raw", index_option="basic")
    for name in _ORDERS:
        fields.add_text_field(name, fast=True, tokenizer_name="order", index_option="basic")
    for name in _NUMBERS:
        fields.add_unsigned_field(name, indexed=name == "number", fast=True)
    return fields.build()


SCHEMA = _schema()


class SearchWriter:
    """Changes the index of a working store. It opens that only if there is something to change."""

    def __init__(self, store: Path) -> None:
        self._path = store / SEARCH_FOLDER
        self._writer: IndexWriter | None = None
        #: Documents go to Tantivy in bursts, since waking its thread costs more than one of them.
        self._waiting: list[str] = []
        self._waiting_bytes = 0

    def add(self, fields: dict[str, Any]) -> None:
        keys = {name: fields[name].encode().hex() for name in _ORDERS if name in fields}
        self._waiting.append(document := msgspec.json.encode(fields | keys).decode())
        self._waiting_bytes += len(document)
        if self._waiting_bytes > _BYTES_A_BURST:
            self._send()

    def delete(self, mark: str) -> None:
        """Deletes the documents with a mark, but not those that are added later."""
        self._send()
        self._opened().delete_documents_by_term("marks", mark)

    def commit(self) -> None:
        self._send()
        if self._writer or not self._path.exists():
            writer, self._writer = self._opened(), None
            try:
                writer.commit()
                writer.wait_merging_threads()
            except ValueError as error:
                raise OSError(str(error)) from error

    def close(self) -> None:
        """Drops what was not committed."""
        self._writer, self._waiting = None, []

    def _send(self) -> None:
        for document in self._waiting:
            self._opened().add_json(document)
        self._waiting, self._waiting_bytes = [], 0

    def _opened(self) -> IndexWriter:
        if self._writer is None:
            self._path.mkdir(exist_ok=True)
            index = _open(self._path)
            # An order's keys are only sorted by, so they are kept out of the terms.
            whole, nothing = (TextAnalyzerBuilder(Tokenizer.raw()) for _ in range(2))
            index.register_fast_field_tokenizer("order", whole.build())
            index.register_tokenizer("order", nothing.filter(Filter.remove_long(0)).build())
            self._writer = index.writer(_WRITER_BYTES, 1)
        return self._writer


def keys_before(order: str, key: str) -> Query:
    return _parser().parse_query(f"{order}:[* TO {key}}}")


@cache
def _parser() -> Index:
    """Only the query parser makes a range of text."""
    index = Index(SCHEMA)
    index.register_tokenizer("order", TextAnalyzerBuilder(Tokenizer.raw()).build())
    return index


def has_search_index(snapshot: Path) -> bool:
    return (snapshot / SEARCH_FOLDER / "meta.json").is_file()


def open_searcher(snapshot: Path) -> Searcher:
    return _open(snapshot / SEARCH_FOLDER).searcher()


def link_search_index(store: Path, copy: Path) -> None:
    """Copies the index as hard links. Tantivy replaces its files, and never changes one."""
    target, locks = copy / SEARCH_FOLDER, shutil.ignore_patterns("*.lock")
    shutil.copytree(store / SEARCH_FOLDER, target, copy_function=os.link, ignore=locks)
    # Or the first reader would create it.
    (target / _READERS_LOCK).touch()
    for folder in (target, copy):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _open(path: Path) -> Index:
    try:
        return Index(SCHEMA, str(path))
    except ValueError as error:
        raise OSError(f"corrupt: {path}: {error}") from error
