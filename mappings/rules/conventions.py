"""Reads `conventions.toml`: how an archive heads its columns, and spells codes and file names."""

import re
import tomllib
from collections.abc import Collection
from functools import cached_property
from typing import Annotated, Literal

import msgspec

from ...sources.errors import CatalogueError
from ..values.column_headings import heading_subject
from ..values.text import fold, tidy
from ..values.words import plain, words_in
from .profile import field_key

LEVELS = ("repository", "fonds", "section", "subsection", "series", "subseries", "dossier", "item")
HALF_LEVELS = {"section": "subsection", "series": "subseries"}
NUMBERED_LEVELS = ("dossier", "item")

# "Notas (uso interno)" is not the column of notes.
_REMARK_FOR_STAFF = re.compile(
    r"\([^()]*\b(intern(?!ac|at|et)|staff|priva|confiden|restri|reserva|sigil|(nao|non?|not?)\b)"
)
# But "Access (open/restricted)" only lists its answers.
_CHOICE_OF_ACCESS = re.compile(r"\((open|public[oa]?|abert[oa]|livre|yes|sim) ?([/,|]|o[ru] )")
_ACCESS = "ead:accessrestrict"

_Separator = Annotated[str, msgspec.Meta(min_length=1)]
_Level = Literal["fonds", "section", "subsection", "series", "subseries", "dossier", "item"]


class CodeRules(msgspec.Struct, forbid_unknown_fields=True):
    """How reference codes are spelled."""

    repository: str
    doubted_in_names: list[str]
    own_repositories: list[str]
    day_first: list[str]
    default_repository: str
    levels: Annotated[list[_Level], msgspec.Meta(min_length=1)]
    separator: _Separator
    half_separator: str
    name_separator: _Separator
    absent: Annotated[list[str], msgspec.Meta(min_length=1)]
    ends_in_numbers: bool
    implied_levels: list[list[_Level]]


class FileNameRules(msgspec.Struct, forbid_unknown_fields=True):
    """The patterns by which a file's name gives its code and its number."""

    numbered: list[str]
    numbered_after_code: list[str]
    verso: str


class AccessRules(msgspec.Struct, forbid_unknown_fields=True):
    """The wordings of conditions of access that are known to mean "open"."""

    open: list[str]
    also_open: list[str]
    fillers: list[str]


class TieRules(msgspec.Struct, forbid_unknown_fields=True):
    """What is no identifier, for a tie."""

    counting_words: list[str]


class Conventions(msgspec.Struct, forbid_unknown_fields=True, dict=True):
    """The whole of `conventions.toml`, whose comments explain each key."""

    columns: dict[Literal["repository", "object"] | _Level, str]
    codes: CodeRules
    file_names: FileNameRules
    level_names: dict[str, list[str]]
    table_columns: dict[str, list[str]]
    access: AccessRules
    ties: TieRules

    @cached_property
    def counting_words(self) -> frozenset[str]:
        """The words that make no identifier with a number: levels, and the like of "box"."""
        lines = (*self.ties.counting_words, *self._levels)
        return frozenset(word for line in lines for word in fold(line).split())

    @cached_property
    def _roles(self) -> dict[str, str]:
        return {field_key(f"column:{name}"): role for role, name in self.columns.items() if name}

    @cached_property
    def _levels(self) -> dict[str, str]:
        names = self.level_names.items()
        return {fold(word): level for level, words in names for word in (*words, level)}

    @cached_property
    def _table_fields(self) -> dict[str, str]:
        columns = self.table_columns.items()
        return {field_key(f"column:{name}"): field for field, names in columns for name in names}

    def table_field(self, column: str) -> str:
        """The field that an arrangement table's `column:…` usually means; "" if it is unknown."""
        if field_key(column) not in self._table_fields and _REMARK_FOR_STAFF.search(fold(column)):
            return self.access_field(column) if _CHOICE_OF_ACCESS.search(fold(column)) else ""
        # A heading may carry a remark or an optional plural: "Data(s)", "Dimensão (metros)".
        return self._table_fields.get(field_key(re.sub(r"\([^()]*\)", "", column)), "")

    def access_field(self, field: str) -> str:
        """The field of conditions of access, if any sheet's column is headed so; else "".

        Such a column holds files back even where only staff may read it.
        """
        source, _, heading = field.partition(":")
        usual = self._table_fields.get(field_key(f"column:{heading_subject(heading)}"))
        return _ACCESS if source in ("column", "atom") and usual == _ACCESS else ""

    def role_of(self, field: str) -> str:
        """The level whose code a field holds, or `object`; "" for any other field."""
        return self._roles.get(field_key(field), "")

    def level_named(self, word: str) -> str:
        """Our name for the level that a source's word means. An unknown one keeps its own name."""
        return self._levels.get(fold(word), tidy(word).lower())


def read_conventions(documents: list[str]) -> Conventions:
    """Reads conventions from TOML texts, of which later ones override earlier ones key by key."""
    tables: dict[str, object] = {}
    try:
        for document in documents:
            for name, table in tomllib.loads(document).items():
                earlier = tables.get(name)
                both = isinstance(earlier, dict) and isinstance(table, dict)
                tables[name] = {**earlier, **table} if both else table  # type: ignore[dict-item]
        conventions = msgspec.convert(tables, Conventions)
        _check_patterns(conventions)
    except (tomllib.TOMLDecodeError, msgspec.ValidationError) as error:
        raise CatalogueError("mappings/conventions.toml: {0}", error) from None
    except re.error as error:
        raise CatalogueError(
            "mappings/conventions.toml: {0} is no regular expression: {1}",
            *(repr(error.pattern), error),
        ) from None
    return conventions


def _check_patterns(conventions: Conventions) -> None:
    names = conventions.file_names
    re.compile(conventions.codes.repository)
    re.compile(names.verso)
    for pattern in (*names.numbered, *names.numbered_after_code):
        if not {"code", "object"} <= set(re.compile(pattern).groupindex):
            raise re.error("it needs the groups code and object", pattern)


class AccessWordings:
    """The wordings that `conventions.toml` lists under `[access]`."""

    def __init__(self, rules: AccessRules) -> None:
        self._fillers = {word for each in rules.fillers for word in _words(each)}
        self._open = {self.gist(each) for each in (*rules.open, *rules.also_open)} - {""}

    def gist(self, note: str, titles: Collection[str] = ()) -> str:
        """Reduces an access note to its folded words, without fillers or the collection's title.

        A title is taken out only where it opens the note or ends it. Where that would leave
        nothing, the note stands whole.
        """
        whole = self._telling(note)
        for title in map(self._telling, titles):
            if title and whole.startswith(f"{title} "):
                return whole.removeprefix(f"{title} ")
            rest = whole.removesuffix(f" {title}")
            if title and rest != whole and rest in self._open:
                return rest
        return whole or note

    def is_open(self, gist: str) -> bool:
        return gist in self._open

    def _telling(self, text: str) -> str:
        return " ".join(word for word in _words(text) if word not in self._fillers)


def _words(text: str) -> list[str]:
    return [plain(word[0]) for word in words_in(text)]
