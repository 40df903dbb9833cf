"""Reads the words in which sources give the type of an entity and the type of a relation."""

import re

from ...values.text import fold

_ENTITY_KINDS = {
    "corporate": re.compile(r"corpor|col+ec?tiv|entidad|morale|institu"),
    "family": re.compile(r"famil"),
    "person": re.compile(r"person|pessoa"),
}
# What the other party is, by EAC-CPF's types and AtoM's. The passive forms come first.
_RELATION_KINDS = {
    "identity": r"^identity$|same ?as",
    "superior": r"hierarchical-parent|(controlled|owned) by|subordinate (of|to)"
    r"|(controlad|subordinad)[oa]",
    "subordinate": r"hierarchical-child|controls|owner of|superior (of|a|de)|controla\b",
    "predecessor": r"temporal-earlier|(successor of|sucessora? de)",
    "successor": r"temporal-later|(predecessor of|(prede|ante)cessora? de)",
    "family": r"famil|parent of|child of|sibling|spouse|married|cousin|grand(parent|child)"
    r"|\b(pai|mae|filh[oa]|irmao?|conjuge|espos[oa]|prim[oa]|avo|net[oa])\b",
}
_SAYS_NO_MORE = re.compile(r"associative|family|identity|(hierarchical|temporal)-\w+")


def entity_kind(word: str) -> str:
    """Reads a type of entity as `person`, `family` or `corporate`; empty if it is none of them."""
    words = fold(word).split()
    return next((kind for kind, stem in _ENTITY_KINDS.items() if any(map(stem.match, words))), "")


def relation_kind(typed: str) -> str:
    """What the other party is to the one described; `identity` if they are the same."""
    text = fold(typed)
    kinds = (kind for kind, pattern in _RELATION_KINDS.items() if re.search(pattern, text))
    return next(kinds, "associate")


def own_wording(typed: str) -> str:
    """A relation's type as typed; empty if it says no more than `relation_kind` does."""
    return "" if _SAYS_NO_MORE.fullmatch(fold(typed)) else typed
