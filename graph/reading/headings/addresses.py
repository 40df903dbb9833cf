"""Finds the heading that an address stands for now, whatever it stood for when it was cited."""

import sqlite3
from collections import defaultdict
from collections.abc import Mapping

from ....mappings.model.headings import GROUPS, NAMESAKE_MARK, Mention, digest_of
from ....mappings.model.identities import name_slugs, search_key
from ....mappings.model.tenure import Tenure
from ...store.database import AMONG, listed
from ..reader import Reader
from .spellings import spellings


def visible(reader: Reader, address: str) -> list[Mention]:
    """The mentions of a heading that this audience may see."""
    return list(spellings(reader.index, "mentions", address).values())


def identify(reader: Reader, address: str) -> str:
    """The present address of a heading; the same one, unless it leads to just one other."""
    found = candidates(reader, address)
    return found[0] if len(found) == 1 else address


def candidates(reader: Reader, address: str) -> list[str]:
    """The headings that an address may mean: several, if it is a name that namesakes share.

    Only what the audience may see leads anywhere, so a closed name reveals nothing.
    """
    if reader.rows("SELECT 1 FROM mentions WHERE heading = ? LIMIT 1", address):
        return [address]
    group, _, slug = address.partition("/")
    if group not in GROUPS:
        return []
    name = slug.rpartition(NAMESAKE_MARK)[0] or slug
    named = _with_keys(reader, {name, slug})
    # What was renamed is found by its old name only while the public reads that name somewhere.
    is_known = reader.staff or any(_answers_to(each, name) for _, each in named)
    if tenure := tenure_of(reader.index, address):
        first = _first_holder(reader, tenure, named) if is_known else ""
        return [first] if first else []
    query = "SELECT identifier FROM heading_name WHERE address = ?"
    former = {key for (key,) in reader.index.execute(query, (address,))}
    renamed = _with_keys(reader, set(map(search_key, former))) if former and is_known else []
    choices = (
        {heading for heading, each in named if each.heading == address},
        {heading for heading, each in renamed if former.intersection(each.link_keys)},
        {heading for heading, each in named if each.group == group and _answers_to(each, slug)},
        _of_bare_names(reader, address, named),
    )
    if (found := sorted(next(filter(None, choices), ()))) or group != "subject":
        return found
    # The first release took for subjects many names that are now known to be of agents.
    if tenure_of(reader.index, f"agent/{slug}"):
        return candidates(reader, f"agent/{slug}")
    return sorted({heading for heading, each in named if _answers_to(each, slug)})


def _of_bare_names(reader: Reader, address: str, named: list[tuple[str, Mention]]) -> set[str]:
    """Where the bare names are now that had this address beside their namesakes.

    If just one namesake is left, they joined it unasked, and the public is not led to that person.
    """
    name, _, digest = address.rpartition(NAMESAKE_MARK)
    namesakes = {m.link_keys[0] for _, m in named if m.identifiers and m.name_address == name}
    if digest != digest_of(name) or (len(namesakes) == 1 and not reader.staff):
        return set()
    return {heading for heading, each in named if each.heading == name}


def with_link_keys(reader: Reader, keys: set[str]) -> set[str]:
    """The headings of the mentions that have any of these `link_keys`."""
    found = _with_keys(reader, set(map(search_key, keys)))
    return {heading for heading, each in found if keys.intersection(each.link_keys)}


def _first_holder(reader: Reader, tenure: Tenure, named: list[tuple[str, Mention]]) -> str:
    """The heading of whoever first had an address, under that name or another; else ""."""
    renamed = _with_keys(reader, set(map(search_key, tenure.first)))
    claimants = defaultdict(list)
    for heading, each in (*named, *(pair for pair in renamed if tenure.is_first(pair[1]))):
        claimants[heading].append(each)
    return tenure.holder(claimants)


def _answers_to(mention: Mention, slug: str) -> bool:
    return slug in name_slugs(mention) or slug == mention.first_slug


def _with_keys(reader: Reader, keys: set[str]) -> list[tuple[str, Mention]]:
    query = (
        "SELECT DISTINCT heading FROM heading_key JOIN heading_identity USING (written)"
        f" WHERE key {AMONG}"
    )
    headings = [heading for (heading,) in reader.rows(query, listed(keys))]
    return [(heading, each) for heading in headings for each in visible(reader, heading)]


def tenure_of(ledger: sqlite3.Connection, address: str) -> Tenure | None:
    query = "SELECT identifier, position FROM heading_tenure WHERE address = ? ORDER BY position"
    rows = ledger.execute(query, (address,)).fetchall()
    first = tuple(key for key, position in rows if position is not None)
    namesakes = frozenset(key for key, position in rows if position is None)
    return Tenure(first, namesakes) if rows else None


def store_tenures(ledger: sqlite3.Connection, tenures: Mapping[str, Tenure]) -> None:
    ledger.executemany("DELETE FROM heading_tenure WHERE address = ?", zip(tenures))
    rows = (
        (address, key, position)
        for address, tenure in tenures.items()
        for position, key in (*enumerate(tenure.first), *((None, e) for e in tenure.namesakes))
    )
    query = "INSERT INTO heading_tenure (address, identifier, position) VALUES (?, ?, ?)"
    ledger.executemany(query, rows)
