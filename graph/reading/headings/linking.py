"""Records staff's decisions that a heading is another heading, or has an outside URI."""

import json
import sqlite3
from typing import NamedTuple
from urllib.parse import unquote

from ....mappings.model.headings import GROUPS, preferred
from ....mappings.model.identities import OUTSIDE, Link
from ....mappings.values.identifiers import authority_uri
from ....sources.errors import BadInput, NotFound
from ...access import effects
from ...access.journal import Decided
from ..reader import Reader
from .addresses import candidates, visible


class HeadingLink(NamedTuple):
    """A decision, with the addresses that the headings had when it was made."""

    heading: str
    target: str
    author: str
    since: str


def link(reader: Reader, heading: str, target: str, reason: str) -> Decided:
    address = _find(reader, heading)
    if _is_heading(other := _typed_address(reader, target)):
        target = _find(reader, other)
        if target == address:
            raise BadInput("{0} and {1} are one heading already", heading, other)
        target_key = _anchors(reader, target)[0]
    elif uri := authority_uri(target):
        target, target_key = uri, OUTSIDE + uri
    else:
        raise BadInput("{0} is neither a heading, such as agent/lutz-bertha, nor a URI", target)
    effect = effects.Link(address, target, json.dumps(_anchors(reader, address)), target_key)
    return Decided("link" if "://" in target else "merge", address, effect, target, reason)


def unlink(reader: Reader, heading: str, target: str, reason: str) -> Decided:
    """Takes back the links made from a heading: all of them, or the one to `target`."""
    address = _typed_address(reader, heading)
    other = authority_uri(_typed_address(reader, target)) or _typed_address(reader, target)
    query = "SELECT heading, target, author, since FROM heading_link WHERE heading = ?"
    made = list(map(HeadingLink._make, reader.ledger.db.execute(query, (address,))))
    made = made or [
        each for found in candidates(reader, address) for each in links_of(reader, found)
    ]
    undone = [each for each in made if other in ("", each.target)] or [
        each for each in made if candidates(reader, each.target) == candidates(reader, other) != []
    ]
    if not undone:
        raise BadInput("there is no such link from {0}", address)
    effect = effects.Unlink(tuple((each.heading, each.target) for each in undone))
    targets = ", ".join(each.target for each in undone)
    return Decided("undo-link", undone[0].heading, effect, targets, reason)


def links_of(reader: Reader, address: str) -> list[HeadingLink]:
    """The mergers and outside links that staff have made from a heading. For staff."""
    own = {key for mention in visible(reader, address) for key in mention.link_keys}
    query = "SELECT keys, heading, target, author, since FROM heading_link ORDER BY since"
    rows = reader.ledger.db.execute(query)
    return [HeadingLink(*rest) for keys, *rest in rows if own.intersection(json.loads(keys))]


def all_links(ledger: sqlite3.Connection) -> set[Link]:
    rows = ledger.execute("SELECT keys, target_key FROM heading_link")
    return {(key, target) for keys, target in rows for key in json.loads(keys)}


def _anchors(reader: Reader, address: str) -> list[str]:
    """The keys of a heading's mentions that a link is stored under, the most reliable first.

    Bare names are left to follow an open identifier, since a namesake may yet claim them.
    What was merged into the heading is left out too, so that the merger can still be undone.
    """
    merged = {key for key, target in all_links(reader.ledger.db) if not target.startswith(OUTSIDE)}
    every = visible(reader, address)
    mentions = [each for each in every if merged.isdisjoint(each.link_keys)] or every
    is_identified = any(each.identifiers and not each.closed for each in mentions)
    chosen = [each for each in mentions if each.identifiers or not is_identified]
    ordered = (preferred(chosen, address), *chosen)
    return list(dict.fromkeys(key for each in ordered for key in each.link_keys))


def _typed_address(reader: Reader, text: str) -> str:
    own = text.strip().removeprefix(reader.mapping.vocabulary.base_url).strip("/")
    return unquote(own) if _is_heading(own) else text.strip()


def _is_heading(text: str) -> bool:
    return text.partition("/")[0] in GROUPS


def _find(reader: Reader, text: str) -> str:
    address = _typed_address(reader, text)
    found = candidates(reader, address) if _is_heading(address) else []
    if not found:
        raise NotFound("there is no heading {0}; give its address, such as agent/lutz-bertha", text)
    if len(found) > 1:
        raise BadInput(
            "{0} is the name of several headings; choose from {1}", text, ", ".join(found)
        )
    return found[0]
