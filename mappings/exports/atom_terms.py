"""AtoM's names for statuses, levels and kinds of event, which it looks up in a row's culture.

`atom_terms.csv` lists them as a new AtoM has them. A culture is AtoM's word for a language.
"""

import csv
from functools import cache

from ..rules.mapping import DATA

ENGLISH = "en"

_ENGLISH_ONLY = {"recordgrp": "Record group"}


def term(key: str, culture: str) -> str:
    """AtoM's name for a key in a culture, else in English, else the key, which AtoM will add."""
    name = _terms().get(culture, {}).get(key) or _terms()[ENGLISH].get(key)
    return name or _ENGLISH_ONLY.get(key) or key[:1].upper() + key[1:]


def status(closed: bool, culture: str) -> str:
    return term("draft" if closed else "published", culture)


def has_terms(culture: str) -> bool:
    """Whether AtoM has terms in a culture. If not it uses its default status, which may publish."""
    return culture in _terms()


def culture_of(language: str) -> str:
    """Turns a language tag into AtoM's culture: `pt-br` into `pt_BR`."""
    code, _, region = language.replace("_", "-").partition("-")
    return f"{code.lower()}_{region.upper()}" if len(region) == 2 else language


def nearest_culture(language: str) -> str:
    """A tag's culture, without a region for which AtoM has no terms: `en` for `en-gb`."""
    culture = culture_of(language)
    return culture if has_terms(culture) else culture.replace("-", "_").partition("_")[0].lower()


@cache
def _terms() -> dict[str, dict[str, str]]:
    lines = (DATA / "atom_terms.csv").read_text(encoding="utf-8").splitlines()
    return {row.pop("culture"): row for row in csv.DictReader(lines)}
