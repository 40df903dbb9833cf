"""Reads the boxes and folders of an AtoM row, whose names and types stand in parallel lists."""

import re
from collections.abc import Iterator
from itertools import zip_longest

from ...model.records import Value
from ...values.text import slug, tidy, without_decimals
from .columns import split_list

COLUMNS = ("physicalObjectName", "physicalObjectType")

#: A name such as "Caixa 3" opens with its own word for the type, and one such as "MS 3" does not.
_OPENING_WORD = re.compile(r"[^\W\d_]{3,}(?=\.? )")


def containers(names: str, types: str) -> Iterator[Value]:
    """Each container as one value, such as "Box 14", from the two cells."""
    name_field, type_field = (f"atom:{column}" for column in COLUMNS)
    for typed, kind in zip_longest(split_list(names), split_list(types), fillvalue=""):
        name, kind = without_decimals(tidy(typed)), tidy(kind)
        word = _OPENING_WORD.match(name)
        if not name:
            yield from [Value(type_field, kind, closed=True)] if kind else ()
        elif not kind or re.search(rf"(?:^|-){re.escape(slug(kind))}(?![^\W\d])", slug(name)):
            yield Value(name_field, name, closed=True)
        elif word and not word[0].isupper():
            yield Value(name_field, name, closed=True, attributes=(("type", kind),))
        else:
            yield Value(name_field, f"{kind} {name}", closed=True)
