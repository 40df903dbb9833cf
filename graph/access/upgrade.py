"""Carries the closures, lifts and placements of formats 1 and 2 over, at the first publication."""

import json
import shutil
import sqlite3
from collections import Counter
from collections.abc import Iterator

import msgspec

from ...mappings.model.records import PackageRecord
from ...mappings.rules.mapping import Mapping
from ...mappings.tree.placement import lay_out_package
from ...mappings.values.paths import UNPLACED, is_within, lineage, parent_of, safe_segment
from ...mappings.values.text import natural_key
from ...sources.errors import Message
from ..store.corrections import correction_rows, save_row
from ..store.database import has_table
from ..store.ledger import PACKAGE_KEY, Ledger
from .closures import (
    CONDITIONS,
    COPY,
    HELD,
    RETRACTED,
    RIGHTS,
    WAS_CLOSED,
    ClosureRow,
    Closures,
    cause_of,
    is_uuid,
)
from .file_memory import ClosedFile, name_stamp, of_package, remember, stamp_of
from .following import outlasting
from .gate.lending import MOST_UNITS, Lending, Wording
from .vouchers import (
    EARLIER_SHOW,
    FOLDERS,
    PLACED,
    SUPPORTING,
    UNMAPPED,
    Vouchers,
    covering,
    kind_of,
)

_WITHOUT_VOUCHER = {
    UNPLACED: "file(s) of unplaced packages",
    FOLDERS: "file(s) in folders that nobody has read",
    CONDITIONS: "file(s) under conditions of access",
    SUPPORTING: "supporting file(s)",
    COPY: "file(s) that are copies of closed ones",
    UNMAPPED: "column(s) that no mapping names",
    EARLIER_SHOW: "file(s)' content, which a `show` of an earlier release does not cover",
}


class _Ground(msgspec.Struct):
    """Format 2's cause of a file's being closed."""

    kind: str
    cause: str = ""
    until: str = ""
    serial: int = 0
    package: str = ""
    precedence: str = ""
    location: str = ""


def is_under_way(db: sqlite3.Connection) -> bool:
    """True until a publication in this format has seen all that was public."""
    return has_table(db, "lift_2")


def carry_over(ledger: Ledger, closures: Closures, mapping: Mapping) -> None:
    """Converts the old formats' closures and lifts, once, in the caller's transaction."""
    db = ledger.db
    if not has_table(db, "closure_2"):
        return
    query = "SELECT target, author, since, reason, covers FROM lift_2 WHERE covers NOTNULL"
    lifts: dict[str, dict[str, str]] = {
        token: dict(zip(("lifted_on", "lifted_by", "lifted_at", "lifted_why"), lift, strict=True))
        for *lift, covers in db.execute(query)
        for token in json.loads(covers)
    }
    _carry_closures(closures, lifts)
    _carry_files(closures, lifts)
    lending = Lending(closures)
    _lend_what_has_gone(closures, lending)
    _vouch_for_placements(ledger, closures)
    db.executemany("INSERT INTO folder_address VALUES (?, ?, ?)", list(_folder_addresses(ledger)))
    _remember_the_unplaced(ledger, closures, mapping)
    for row in correction_rows(db):
        lender, made = closures.add(ClosureRow(row.target, RETRACTED)), row.overruling
        lending.lend(lender.id, Wording(made.public, made.public), words_too=True)
        lending.save()
        lending.take_back(lender.id, (fact.text for fact in made.facts))
        save_row(db, row._replace(closure=lender.id))
    lending.save()
    for table in ("closure_2", "closed_file_2", "decision"):
        db.execute(f"DROP TABLE {table}")
    db.execute("DELETE FROM lift_2 WHERE covers NOTNULL")


def apply_unbound_lifts(closures: Closures) -> None:
    """Applies format 1's lifts, which named no closure, to all marks and rights on the target."""
    query = "SELECT target, author, since, reason FROM lift_2"
    for target, author, since, reason in closures.db.execute(query).fetchall():
        of_files = (row for row in closures.stated_by(PACKAGE_KEY + target) if is_uuid(row.target))
        lift = {"lifted_on": target, "lifted_by": author, "lifted_at": since, "lifted_why": reason}
        for row in {*closures.on(target), *of_files}:
            if row.source and row.closes:
                closures.change(row, **lift)


