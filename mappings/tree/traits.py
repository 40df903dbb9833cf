"""The traits by which a component is recognised in another version of its source."""

import hashlib
import re
from collections.abc import Callable
from difflib import SequenceMatcher

import msgspec

from ..model.facts import DATE, TITLE
from ..model.records import Component
from ..values.text import fold

CONTAINER = "ead:container.html"

_WORD = re.compile(r"[^\W\d_]+|\d+")
_NUMBER = re.compile(r"\d+")
_LONGEST_TRAIT = 300
#: How alike two titles must be, letter by letter, for one to be the other with a typo mended.
_TYPO_RATIO = 0.85


class Traits(msgspec.Struct, frozen=True, gc=False):
    """What a component is recognised by, with texts folded to ignore case, accents and the like."""

    identifier: str = ""
    own_id: str = ""
    title: str = ""
    dates: str = ""
    container: str = ""
    #: Of all its values, as the source spells them.
    digest: str = ""

    @property
    def outline(self) -> tuple[str, str, str]:
        return self.title, self.dates, self.container


def traits_of(component: Component, own_id: str, property_of: Callable[[str], str]) -> Traits:
    """A component's traits. `property_of` gives the term of the profile that a field maps to."""
    texts = {TITLE: "", DATE: "", CONTAINER: ""}
    for value in component.values:
        if (name := property_of(value.field)) in texts:
            texts[name] += f" {value.text}"
    return Traits(
        identifier=fold(component.identifier),
        own_id=own_id,
        title=bare_words(texts[TITLE]),
        dates=bare_words(texts[DATE]),
        container=bare_words(texts[CONTAINER]),
        digest=hashlib.blake2b(msgspec.msgpack.encode(component.values), digest_size=8).hexdigest(),
    )


def bare_words(text: str) -> str:
    return " ".join(_WORD.findall(fold(text[:_LONGEST_TRAIT]))) if text else ""


def titles_resemble(one: str, other: str) -> bool:
    """Whether one title could be the other, mended or added to. Other numbers mean another unit."""
    numbers = set(_NUMBER.findall(one)), set(_NUMBER.findall(other))
    if not (one and other) or not (numbers[0] <= numbers[1] or numbers[1] <= numbers[0]):
        return False
    words = set(one.split()), set(other.split())
    if words[0] <= words[1] or words[1] <= words[0]:
        return True
    # Only the words that differ are compared, since siblings often share all the others.
    lost, gained = (" ".join(sorted(each)) for each in (words[0] - words[1], words[1] - words[0]))
    return SequenceMatcher(None, lost, gained).ratio() >= _TYPO_RATIO or _one_slip(lost, gained)


def contradict(one: str, other: str) -> bool:
    """Whether both versions have a trait, and it differs."""
    return bool(one and other and one != other)


def _one_slip(one: str, other: str) -> bool:
    """Whether two letters were swapped, or one dropped or mistyped, in a word of some length."""
    if min(len(one), len(other)) < len("file") or abs(len(one) - len(other)) > 1:
        return False
    same = sum(block.size for block in SequenceMatcher(None, one, other).get_matching_blocks())
    return same >= max(len(one), len(other)) - 1
