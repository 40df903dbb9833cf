"""Gives each number of VIAF, ISNI, LC, GND and Wikidata its one URI, however it was typed."""

import re
from functools import lru_cache
from typing import NamedTuple
from urllib.parse import urlsplit

from pyoxigraph import NamedNode


class _AuthorityFile(NamedTuple):
    """An international authority file."""

    #: Patterns: what sources call it, the start of its addresses, and a number without spaces.
    names: str
    address: str
    number: str
    uri: str


_FILES = (
    _AuthorityFile("viaf(?: ?id)?", r"viaf\.org/(?:\w\w/)?viaf", r"\d+", "http://viaf.org/viaf/"),
    _AuthorityFile("isni", r"isni\.org(?:/isni)?", r"\d{15}[\dX]", "https://isni.org/isni/"),
    _AuthorityFile(
        "lcnaf|naf|lccn|lcsh|loc|lc|dlc",
        r"id\.loc\.gov/authorities(?:/names)?|id\.loc\.gov/rwo/agents|lccn\.loc\.gov",
        r"n[a-z]?\d{8,10}",
        "http://id.loc.gov/authorities/names/",
    ),
    _AuthorityFile(
        "lcsh|lccn|loc|lc|dlc",
        r"id\.loc\.gov/authorities(?:/subjects)?|lccn\.loc\.gov",
        r"sh\d{8,10}",
        "http://id.loc.gov/authorities/subjects/",
    ),
    _AuthorityFile("gndo?|de-588", r"d-nb\.info/gnd", r"\d+-?[\dX]", "https://d-nb.info/gnd/"),
    _AuthorityFile(
        "wikidata|wkp|wd",
        r"wikidata\.org/(?:wiki|entity)",
        r"Q\d+",
        "http://www.wikidata.org/entity/",
    ),
)
_LC_SERIAL = re.compile(r"([a-z]{1,2}\d{2,4})-(\d{1,6})")


@lru_cache(maxsize=4096)
def authority_uri(number: str, vocabulary: str = "") -> str:
    """The URI of an address, or of a number in a known file; empty for any other number."""
    number = number.strip()
    for file in _FILES:
        address = rf"(?:https?://)?(?:www\.)?(?:{file.address})/([^/#?.]+)(?:[/#?.].*)?"
        prefixed = rf"\(?(?:{file.names})\)?[\s:_-]*(.+)"
        found = re.fullmatch(address, number, re.I) or re.fullmatch(prefixed, number, re.I)
        if found or re.fullmatch(file.names, vocabulary.strip(), re.I):
            digits = _compact(found[1] if found else number)
            for spelling in (digits.upper(), digits):
                if re.fullmatch(file.number, spelling):
                    return file.uri + spelling
    return valid_iri(number)


def valid_iri(text: str) -> str:
    try:
        return NamedNode(text).value if text.startswith(("http://", "https://")) else ""
    except ValueError:
        return ""


def uri_key(uri: str) -> str:
    """A key for comparing URIs, which ignores `https`, `www.` and a final slash."""
    return "//" + uri.partition("://")[2].removeprefix("www.").rstrip("/")


def host_of(key: str) -> str:
    try:
        return urlsplit(key).netloc
    except ValueError:
        return ""


def _compact(number: str) -> str:
    """Normalises an authority number: no spaces, and an LC number's hyphen turned into zeros."""
    number = "".join(number.lower().split())
    if serial := _LC_SERIAL.fullmatch(number):
        return serial[1] + serial[2].zfill(6)
    return number.replace("-", "") if number.count("-") > 1 else number
