"""What staff have decided, as a form or a command must see it: with what is not yet published."""

from datetime import date
from typing import TypeVar

from ..access.closures import Closures
from ..access.effects import Effect, unpack_effect
from ..access.journal import Entry
from ..reading.reader import Reader

Kind = TypeVar("Kind", bound=Effect)


def closures_in(reader: Reader) -> Closures:
    """The ledger's closures, for reading."""
    return Closures(reader.ledger.db, date.fromisoformat(reader.generation.state.day))


def waiting(reader: Reader, *kinds: type[Kind]) -> list[tuple[Entry, Kind]]:
    """The decisions of these kinds that the ledger has yet to take in, oldest first."""
    query = "SELECT 1 FROM taken WHERE token = ?"
    entries = reader.journal.after(reader.generation.state.decided)
    new = (e for e in entries if not reader.ledger.db.execute(query, (e.token,)).fetchone())
    effects = ((entry, unpack_effect(entry.effect)) for entry in new if entry.effect)
    return [(entry, effect) for entry, effect in effects if isinstance(effect, kinds)]
