"""Names the box, folder or other container that a unit is kept in, in the reader's language."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from ....mappings.model.facts import Fact
from ....mappings.values.text import fold, tidy

CONTAINER = "ead:container.html"

#: The usual kinds, in English and in Portuguese. Any other keeps the name that its source gives.
_KINDS = (
    ("Box", "Caixa"),
    ("Folder", "Pasta"),
    ("Volume", "Volume"),
    ("Reel", "Rolo"),
    ("Frame", "Fotograma"),
    ("Drawer", "Gaveta"),
    ("Bundle", "Maço"),
    ("Page", "Página"),
    ("Item", "Item"),
)
_BY_NAME = {fold(name): names for names in _KINDS for name in names}
_BOX = _BY_NAME["box"]
_KIND_AND_NUMBER = re.compile(r"([^\W\d][^\d]*?) (\S*\d.*|\S+)")
_BOX_AND_FOLDER = re.compile(r"box[-_ ]?folder (\w+) ?[:./] ?(\S+)", re.IGNORECASE)


class Container(NamedTuple):
    """One box, folder or the like."""

    #: "" if the source gives only a number.
    kind: str
    number: str

    def __str__(self) -> str:
        return f"{self.kind} {self.number}".strip()


def containers_in(facts: Iterable[Fact], language: str) -> list[Container]:
    """The containers that a unit's own facts name."""
    return containers_named((fact.text for fact in facts if fact.property == CONTAINER), language)


def containers_named(texts: Iterable[str], language: str) -> list[Container]:
    """Parses values such as `box 2` and `box-folder 2:5` into containers."""
    found = []
    for text in map(tidy, texts):
        if both := _BOX_AND_FOLDER.fullmatch(text):
            found += [("box", both[1]), ("folder", both[2])]
        else:
            parts = _KIND_AND_NUMBER.fullmatch(text)
            found.append((parts[1], parts[2]) if parts else ("", text))
    named = (Container(kind_name(kind, language), number) for kind, number in found)
    return list(dict.fromkeys(named))


def completed(own: list[Container], above: Iterable[list[Container]]) -> list[Container]:
    """Adds what only the ancestors say, nearest first: an item lies in its dossier's box.

    An ancestor that fills several boxes does not tell which of them holds the unit.
    """
    found = own
    for stated in above:
        if any(each.kind in _BOX for each in found):
            break
        kinds = Counter(each.kind for each in stated)
        if any(count > 1 for count in kinds.values()):
            break
        known = {each.kind for each in found}
        found = [*(each for each in stated if each.kind not in known), *found]
    return found


def spelled(containers: Iterable[Container]) -> str:
    return ", ".join(map(str, containers))


def kind_name(kind: str, language: str) -> str:
    if names := _BY_NAME.get(fold(kind)):
        english, portuguese = names
        return portuguese if language.lower().startswith("pt") else english
    return kind[:1].upper() + kind[1:].replace("_", " ")
