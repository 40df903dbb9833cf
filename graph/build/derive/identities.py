"""Keeps the index's record of which heading each mention stands for."""

import sqlite3
from collections import defaultdict
from collections.abc import Iterable
from functools import partial

from ....mappings.model.headings import GROUPS, NAMESAKE_MARK, Mention
from ....mappings.model.identities import Link, identify, keys_of, search_key
from ....mappings.model.tenure import Tenure
from ...reading.headings.addresses import tenure_of
from ...reading.headings.spellings import spellings
from ...store.database import AMONG, listed

_PUT = "INSERT OR REPLACE INTO heading_identity (written, heading) VALUES (?, ?)"
_MOVE = "UPDATE mention SET heading = ? WHERE heading = ? AND body = ?"
_OWNERS = "SELECT owner FROM mention WHERE heading = ? AND body = ?"


class Identities:
    """Maps mentions to headings, redoing only those that share a name or id with a changed one."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        self._known: dict[str, str] = {}
        self._changed: set[str] = set()
        self._changed_keys: set[str] = set()
        self._links: set[Link] = set()
        self._spellings: dict[str, dict[bytes, Mention]] = {}
        self._tenures: dict[str, Tenure | None] = {}
        #: The headings whose triples must be derived again.
        self.stale: set[str] = set()

    def heading_of(self, written: str) -> str:
        """The heading for an address as written. For a new one, a guess until `settle` runs."""
        if written not in self._known:
            name = written.rpartition(NAMESAKE_MARK)[0] if _has_identity(written) else ""
            self._known[written] = self._stored(written) or (
                self.heading_of(name) if name else written
            )
        return self._known[written]

    def note_change(self, written: str) -> None:
        """Notes that a mention with this address has come or gone."""
        self.stale.add(heading := self.heading_of(written))
        if _has_identity(written) and written not in self._changed:
            self._changed.add(written)
            self._db.execute(_PUT, (written, heading))

    def apply_links(self, links: set[Link]) -> None:
        old = set(self._db.execute("SELECT key, target FROM heading_link"))
        self._db.executemany("DELETE FROM heading_link WHERE key = ? AND target = ?", old - links)
        self._db.executemany("INSERT INTO heading_link (key, target) VALUES (?, ?)", links - old)
        self._changed_keys |= {search_key(end) for link in old ^ links for end in link}
        self._links = links
        self.stale.update(map(self.heading_of, self._sharing(self._changed_keys)))

    def settle(self, ledger: sqlite3.Connection) -> set[str]:
        """Decides changed mentions' headings. Returns the owners that use an outdated address."""
        for written in self._changed:
            self._replace_keys(written)
        bodies = {written: self._mentions(written) for written in self._affected()}
        mentions = [mention for each in bodies.values() for mention in each.values()]
        owners = set()
        addresses, tenures = identify(mentions, self._links, partial(tenure_of, ledger))
        self._tenures |= tenures
        for written, heading in addresses.items():
            if heading != (old := self.heading_of(written)):
                self._db.execute(_PUT, (written, heading))
                self.stale |= {old, heading}
                for body, mention in bodies[written].items():
                    owners.update(row[0] for row in self._db.execute(_OWNERS, (old, body)))
                    self._db.execute(_MOVE, (heading, old, body))
                    self.stale.update(self.heading_of(tie.target) for tie in mention.ties)
        for pending in (self._known, self._spellings, self._changed, self._changed_keys):
            pending.clear()
        return owners

    def new_tenures(self) -> dict[str, Tenure]:
        """The tenures for the ledger. Ask once all is settled: earlier passes were never public."""
        return {address: tenure for address, tenure in self._tenures.items() if tenure}

    def _stored(self, written: str) -> str:
        query = "SELECT heading FROM heading_identity WHERE written = ?"
        return next((heading for (heading,) in self._db.execute(query, (written,))), "")

    def _mentions(self, written: str) -> dict[bytes, Mention]:
        if (heading := self.heading_of(written)) not in self._spellings:
            self._spellings[heading] = spellings(self._db, "mention", heading)
        return {b: each for b, each in self._spellings[heading].items() if each.heading == written}

    def _replace_keys(self, written: str) -> None:
        keys = {key for mention in self._mentions(written).values() for key in keys_of(mention)}
        self._changed_keys |= keys | self._keys([written])
        self._db.execute("DELETE FROM heading_key WHERE written = ?", (written,))
        rows = ((key, written) for key in keys)
        self._db.executemany("INSERT INTO heading_key (key, written) VALUES (?, ?)", rows)
        if not keys:
            self._db.execute("DELETE FROM heading_identity WHERE written = ?", (written,))

    def _affected(self) -> set[str]:
        linked = defaultdict(set)
        for one, other in (map(search_key, link) for link in self._links):
            linked[one].add(other)
            linked[other].add(one)
        found: set[str] = set()
        seen, keys = set(), set(self._changed_keys)
        while keys:
            seen |= keys
            new = self._sharing(keys) - found
            found |= new
            keys = self._keys(new).union(*(linked.get(key, ()) for key in keys)) - seen
        return found

    def _sharing(self, keys: Iterable[str]) -> set[str]:
        query = f"SELECT written FROM heading_key WHERE key {AMONG}"
        return {written for (written,) in self._db.execute(query, (listed(keys),))}

    def _keys(self, addresses: Iterable[str]) -> set[str]:
        query = f"SELECT key FROM heading_key WHERE written {AMONG}"
        return {key for (key,) in self._db.execute(query, (listed(addresses),))}


def _has_identity(address: str) -> bool:
    return address.partition("/")[0] in GROUPS
