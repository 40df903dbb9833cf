"""What a link would do to other headings, and which of a heading's links still stand."""

import json
from collections import defaultdict

from ....mappings.model.headings import preferred
from ....mappings.model.identities import OUTSIDE, node_of
from ...access.effects import Link
from ...access.journal import SELECT, Decided, Entry
from ...errors import WouldMerge
from ...reading.headings import linking
from ...reading.headings.addresses import candidates, visible, with_link_keys
from ...reading.reader import Reader
from ..decision_log import waiting


def link(reader: Reader, heading: str, target: str, reason: str, *, merge: bool) -> Decided:
    """Prepares a link. Without `merge`, it refuses a URI that another heading has."""
    made = linking.link(reader, heading, target, reason)
    is_outside = made.action == "link"
    if is_outside and not merge and (others := _holders(reader, made.detail) - {made.target}):
        raise WouldMerge(made.target, made.detail, sorted(others))
    return made


def _holders(reader: Reader, uri: str) -> set[str]:
    """The headings that have a URI, from a source or by staff's links, published or not."""
    links = linking.all_links(reader.ledger.db)
    links.update(
        (key, e.target_key) for _, e in waiting(reader, Link) for key in json.loads(e.keys)
    )
    joined = defaultdict(set)
    for key, target in links:
        joined[key].add(node_of(target))
        joined[node_of(target)].add(key)
    reached, latest = set(), {node_of(OUTSIDE + uri)}
    while latest:
        reached |= latest
        latest = {other for key in latest for other in joined[key]} - reached
    return with_link_keys(reader, reached)


def heading_decisions(reader: Reader, address: str, limit: int) -> list[Entry]:
    """The links and mergers of a heading that still stand, and the undoings; the last first."""
    standing = linking.links_of(reader, address)
    own = {address, *(end for each in standing for end in (each.heading, each.target))}
    query = f"{SELECT} WHERE action IN ('link', 'merge', 'undo-link') ORDER BY id DESC"
    found, undone = [], set()
    for entry in (Entry(*row) for row in reader.journal.db.execute(query)):
        ends = entry.detail.split(", ")
        if entry.action == "undo-link":
            undone.update((entry.target, end) for end in ends)
        elif (entry.target, entry.detail) in undone:
            continue
        if own.intersection((entry.target, *ends)):
            found.append(entry)
    return found[:limit]


def name_at(reader: Reader, address: str) -> str:
    """The name that an address spells, even after a merger; "" if it leads to no heading."""
    mentions = [each for found in candidates(reader, address) for each in visible(reader, found)]
    return preferred(mentions, address).label if mentions else ""
