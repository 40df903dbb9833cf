"""Sees that nothing closed in a plain folder opens by being moved, replaced or made anew."""

from datetime import date

import msgspec

from .....sources.errors import Message
from ....access import file_memory
from ....access.closures import HELD, LOST_UNIT, REVISION, ClosureRow, Closures, cause_of
from ....access.file_memory import ClosedFile
from ....access.vouchers import RELEASED
from ....store.ledger import Ledger
from ....store.register import GONE, Register, Registered, change, entries, name_key

_PACKAGE = "SELECT uuid FROM register_part WHERE register = ? AND number = ?"


class _Loss(msgspec.Struct, frozen=True):
    """A closed file that has gone missing, and what closed it."""

    name: str
    target: str
    cause: int
    until: str
    author: str


class Succession:
    """Passes on what the ledger remembers of closed files. Needs the caller's transaction."""

    def __init__(self, ledger: Ledger, register: Register, today: date) -> None:
        self._db = ledger.db
        self._register = register
        self._closures = Closures(ledger.db, today)
        self._loss = msgspec.msgpack.decode(register.loss, type=_Loss) if register.loss else None
        self._has_memories = bool(self._db.execute("SELECT 1 FROM closed_file").fetchone())

    def commit(self) -> None:
        self._closures.commit()

    def note_loss(self, entry: Registered) -> None:
        """Notes a file that has gone. If it was closed, any new one may be it, edited."""
        memory, closures = self._memory(entry), self._closures
        for row in closures.with_ids(memory.closure_ids).values() if memory else ():
            is_longer = not self._loss or (row.until or "9") > (self._loss.until or "9")
            if row.is_secret and row.in_force(closures.today) and is_longer:
                name, cause = entry.path.rpartition("/")[2], cause_of(entry.uuid, str(row.id))
                self._loss = _Loss(name, row.target, cause, row.until, row.author)
                change(self._db, self._register, loss=msgspec.msgpack.encode(self._loss))

    def note_arrival(self, entry: Registered, *, is_new: bool) -> None:
        """Holds a file that takes a closed one's name, with any ending. Call before naming it."""
        if not self._has_memories:
            return
        # A known file that takes the name of one that is still here has only changed places.
        condition = f"""
            id IN (SELECT entry FROM registered_name JOIN registered AS named ON named.id = entry
                WHERE key = ?1 AND iif(is_former, ?4, named.state = '{GONE}'))
            AND +register = ?2 AND id <> ?3"""
        key, _ = name_key(entry.path, is_folder=False)
        earlier = entries(self._db, condition, key, entry.register, entry.id, is_new)
        if memories := list(filter(None, map(self._memory, list(earlier)))):
            own = self._memory(entry) or ClosedFile(self._package(entry), entry.uuid, "", "", "")
            ids = own.closure_ids.union(*(each.closure_ids for each in memories))
            hidden = max((own, *memories), key=lambda each: each.hidden_at)
            closures = " ".join(map(str, sorted(ids)))
            heir = ClosedFile(*own[:4], closures, hidden.hidden_by, hidden.hidden_at)
            file_memory.remember(self._closures, [heir])
        elif is_new and (loss := self._loss):
            reason = Message(LOST_UNIT, loss.name, loss.target)
            hold = ClosureRow(entry.uuid, HELD, loss.cause, until=loss.until, rule=REVISION)
            self._closures.add(hold._replace(reason=reason, author=loss.author))

    def note_replacement(self, entry: Registered) -> None:
        """Remembers a closed file's old bytes, so that a copy of those is still held."""
        if (memory := self._memory(entry)) and memory.stamp:
            kept = memory._replace(package=entry.uuid, uuid=memory.stamp)
            file_memory.remember(self._closures, [kept])

    def note_transfer(self, old: Registered, new: Registered) -> None:
        """Takes along what is filed under a file's package, when it comes from another folder."""
        values = (self._package(new), self._package(old), old.uuid)
        for statement in (
            "UPDATE OR REPLACE closed_file SET package = ? WHERE package = ? AND uuid = ?",
            "UPDATE audit SET package = ? WHERE package = ? AND file = ?",
            "UPDATE correction SET package = ? WHERE package = ? AND target = ?",
            "UPDATE OR REPLACE voucher SET target = ? WHERE target = ?"
            f" AND instr(covers, '{RELEASED} ' || ?)",
        ):
            self._db.execute(statement, values)

    def _memory(self, entry: Registered) -> ClosedFile | None:
        if not self._has_memories:
            return None
        return file_memory.of_file(self._db, self._package(entry), entry.uuid)

    def _package(self, entry: Registered) -> str:
        return "".join(self._db.execute(_PACKAGE, (entry.register, entry.part)).fetchone() or ())