def summary(index: sqlite3.Connection) -> str:
    """Says how much was public without a voucher; "" if nothing was."""
    counts: Counter[str] = Counter()
    for name, files in index.execute("SELECT name, sum(files) FROM queued GROUP BY name"):
        is_column = name.startswith(UNMAPPED)
        counts[UNMAPPED if is_column else kind_of(name)] += 1 if is_column else files
    found = [
        f"{count} {_WITHOUT_VOUCHER[kind]}" for kind in _WITHOUT_VOUCHER if (count := counts[kind])
    ]
    return ", ".join(found) and (
        f"Nothing vouches for these, so they are now for staff: {', '.join(found)}."
        " `fondsgraph release --list` shows the queue."
    )


def finish(ledger: Ledger) -> None:
    ledger.db.execute("DROP TABLE lift_2")
    shutil.rmtree(ledger.folder / "closing", ignore_errors=True)


def _carry_closures(closures: Closures, lifts: dict[str, dict[str, str]]) -> None:
    names = "target kind until reason author since source precedence location is_silent".split()  # noqa: SIM905
    query = f"SELECT id, origin, {', '.join(names)} FROM closure_2"
    for number, origin, *values in closures.db.execute(query).fetchall():
        row = ClosureRow(cause=origin, **dict(zip(names, values, strict=True)))
        row = row._replace(rule=WAS_CLOSED if row.kind == HELD else "")
        closures.add(row._replace(**lifts.get(f"mark {number} {row.kind}", {})), number)


def _carry_files(closures: Closures, lifts: dict[str, dict[str, str]]) -> None:
    query = "SELECT package, uuid, likeness, grounds FROM closed_file_2"
    states: dict[tuple[str, str], int] = {}
    for package, uuid, likeness, body in closures.db.execute(query).fetchall():
        name, _, stamp = likeness.partition(" ")
        ids, hidden = [], (0, 0)
        for ground in msgspec.msgpack.decode(body, type=list[_Ground]):
            owner = package if ground.kind == "state" else uuid
            lift = lifts.get(f"{owner} {ground.kind} {ground.cause} {ground.serial}", {})
            if ground.kind == "hidden":
                hidden = int(ground.cause), ground.serial
            elif ground.kind == "closure":
                ids.append(int(ground.cause))
            elif ground.kind == "state" and (package, ground.cause) in states:
                ids.append(states[package, ground.cause])
            elif row := _row_for(closures, ground, package, uuid, stamp):
                ids.append(closures.add(row._replace(**lift)).id)
                if ground.kind == "state":
                    states[package, ground.cause] = ids[-1]
        remember(
            closures, [ClosedFile(package, uuid, name, stamp, " ".join(map(str, ids)), *hidden)]
        )


def _row_for(
    closures: Closures, ground: _Ground, package: str, uuid: str, stamp: str
) -> ClosureRow | None:
    # A package's own row repeated the grounds that all its files had.
    is_repeated = uuid == package and ground.kind in (RIGHTS, "copy")
    query = "SELECT 1 FROM closed_file_2 WHERE package = ?1 AND uuid <> ?1"
    has_files = uuid == package and closures.db.execute(query, (package,)).fetchone()
    if is_repeated or (has_files and ground.kind != "state"):
        return None
    if ground.kind in (RIGHTS, "state"):
        said_by = {"precedence": ground.precedence, "location": ground.location}
        row = ClosureRow(package, ground.cause, source=PACKAGE_KEY + ground.package)._replace(
            **said_by
        )
        if ground.kind == RIGHTS:
            cause = cause_of(ground.package, ground.cause)
            row = row._replace(target=uuid, kind=RIGHTS, cause=cause, detail=ground.cause)
        return row._replace(until=ground.until, is_silent=True)
    for origin in closures.with_ids([int(ground.cause or 0)]).values():
        row = outlasting(origin, uuid)._replace(until=ground.until)
        is_copy = ground.kind == "copy" and stamp
        return row._replace(rule=COPY, detail=stamp, reason=origin.target) if is_copy else row
    reason = Message("it was closed, and nothing has opened it")
    row = ClosureRow(uuid, HELD, cause_of(package), until=ground.until, reason=reason)
    return None if ground.kind == "copy" else row._replace(rule=WAS_CLOSED)


