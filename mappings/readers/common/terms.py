"""Statuses, language tags, repository codes and kinds of relation, as sources spell them."""

import re
from functools import lru_cache

from langcodes import standardize_tag

from ...values.text import fold

#: The label under which our own exports give a unit's path.
PATH_LABEL = "fondsgraph"
#: The path of an `archdesc` that only holds several trees together.
WHOLE_CATALOGUE = "/"
FORMER_CODE_TYPE = "former-code"
#: What precedes a language tag in `altrender`.
LANGUAGE_MARK = "lang:"
#: A field's own name, under which our exports carry what their format has no place for.
FIELD_NAME = re.compile(r"(?:dc|ead|atom|column|rdf):.+")

_PUBLISHED = re.compile(
    r"publi(shed|c|co|cad[oa]|cat|e|ee|cerad|sert|ziert)|pubblicat[oa]|veroffentlicht"
    r"|gepubliceerd|o?publikowan[yeoa]|publikovano|objavljeno?|argitaratu(t?a)?|cyhoeddwyd"
    r"|julkaistu|utgefid|kozzeteve|опубликовано?|објављено|δημοσιευμενο|公開|已发布"
)
_DRAFT = re.compile(
    r"draft|rascunho|preliminar|ebauche|brouillon|borrador|bozza|entwurf|concept"
    r"|minuta|klad|osnutek|esborrany|utkast|szkic|nacrt|черновик"
)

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


def is_known_status(status: str) -> bool:
    return not is_draft(status) or bool(_DRAFT.match(fold(status)))


def is_draft(status: str) -> bool:
    """Whether an AtoM publication status means closed: any word but Published, in any language."""
    return bool(status) and not _PUBLISHED.fullmatch(fold(status).rstrip("."))


def web_address(text: str | None) -> str:
    """The text if it is an HTTP address; authority attributes also hold local numbers."""
    text = (text or "").strip()
    return text if re.fullmatch(r"https?://\S+", text) else ""


@lru_cache(maxsize=256)
def language_tag(code: str) -> str:
    """`pt_BR` or `por` as a BCP 47 tag; empty if it is no language code."""
    code = code.strip().partition("@")[0]
    if not re.fullmatch(r"[A-Za-z]{2,3}([-_][A-Za-z0-9]{2,8})*", code):
        return ""
    try:
        return standardize_tag(code).removeprefix("und")
    except ValueError:
        return ""


def repository_code(country: str, institution: str) -> str:
    """Joins country and institution as `BR RJANRIO`, whether or not the latter repeats the former.

    Empty without a country, because a bare institution code is not unique.
    """
    country, institution = country.strip().upper(), institution.strip()
    prefixed = re.fullmatch(r"([A-Za-z]{2})[-_ /]+(.+)", institution)
    if prefixed and country in ("", prefixed[1].upper()):
        country, institution = prefixed[1].upper(), prefixed[2]
    return f"{country} {institution}" if len(country) == 2 and institution else ""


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
