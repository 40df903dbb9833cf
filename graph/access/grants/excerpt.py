"""The excerpt: an index in memory that has one account's granted units, and nothing else closed.

A granted reader is connected to a copy of it, through the reading room's views. It has the units,
their originals, and the public units above them. It has no headings, search entries or triples,
and of a closed package only the UUID.
"""

import secrets
import sqlite3
import threading
import weakref
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any

from msgspec.structs import replace

from ....mappings.model.claims import Claim
from ....mappings.model.facts import DIGITAL_OBJECT, Fact, date_span, printable
from ....mappings.rules.profile import Profile
from ....mappings.tree.merger import gathers_at, merge
from ....mappings.values.paths import lineage
from ....mappings.values.text import UUID_PATTERN
from ...store.database import AMONG, insert_row, listed
from ...store.file_lists import FileList, pack_file_list, unpack_file_list
from ...store.index import State, create_tables, pack_facts, unpack_claim
from ...store.ledger import Ledger
from ..audience import Records
from ..closures import HELD_VALUE, Closures
from ..content import HIDDEN
from ..gate.passed import texts_of
from ..mask import FIGURES, Mask
from ..vouchers import SUPPORTING
from .reach import Branch, Reach, present_unit
from .standing import Standing

Row = dict[str, Any]


class Excerpt:
    """What some grants open in one generation. Safe to share between threads."""

    def __init__(
        self,
        index: sqlite3.Connection,
        ledger: Ledger,
        state: State,
        profile: Profile,
        mask: Mask | None,
        grants: list[Standing],
    ) -> None:
        """`index` must be able to read all tables."""
        #: Tells its answers from those of any other, in caches.
        self.name = secrets.token_hex(16)
        self._db = _in_memory()
        self._lock = threading.Lock()
        weakref.finalize(self, self._db.close)
        #: The last day of each granted unit that opens anything.
        self.last_days: dict[str, str] = {}
        reaches = []
        for grant in grants:
            branch = Branch(index, ledger.db, state, present_unit(ledger.db, grant), mask)
            if (reach := branch.reach(grant.terms, grant.entry.step)).places:
                reaches.append(reach)
                self.last_days[branch.top] = grant.terms.until
        whole = Reach._make(
            set().union(*(e[at] for e in reaches)) for at in range(len(Reach._fields))
        )
        closures = Closures(ledger.db, date.fromisoformat(state.day))
        copier = _Copier(index, self._db, whole, closures, profile, mask)
        copier.copy_units()
        #: By UUID: each file's `name` and `package`, and an original's `unit`.
        self.files = copier.copy_packages(Records(ledger, staff=True))
        #: The paths and UUIDs of the things of which the public's view has less.
        self.subjects = whole.places | {
            uuid for uuid, place in copier.places.items() if place in whole.places
        }

    def connect(self) -> sqlite3.Connection:
        """A copy for one reader."""
        db = _in_memory()
        with self._lock:
            self._db.backup(db)
        return db


def _in_memory() -> sqlite3.Connection:
    return sqlite3.connect(":memory:", isolation_level=None, check_same_thread=False)


