"""Closes an authority record's mention of a closed unit, by link or by title."""

import sqlite3
from collections.abc import Iterable
from itertools import pairwise
from urllib.parse import unquote

from ....mappings.values.text import alias_key
from ....mappings.values.words import stems
from ...store.database import AMONG, listed
from ..closures import ClosureRow
from .lending import Lending
from .words import Key, keys_in, telling_stems, title_key

# A shorter title, such as "Letters", stands within many that are other units'.
_WORDS_OF_A_TITLE_WITHIN = 3
_CITES = "cites:"


def identifier_key(identifier: str) -> Key:
    """The gate's key for a closed unit's path, identifier, slug or id. No text can match it."""
    return Key(True, f"#{alias_key(identifier).replace(' ', '-')}")


def closing(lending: Lending, title: str, link: str) -> list[ClosureRow]:
    """The closures of the units that a mention names."""
    titles = [
        key
        for key in keys_in(title, lending.opens_a_key)
        if key.is_title
        and (key == title_key(title) or len(telling_stems(key.words)) >= _WORDS_OF_A_TITLE_WITHIN)
    ]
    return [row for key in (*titles, *_link_keys(link)) for row in lending.lenders(key)]


def subjects_of(title: str, link: str) -> set[str]:
    """The dependency subjects of an authority file's mention, so that a later closure finds it."""
    words = stems(title)
    openings = [*map(" ".join, pairwise(words)), *(words if len(words) == 1 else ())]
    return {_CITES + each for each in (*openings, *(key.words for key in _link_keys(link)))}


def citing(index: sqlite3.Connection, keys: Iterable[Key]) -> set[str]:
    """The authority files that may mention a unit with one of these titles or identifiers."""
    query = f"SELECT 1 FROM main.dependency WHERE subject GLOB '{_CITES}*' LIMIT 1"
    if not index.execute(query).fetchone():
        return set()
    subjects = listed({_CITES + " ".join(key.words.split()[:2]) for key in keys})
    query = f"SELECT key FROM main.dependency WHERE subject {AMONG}"
    return {key for (key,) in index.execute(query, (subjects,))}


def _link_keys(link: str) -> set[Key]:
    address, _, fragment = unquote(link).partition("#")
    path = address.partition("?")[0].partition("://")[2].partition("/")[2] or address
    last = path.rstrip("/").rpartition("/")[2]
    # With a fragment, the rest names only the finding aid that the unit lies in.
    names = (link, fragment, path, path.partition("unit/")[2], last, last.rpartition(".")[0])
    return {identifier_key(name) for name in names if alias_key(name)}
