"""Finds the language that a code or a name means, as an IRI of the Library of Congress's list.

Libraries and tables load on first need, to save start-up time: most values are a code or a
Portuguese name.
"""

import re
import tomllib
from functools import cache, lru_cache
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

from .text import fold

_VOCABULARY = "http://id.loc.gov/vocabulary/iso639-2/"
_NAMING_LOCALES = ("pt", "en", "es", "fr", "pt_PT", "de", "it", "nl")
_TAG = re.compile(r"([a-z]{2,3})(?:[-_][a-z0-9]{2,8})*")
_QUALIFIER = re.compile(r" ?\([^)]*\)$")
#: The IANA registry held ISO 639-2 alone until this day, and two codes have joined the list since.
_ISO_639_3_ADDED = "2009-07-29"
_LATER_CODES = ("cnr", "zgh")
_PUNCTUATION = re.compile(r"[,;|/&+:.()\n]")
_LONGEST_STATEMENT = 1000


class NamedLanguages(NamedTuple):
    #: The IRI of each language, with its name as typed.
    names: dict[str, str]
    #: Whether the text says nothing more than those names.
    is_plain_list: bool


@lru_cache(maxsize=4096)
def language_iri(text: str) -> str:
    """The IRI for a language's code or name, with the bibliographic code (`fre`); else empty."""
    name = fold(text).removeprefix(_VOCABULARY).strip(" .;")
    if not name:
        return ""
    code = _from_tag(name) or _from_name(name) or _from_name(_QUALIFIER.sub("", name))
    if not code and name.count(",") == 1:
        # As library catalogues write it: "Greek, Ancient (to 1453)".
        code = _from_name(" ".join(reversed(_QUALIFIER.sub("", name).split(", "))))
    return code and _VOCABULARY + code


@lru_cache(maxsize=1024)
def named_languages(text: str) -> NamedLanguages:
    """The languages of "German, French" or "Mostly in English", but not of "Latin script"."""
    if len(text) > _LONGEST_STATEMENT:
        return NamedLanguages({}, False)
    pieces = [piece.strip() for piece in _PUNCTUATION.split(text) if piece.strip()]
    # Codes are believed only in a bare list, since "in", "en" and "de" are also words.
    if all(map(language_iri, pieces)):
        return NamedLanguages({language_iri(piece): piece for piece in pieces}, True)
    if not _words("negations").isdisjoint(fold(" ".join(pieces)).split()):
        return NamedLanguages({}, False)
    names, is_plain_list = {}, True
    for piece in pieces:
        for joins, group in groupby(piece.split(), lambda w: fold(w) in _words("conjunctions")):
            if joins:
                continue
            words = list(group)
            name = " ".join(word for word in words if fold(word) not in _words("framing"))
            if code := _from_name(fold(name)):
                names.setdefault(_VOCABULARY + code, name)
            is_plain_list = is_plain_list and bool(code) and name == " ".join(words)
    return NamedLanguages(names, is_plain_list and bool(names))


def names_script(text: str, code: str) -> bool:
    """Whether the text is the ISO 15924 script `code`, or its name: Latin for `Latn`."""
    if not code:
        return False
    from babel import Locale

    names = (Locale.parse(each).scripts.get(code.title(), code) for each in _NAMING_LOCALES)
    return fold(text) in map(fold, (code, *names))


@lru_cache(maxsize=1024)
def language_name(iri: str, locale: str) -> str:
    """A language's name as `locale` writes it, else in English, else its code."""
    from babel import Locale, UnknownLocaleError

    code = iri.removeprefix(_VOCABULARY)
    key = two_letter_code(iri) or code
    try:
        names = Locale.parse(str(locale).replace("-", "_")).languages
    except (ValueError, UnknownLocaleError):
        names = {}
    return names.get(key) or Locale("en").languages.get(key) or code


def two_letter_code(iri: str) -> str:
    """The ISO 639-1 code; empty if the language has none."""
    return _two_letter_codes().get(iri.removeprefix(_VOCABULARY), "")


def _from_tag(tag: str) -> str:
    match = _TAG.fullmatch(tag)
    if match is None:
        return ""
    code = match[1]
    return _major_codes().get(code) or (code if code in _three_letter_codes() else "")


def _from_name(name: str) -> str:
    for locale in _NAMING_LOCALES:
        if tag := _tags_by_name(locale).get(name):
            return _from_tag(tag.lower())
    return _from_tag(_tags_by_own_name().get(name, ""))


@cache
def _major_codes() -> dict[str, str]:
    """The bibliographic code for each code of a language that is in ISO 639-1."""
    from langcodes.data_dicts import LANGUAGE_ALPHA3, LANGUAGE_ALPHA3_BIBLIOGRAPHIC

    preferred = {t: LANGUAGE_ALPHA3_BIBLIOGRAPHIC.get(two) for two, t in LANGUAGE_ALPHA3.items()}
    codes = {}
    for two, three in LANGUAGE_ALPHA3.items():
        code = preferred[three] or three
        codes.update({two: code, three: code, code: code})
    return codes


@cache
def _two_letter_codes() -> dict[str, str]:
    withdrawn = ("in", "iw", "ji", "jw", "mo")
    return {
        code: two for two, code in _major_codes().items() if len(two) == 2 and two not in withdrawn
    }


@cache
def _three_letter_codes() -> frozenset[str]:
    from langcodes.registry_parser import parse_registry

    return frozenset(_LATER_CODES).union(
        entry["Subtag"]
        for entry in parse_registry()
        if entry.get("Type") == "language"
        and entry["Added"] < _ISO_639_3_ADDED
        and len(entry["Subtag"]) == 3
    )


@cache
def _tags_by_name(locale: str) -> dict[str, str]:
    from babel import Locale

    return {fold(name): tag for tag, name in Locale.parse(locale).languages.items()}


@cache
def _tags_by_own_name() -> dict[str, str]:
    return {fold(name): tag for tag, name in _data()["own_names"].items()}


@cache
def _words(name: str) -> frozenset[str]:
    return frozenset(map(fold, _data()[name].split(",")))


@cache
def _data() -> dict[str, Any]:
    return tomllib.loads((Path(__file__).parent / "data/languages.toml").read_text("utf-8"))
