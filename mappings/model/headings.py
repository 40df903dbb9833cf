"""Headings: the agents, subjects, places and formats that descriptions have in common.

A mention is one way in which a source names a heading, and depends on that source alone. Which
mentions are of the same person or thing is decided in `identities.py`.
"""

import hashlib
import re
import unicodedata
from collections.abc import Collection
from functools import lru_cache

from msgspec import Struct
from msgspec.structs import replace

from ..rules.vocabulary import PRONOM
from ..values.identifiers import authority_uri, uri_key
from ..values.paths import safe_slug
from ..values.text import fold
from .facts import CONTRIBUTOR, REPOSITORY, SUBJECT, Fact, printable
from .names import life_years, looks_like_a_person, without_subdivisions
from .records import FileRecord
from .roles import roles_in

CREATOR = "dcterms:creator"
PLACE = "dcterms:spatial"

AGENT_KINDS = ("person", "family", "corporate")
#: The first segments of the addresses of headings that have an identity.
GROUPS = ("agent", "place", "subject")
#: Stands between a name and the digest of an identifier, in the address of a namesake.
NAMESAKE_MARK = "--"
#: What the key of a local number starts with; that of a URI starts with `//`.
NUMBER_MARK = "#"
#: What the key of a record that has only its name and its years starts with.
DATED_MARK = "="
#: Stands between a local number and who gave it.
ISSUER_MARK = " @"

USUAL_ROLES = {
    CREATOR: "creator",
    CONTRIBUTOR: "contributor",
    SUBJECT: "subject",
    PLACE: "place",
    REPOSITORY: "holder",
}
_PUID = re.compile(r"(?:x-)?fmt/\d+")
_TWO_WORDS = re.compile(r"[^\W\d][,.]? +[^\W\d]")
_SLUG_LENGTH = 60


class Tie(Struct, frozen=True, omit_defaults=True, gc=False):
    """A relation to another heading."""

    #: What the other is to this one: a key of `authorities.INVERSES`.
    kind: str
    #: The other's address as written.
    target: str
    #: The source's own word for it, its dates and its note.
    detail: str = ""


class Mention(Struct, frozen=True, omit_defaults=True, gc=False):
    """One way in which a heading was written."""

    #: The address as written: `agent/<slug>`, `subject/<slug>`, `place/<slug>`, `format/<slug>`,
    #: or a PRONOM address. Where there is an identifier, its digest follows the slug.
    heading: str
    label: str
    #: For an agent: `person`, `family` or `corporate`, if known.
    kind: str = ""
    #: Its URIs in authority files.
    links: tuple[str, ...] = ()
    closed: bool = False
    #: Whether it comes from an authority record, whose spelling is preferred.
    authorised: bool = False
    facts: tuple[Fact, ...] = ()
    #: A key of `roles.ROLES`, where a description names it.
    role: str = ""
    #: A local number, and who gave it: a record's agency, or the vocabulary that a name cites.
    number: str = ""
    issuer: str = ""
    #: Its other names, each with its language; and the language of `label`.
    names: tuple[tuple[str, str], ...] = ()
    language: str = ""
    #: Dates of existence as typed, and the ISO day, month or year of each end that is known.
    dates: str = ""
    born: str = ""
    died: str = ""
    ties: tuple[Tie, ...] = ()
    #: The description's text, where `label` is its normal form or leaves out its subdivisions.
    typed: str = ""

    @property
    def link(self) -> str:
        return next(iter(self.links), "")

    @property
    def group(self) -> str:
        return self.heading.partition("/")[0]

    @property
    def name_address(self) -> str:
        """The heading address made from its label alone, with no identifier's digest."""
        return f"{self.group}/{name_slug(self.label)}"

    @property
    def first_slug(self) -> str:
        """The slug that the first release gave it: from the text as typed, less vowel signs."""
        return safe_slug(self.typed or self.label)

    @property
    def identifiers(self) -> tuple[str, ...]:
        """Keys that tell it from its namesakes. A record that has none is told by its dates."""
        keys = [uri_key(link) for link in self.links]
        if self.number:
            keys.append(f"{NUMBER_MARK}{self.group}:{self.number.casefold()}")
        if self.authorised and not keys:
            keys.append(self.dated_key)
        return tuple(keys)

    @property
    def dated_key(self) -> str:
        return f"{DATED_MARK}{self.name_address}:{self.born[:4]}:{self.died[:4]}"

    @property
    def link_keys(self) -> list[str]:
        """The keys by which the ledger refers to it: its identifiers, or else its address."""
        keys = [
            f"{key}{ISSUER_MARK}{self.issuer}" if key.startswith(NUMBER_MARK) else key
            for key in self.identifiers
        ]
        return keys or [self.heading]

    @property
    def is_unnamed(self) -> bool:
        """Whether its identifier has to stand in for a name."""
        return self.label in (self.number, *self.links)

    def years_beside(self, label: str) -> str:
        """Its years, to tell it from a namesake in a list; empty if the label has them."""
        born, died = self.born[:4], self.died[:4]
        return "" if born in label and died in label else f"{born}–{died}"