def _lend_what_has_gone(closures: Closures, lending: Lending) -> None:
    """Lends the gate the titles of missing closed units, which is all the ledger has of them."""
    query = "SELECT path, title FROM address WHERE state IN ('absent', 'dropped') AND title <> ''"
    lost: dict[int, list[str]] = {}
    for path, title in closures.db.execute(query).fetchall():
        for row in closures.over(path):
            lost.setdefault(row.id, []).append(title)
    for number, titles in lost.items():
        lending.lend(number, Wording((*titles,), (*titles,)), words_too=len(titles) <= MOST_UNITS)


def _vouch_for_placements(ledger: Ledger, closures: Closures) -> None:
    for (uuid,) in ledger.db.execute("SELECT target FROM placement").fetchall():
        if record := ledger.winner(PACKAGE_KEY + uuid):
            files = record.files if isinstance(record, PackageRecord) else ()
            in_folders = (file for file in files if file.use == "original" and file.folder)
            Vouchers(closures).add((uuid, covering(PLACED, file)) for file in in_folders)


def _remember_the_unplaced(ledger: Ledger, closures: Closures, mapping: Mapping) -> None:
    """Notes what closes unplaced files, which a tie may now move. Format 1 kept no such memory."""
    db = ledger.db
    if not closures.where(f"target GLOB '{UNPLACED}*'"):
        return
    placements = dict(db.execute("SELECT target, unit FROM placement"))
    query = f"SELECT id FROM history WHERE id GLOB '{UNPLACED}/*' AND state <> 'removed'"
    for uuid in {path.split("/")[1] for (path,) in db.execute(query)}:
        if not isinstance(record := ledger.winner(PACKAGE_KEY + uuid), PackageRecord):
            continue
        query = "SELECT folder, path FROM folder_address WHERE package = ?"
        given, known = dict(db.execute(query, (uuid,))), of_package(db, uuid)
        layout = lay_out_package(record, mapping, placements, folder_paths=given)
        for path, claim in layout.claims.items():
            ids = " ".join(str(row.id) for row in closures.over(path))
            closed = (
                ClosedFile(uuid, f.uuid, name_stamp(f.name), stamp_of(f.digest, f.size), ids)
                for f in claim.files
                if f.uuid not in known
            )
            remember(closures, closed if is_within(path, UNPLACED) else ())


def _folder_addresses(ledger: Ledger) -> Iterator[tuple[str, str, str]]:
    """Yields the old addresses of unplaced packages' folders: the name, plus `_` for a namesake."""
    query = f"SELECT id FROM history WHERE kind = 'unit' AND id GLOB '{UNPLACED}/*/*'"
    given = {path for (path,) in ledger.db.execute(query)}
    for uuid in sorted({path.split("/")[1] for path in given}):
        record = ledger.winner(PACKAGE_KEY + uuid)
        files = record.files if isinstance(record, PackageRecord) else ()
        folders = {file.folder for file in files if file.use == "original" and file.folder}
        paths = {"": f"{UNPLACED}/{uuid}"}
        taken: set[str] = set()
        for folder in (up for each in sorted(folders, key=natural_key) for up in lineage(each)):
            if folder not in paths:
                name = safe_segment(folder.rpartition("/")[2]) or "_"
                path = f"{paths[parent_of(folder)]}/{name}"
                while path in taken:
                    path += "_"
                taken.add(path)
                paths[folder] = path
        yield from ((uuid, folder, path) for folder, path in paths.items() if path in given)