class _Copier:
    """Writes what is within reach to the excerpt, as if it were open and nothing else existed."""

    def __init__(
        self,
        index: sqlite3.Connection,
        excerpt: sqlite3.Connection,
        reach: Reach,
        closures: Closures,
        profile: Profile,
        mask: Mask | None,
    ) -> None:
        self._index = index
        self._excerpt = excerpt
        self._reach = reach
        self._closures = closures
        self._profile = profile
        self._mask = mask
        self._packages: set[str] = set()
        #: By UUID, the unit of each original and of what was made from it.
        self.places: dict[str, str] = {}
        create_tables(excerpt)

    def copy_units(self) -> None:
        reach, mask = self._reach, self._mask
        paths = {above for path in reach.units for above in lineage(path)}
        units = {
            row["path"]: row
            for row in self._rows(f"unit WHERE path {AMONG}", listed(paths))
            if (path := row["path"]) in reach.units
            or not (row["closed"] or (mask and (mask.hides(path) or path in mask.touched)))
        }
        below: defaultdict[str, list[Row]] = defaultdict(list)
        for path in sorted(units, reverse=True):
            row, children = units[path], below[path]
            row |= {name: sum(each[name] for each in children) for name in ("files", "bytes")}
            if path in reach.units:
                self._describe(row, children)
            else:
                row |= {"facts": row["open_facts"] or row["facts"]}
                row |= {name: row[f"open_{name}"] for name in ("first", "last")}
            # A closed unit above is passed over.
            parent = next((each for each in lineage(path)[-2::-1] if each in units), "")
            row |= {"parent": parent, "children": len(children), "closed": "", "code_key": ""}
            row |= {f"open_{name}": row[name] for name in FIGURES} | {"open_facts": None}
            insert_row(self._excerpt, "unit", **row)
            below[parent].append(row)

    def copy_packages(self, records: Records) -> dict[str, dict[str, str]]:
        """Lists in each package its seen originals and their derivatives, and returns those."""
        found = {}
        for row in self._rows(f"package WHERE uuid {AMONG}", listed(self._packages)):
            members, known = unpack_file_list(row["members"]), {}
            record = records.package(row["uuid"], members)
            for file in record.files if record else ():
                is_unbarred = file.use != "original" and file.uuid in self._reach.unbarred
                if file.uuid in self._reach.files or (
                    is_unbarred and file.original in self._reach.files
                ):
                    known[file.uuid] = ""
                    found[file.uuid] = {"name": printable(file.name), "package": row["uuid"]}
                    if file.uuid in self._reach.files:
                        found[file.uuid]["unit"] = self.places[file.uuid]
                    else:
                        self.places[file.uuid] = self.places[file.original]
                elif is_unbarred and not file.original:
                    # It is not seen, but a scan's text may have been read from it.
                    known[file.uuid] = SUPPORTING
            if row["closed"]:
                row |= {"name": "", "name_key": "", "created": ""}
            row |= {"closed": "", "closures": "{}", "closed_files": 0, "home": ""}
            row |= {"facts": pack_facts(()), "open_facts": None}
            row["members"] = pack_file_list(FileList(known, members.taken, members.folders))
            insert_row(self._excerpt, "package", **row)
        for row in self._rows(f"text_file WHERE package {AMONG}", listed(self._packages)):
            if row["uuid"] in self._reach.files:
                insert_row(self._excerpt, "text_file", **row)
        return found

    def _describe(self, unit: Row, children: list[Row]) -> None:
        """Merges a unit's description anew, since the stored one has that of unseen files too."""
        path = unit["path"]
        merged = merge(self._claims(path), self._profile, gathers=gathers_at(unit["level"]))
        rows = self._closures.on(path)
        held = {e.said for e in rows if e.kind == HELD_VALUE and e.in_force(self._closures.today)}
        corrected = self._mask.corrected.get(path, ()) if self._mask else ()
        facts = self._seen((f for f in merged.facts if f.property not in corrected), held)
        of_files = {each.file.uuid: self._seen(each.facts, held) for each in merged.files}
        self._copy_files(unit, of_files)
        spans = [date_span([*facts, *(fact for own in of_files.values() for fact in own)])]
        spans += ((each["first"], each["last"]) for each in children)
        unit["first"] = min((first for first, _ in spans if first), default="")
        unit["last"] = max(last for _, last in spans)
        unit["facts"] = pack_facts(facts)
        if unit["closed"] and not unit["coded"] and unit["identifier"] != merged.identifier:
            unit |= {"identifier": "", "code": path.rpartition("/")[2]}

    def _claims(self, path: str) -> Iterator[Claim]:
        query = "SELECT key, body FROM main.claim WHERE path = ? ORDER BY key"
        for key, body in self._index.execute(query, (path,)).fetchall():
            if (path, key) in self._reach.claims and not (self._mask and key in self._mask.removed):
                claim = unpack_claim(body)
                files = [replace(f, closed="") for f in claim.files if f.uuid in self._reach.files]
                yield replace(claim, closed="", files=files)

    def _seen(self, facts: Iterable[Fact], held: set[str]) -> list[Fact]:
        """Leaves out what is for staff, what is held, and links to things out of reach."""

        def leads_out(fact: Fact) -> bool:
            is_link = fact.property == DIGITAL_OBJECT
            named = UUID_PATTERN.findall(fact.text.lower()) if is_link else ()
            return not self._reach.files.issuperset(named)

        return [f for f in facts if not (f.closed or leads_out(f)) and held.isdisjoint(texts_of(f))]

    def _copy_files(self, unit: Row, facts: dict[str, list[Fact]]) -> None:
        is_being_hidden = bool(self._mask and unit["path"] in self._mask.without_content)
        for holding in self._rows("holding WHERE unit = ?", unit["id"]):
            files = [
                e for e in self._rows("file WHERE holding = ?", holding["id"]) if e["uuid"] in facts
            ]
            if not files:
                continue
            for file in files:
                uuid = file["uuid"]
                is_hidden = is_being_hidden or file["content"] == HIDDEN
                is_hidden = is_hidden and uuid not in self._reach.unhidden
                file["content"] = HIDDEN if is_hidden else ""
                file["downloadable"] = file["downloadable"] and not (file["closed"] or is_hidden)
                file |= {"closed": "", "folder": file["open_folder"]}
                file |= {"facts": pack_facts(facts[uuid]), "open_facts": None}
                insert_row(self._excerpt, "file", **file)
                self.places[uuid] = unit["path"]
            totals = {"files": len(files), "bytes": sum(each["size"] or 0 for each in files)}
            names = [each["name_key"] for each in files]
            holding |= totals | {f"open_{name}": total for name, total in totals.items()}
            holding |= {"first_name": min(names), "last_name": max(names)}
            insert_row(self._excerpt, "holding", **holding)
            unit |= {name: unit[name] + total for name, total in totals.items()}
            self._packages.add(holding["package"])

    def _rows(self, source: str, parameter: object) -> list[Row]:
        cursor = self._index.execute(f"SELECT * FROM main.{source}", (parameter,))
        names = [name for name, *_ in cursor.description]
        return [dict(zip(names, row, strict=True)) for row in cursor]