@lru_cache(maxsize=8192)
def name_slug(name: str) -> str:
    """A name's slug, keeping the vowel signs that tell names apart in Indic and other scripts."""
    letters = fold(name)
    if letters.isascii() or not any(map(_is_mark, letters)):
        return safe_slug(name)
    slug = "-".join("".join(c if c.isalnum() or _is_mark(c) else " " for c in letters).split())
    return slug if len(slug) <= _SLUG_LENGTH else f"{slug[:_SLUG_LENGTH]}-{digest_of(slug)}"


def digest_of(key: str) -> str:
    return hashlib.blake2s(key.encode(errors="replace"), digest_size=4).hexdigest()


def addressed(group: str, label: str, **fields: object) -> Mention:
    """Makes a mention, with the address that its name and identifiers give it."""
    address = f"{group}/{name_slug(label)}"
    mention = Mention(address, label, **fields)  # pyright: ignore[reportArgumentType]
    if not (keys := mention.identifiers):
        return mention
    key = keys[0] + (mention.issuer if keys[0].startswith(NUMBER_MARK) else "")
    return replace(mention, heading=address + NAMESAKE_MARK + digest_of(key))


def roles_of(fact: Fact) -> tuple[str, ...]:
    """The roles that a fact's heading has in the record, the most specific first."""
    usual = USUAL_ROLES[fact.property]
    stated = roles_in(fact.role) if fact.role and usual not in ("place", "holder") else ()
    if usual == "creator":
        return tuple(dict.fromkeys((*(role for role in stated if role != "subject"), usual)))
    is_topic = usual == "subject" and not fact.kind
    return (usual,) if is_topic or not stated else stated


@lru_cache(maxsize=8192)
def mention_in(fact: Fact) -> Mention | None:
    """The mention of a heading in a fact; None if its property names no headings."""
    if fact.property not in USUAL_ROLES:
        return None
    kind = fact.kind if fact.kind in AGENT_KINDS else ""
    if fact.property == REPOSITORY:
        kind = "corporate"
    elif not kind and fact.property != PLACE and looks_like_a_person(fact.text):
        kind = "person"
    is_name = kind or fact.kind == "name"
    group = {SUBJECT: "agent" if is_name else "subject", PLACE: "place"}.get(fact.property, "agent")
    stated = filter(None, (fact.link, fact.authority))
    uris = {each: authority_uri(each, fact.vocabulary) for each in stated}
    number = "" if uris.get(fact.authority) else fact.authority
    # A URI of a subject authority stands for the whole string, and not for its person.
    is_whole = not (fact.property == SUBJECT and fact.kind in AGENT_KINDS) or any(
        "/subjects/" in uri for uri in uris.values()
    )
    name = normal_name(fact) or fact.text
    label = name if is_whole else without_subdivisions(name)
    return addressed(
        group,
        label,
        typed="" if label == fact.text else fact.text,
        names=() if name == fact.text else ((fact.text, fact.language),),
        kind=kind,
        links=tuple(dict.fromkeys(filter(None, uris.values()))),
        closed=fact.closed,
        role=roles_of(fact)[0],
        number=number,
        issuer=fold(fact.vocabulary) if number else "",
    )


def mention_of_format(file: FileRecord) -> Mention | None:
    return _format(file.pronom, file.format_name or file.media_type, file.format_version)


def preferred(mentions: Collection[Mention], address: str = "") -> Mention:
    """The mention whose spelling a heading bears.

    An open one comes before a closed one; then one that the heading's address was made from, an
    authority record's, and the most carefully typed.
    """
    slug = address.partition("/")[2].partition(NAMESAKE_MARK)[0]

    def carelessness(mention: Mention) -> tuple[object, ...]:
        label = mention.label
        accents = sum(not letter.isascii() for letter in label)
        one_case = label.isupper() or label.islower()
        standing = (mention.closed, name_slug(label) != slug, mention.is_unnamed)
        return *standing, not mention.authorised, -accents, one_case, label, mention.kind

    return min(mentions, key=carelessness)


def life_of(mentions: Collection[Mention]) -> Mention | None:
    """The mention that gives a heading's dates: an authority record, else a name with years."""
    dated = [each for each in mentions if each.dates]
    for each in mentions:
        born, died = life_years(each.label) if each.kind == "person" else ("", "")
        if born or died:
            dated.append(replace(each, born=born, died=died, authorised=False))
    return min(
        dated,
        key=lambda m: (m.closed, not m.authorised, not m.died, m.dates, m.label),
        default=None,
    )


def normal_name(fact: Fact) -> str:
    """A name's standard spelling from EAD's `normal`; "" if that looks like a code instead."""
    normal = dict(fact.attributes).get("normal", "").strip() if fact.kind in AGENT_KINDS else ""
    return normal if _TWO_WORDS.search(normal[:_SLUG_LENGTH]) else ""


def _is_mark(letter: str) -> bool:
    return unicodedata.category(letter).startswith("M")


@lru_cache(maxsize=1024)
def _format(puid: str, name: str, version: str) -> Mention | None:
    label = printable(name if version in name else f"{name} {version}").strip()
    if _PUID.fullmatch(puid):
        return Mention(PRONOM + puid, label or puid)
    return Mention(f"format/{safe_slug(label)}", label) if label else None
