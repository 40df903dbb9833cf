"""Lists the packages and files that have vanished, and prepares staff's word that they know."""

import os
from collections.abc import Sequence

from ...mappings.values.paths import is_within
from ...sources.errors import NotFound
from ..access.effects import Acknowledge
from ..access.journal import Decided
from ..reading.reader import Reader
from ..results.runs import Loss
from ..results.things import Page
from ..store.database import AMONG, MOST_ROWS, listed
from .decision_log import waiting

_OPEN = f"FROM vanished WHERE uuid NOT {AMONG}"
_COLUMNS = ", ".join(Loss.__struct_fields__)


def losses(reader: Reader, offset: int = 0, limit: int = MOST_ROWS) -> Page[Loss]:
    """The losses that nobody has acknowledged, the latest first."""
    db, known = reader.ledger.db, listed(each.uuid for _, each in waiting(reader, Acknowledge))
    (total,) = db.execute(f"SELECT count(*) {_OPEN}", (known,)).fetchone()
    query = f"SELECT {_COLUMNS} {_OPEN} ORDER BY since DESC, location LIMIT ? OFFSET ?"
    return Page(total, [Loss(*row) for row in db.execute(query, (known, limit, offset))])


def acknowledging(reader: Reader, targets: Sequence[str], reason: str) -> list[Decided]:
    """One decision for each loss that has one of these UUIDs, or lay at or below such a place."""
    every = {each.uuid: each for each in losses(reader).results}
    chosen: dict[str, Loss] = {}
    for text in targets:
        if loss := every.get(text.strip().lower()):
            chosen[loss.uuid] = loss
            continue
        place = text.rstrip("/") if "://" in text else os.path.abspath(text)  # noqa: PTH100
        there = {uuid: each for uuid, each in every.items() if is_within(each.location, place)}
        if not (text and there):
            raise NotFound("{0} names no loss that waits to be acknowledged", text)
        chosen |= there
    return [
        Decided("acknowledge", uuid, Acknowledge(uuid), each.location, reason)
        for uuid, each in chosen.items()
    ]
