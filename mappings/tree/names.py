"""The names by which packages and people call a finding aid's units: ARKs, ref_ids, identifiers."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple
from urllib.parse import unquote

from ..model.claims import Claim
from ..model.facts import OTHER_IDENTIFIER, Fact
from ..model.records import Component
from ..rules.conventions import Conventions
from ..values.text import UUID_PATTERN, alias_key, fold

#: ArchivesSpace writes this before a `ref_id`, since an XML id cannot start with a digit.
_REF_PREFIX = "aspace_"
_RANDOM_ID = re.compile(rf"[0-9a-f]{{32}}|{UUID_PATTERN.pattern}")
_ARK = re.compile(r"(?<![a-z])ark:/?([0-9a-z]{5,}/[^\s?#]+)")
_RECORD_URI = re.compile(r"/repositories/\d+/(?:archival_objects|resources)/\d+(?=/?(?:[?#]|$))")
_DATES = re.compile(r"(?:1[0-9]|20)\d\d(?: (?:1[0-9]|20)\d\d| \d\d?(?: \d\d?)?)|\d\d? \d\d? \d{4}")
_PADDED_SERIAL = re.compile(r"\d{4}\D+\d{3,}")
_PIECE = re.compile(r"[^\W\d_]+|\d+")
_DIGITS_OF_A_CODE = 5
_ACCESSION = re.compile(r"accession|acquisi|aquisi|incorpora|entrada|ingreso|versement|zugang")


class KnownName(NamedTuple):
    name: str
    path: str
    #: Whether it spells nothing and its source leaves it open, so that anyone may resolve it.
    is_public: bool


def name_key(text: str) -> str:
    """What all spellings of a name have in common. An ARK or a record's URI may be in a URL."""
    text = text.strip().lower().removeprefix(_REF_PREFIX)
    return text if _RANDOM_ID.fullmatch(text) else _persistent(text) or alias_key(text)


def exact_key(text: str) -> str:
    """The further name of a unit whose own identifier this is, zeros and all.

    It tells `UA.012.001` from the series 1 of `UA.012`, which has the same `name_key`.
    """
    return " ".join(("=", *_PIECE.findall(fold(text))))


def repository_key(path: str) -> str:
    """The name by which a description vouches for a repository. No text has it as its key."""
    return f"repository:{path}"


def may_name_a_unit(key: str) -> bool:
    """Whether a key is more than a bare number or a plain word."""
    return " " in key or "/" in key or bool(_RANDOM_ID.fullmatch(key))


def is_ref_id(own_id: str) -> bool:
    """Whether a source's id stays with its unit, unlike a number that each export gives anew."""
    return own_id.lower().startswith(_REF_PREFIX) or bool(_RANDOM_ID.fullmatch(own_id.lower()))


def known_names(
    components: Sequence[Component],
    paths: Sequence[str],
    claims: dict[str, Claim],
    conventions: Conventions,
) -> Iterator[KnownName]:
    """Yields the names of a description's units, given the path of each component.

    AtoM's full reference code, which joins the identifiers from the repository's down, is one.
    """
    chains: list[tuple[str, str]] = []
    for component, path in zip(components, paths, strict=True):
        claim = claims[path]
        if is_ref_id(component.own_id):
            yield KnownName(name_key(component.own_id), path, is_public=True)
        others = [fact for fact in claim.facts if fact.property == OTHER_IDENTIFIER]
        yield from (name for fact in others for name in _of_fact(fact, path, conventions))
        holder, above = (
            (alias_key(component.repository_code), "")
            if component.parent is None
            else chains[component.parent]
        )
        own = alias_key(claim.identifier) if claim.identifier else ""
        chain = own if f"{own} ".startswith(f"{above} ") else f"{above} {own}".strip()
        chains.append((holder, chain))
        if not own or any(f.text == claim.identifier for f in others if _is_accession(f)):
            continue
        names = {f"{holder} {chain}"} if holder else set()
        if _is_identifier(claim.identifier, own, conventions):
            names.update((name_key(claim.identifier), exact_key(claim.identifier)))
        if chain != own and _is_identifier(chain, chain, conventions):
            names.add(chain)
        yield from (KnownName(each, path, is_public=False) for each in names)


def _of_fact(fact: Fact, path: str, conventions: Conventions) -> Iterator[KnownName]:
    texts = (fact.text, *(text for _, text in fact.attributes))
    if keys := set(filter(None, (_persistent(text.lower()) for text in texts))):
        yield from (KnownName(key, path, not fact.closed) for key in keys)
    elif not _is_accession(fact):
        key = name_key(fact.text)
        if _RANDOM_ID.fullmatch(key) or _is_identifier(fact.text, key, conventions):
            yield KnownName(key, path, is_public=False)


def _persistent(text: str) -> str:
    if "/" not in text and "%" not in text:
        return ""
    if ark := _ARK.search(unquote(text)):
        # Hyphens and a final dot or slash are no part of an ARK.
        return f"ark:/{ark[1].replace('-', '').rstrip('./')}"
    return uri[0] if (uri := _RECORD_URI.search(text)) else ""


def _is_accession(fact: Fact) -> bool:
    said = (fact.label, *(text for _, text in fact.attributes))
    return any(_ACCESSION.search(fold(each)) for each in said if each)


def _is_identifier(text: str, key: str, conventions: Conventions) -> bool:
    """Whether a text is a code, and not a number, a date, plain words or the like of "Box 1"."""
    pieces = key.split()
    if len(pieces) < 2:
        return False
    if not any(map(str.isdecimal, pieces)):
        return text.isupper() and " " not in text
    if words := [piece for piece in pieces if not piece.isdecimal()]:
        return not conventions.counting_words.issuperset(words)
    is_date = _DATES.fullmatch(key) and not (_PADDED_SERIAL.fullmatch(text) and len(key) < 9)
    return sum(map(str.isdecimal, text)) >= _DIGITS_OF_A_CODE and not is_date
