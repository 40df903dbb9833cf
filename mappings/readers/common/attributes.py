"""What the attributes of descriptive XML say: a mark that closes, or details worth keeping."""

import re
from functools import lru_cache

from lxml import etree

from ...values.text import tidy

Attributes = dict[str, str]

_PUBLIC = re.compile(r"ext[eé]r|p[uú]bb?li|all$|$")
_NO = ("no", "false", "0")
_MARKS = ("audience", "shareable", "publish", "published")
#: These lay text out or tie a file together, and say nothing of what it describes.
PRESENTATIONAL = {
    *("id", "idref", "parent", "target", "from", "to", "xpointer", "base", "space", "version"),
    *("lang", "script", "transliteration", "encoding", "encodinganalog", "relatedencoding"),
    *("langencoding", "scriptencoding", "dateencoding", "countryencoding", "repositoryencoding"),
    *("altrender", "render", "style", "class", "placement", "show", "actuate", "linktype"),
    *("numeration", "mark", "listtype", "continuation", "cols", "colname", "colnum", "colwidth"),
    *("colsep", "rowsep", "align", "valign", "frame", "char", "charoff", "morerows", "namest"),
    *("nameend", "pgwide", "tpattern", "usage", "keydate", "altrepgroup", "nametitlegroup"),
    "schemalocation",
}
_SCHEMA = "{http://www.w3.org/2001/XMLSchema-instance}"


def is_internal(element: etree.Element) -> bool:
    """Whether an element is marked as not for the public, in any namespace, case or language.

    When in doubt it is: any audience counts but one that plainly means everybody.
    """
    for key in element.keys():  # noqa: SIM118 - an element iterates over its children
        if mark := _mark(key):
            word = element.get(key, "").strip().lower()
            if not _PUBLIC.match(word) if mark == "audience" else word in _NO:
                return True
    # Only `get` sees a default that the file's own DOCTYPE declares.
    audience = element.get("audience")
    return audience is not None and not _PUBLIC.match(audience.strip().lower())


def is_any_internal(*elements: etree.Element) -> bool:
    """Whether any of the elements is internal; quick where attributes recur for every file."""
    keys = tuple([key for element in elements for key in element.keys()])  # noqa: SIM118
    return _has_mark(keys) and any(map(is_internal, elements))


def is_within_internal(element: etree.Element) -> bool:
    return is_internal(element) or any(map(is_internal, element.iterancestors()))


def attributes_of(element: etree.Element) -> Attributes:
    """The attributes that carry meaning, by their names in lower case and without a namespace."""
    return {
        name: text
        for key, typed in element.items()
        if (name := _meaningful(key)) and (text := tidy(typed))
    }


def take(attributes: Attributes, *names: str) -> str:
    """Removes and returns the first of these attributes that is there; "" if none is."""
    for name in names:
        if name in attributes:
            return attributes.pop(name)
    return ""


@lru_cache(maxsize=64)
def _has_mark(keys: tuple[str, ...]) -> bool:
    return any(map(_mark, keys))


@lru_cache(maxsize=512)
def _mark(key: str) -> str:
    name = key.rpartition("}")[2].lower()
    return name if name in _MARKS else ""


@lru_cache(maxsize=512)
def _meaningful(key: str) -> str:
    namespace, _, name = key.lower().rpartition("}")
    is_link_type = name == "type" and "xlink" in namespace
    if name in PRESENTATIONAL or name in _MARKS or is_link_type or key.startswith(_SCHEMA):
        return ""
    return name
