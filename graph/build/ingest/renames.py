"""Recognises a description file that was renamed or moved, so that it keeps its past."""

from collections.abc import Iterable

from ....mappings.model.records import DescriptionRecord
from ....mappings.values.text import fold
from ...store.ledger import DESCRIPTION_KEY, Ledger


def identities(ledger: Ledger, location: str) -> list[object]:
    """What a description is known by, whatever its file is called. The surest comes first."""
    record = ledger.record_at(location)
    if not (isinstance(record, DescriptionRecord) and record.components):
        return []
    top = record.components[0]
    holder = fold(top.repository_code or top.repository_name)
    found = [
        ("values", top.identifier, top.values),
        ("both", record.own_id, top.identifier) if record.own_id and top.identifier else None,
        ("identifier", holder, top.identifier) if top.identifier else None,
        ("own id", holder, record.own_id) if record.own_id and not top.identifier else None,
    ]
    return [each for each in found if each]


def adopt_pasts(
    ledger: Ledger, gone: dict[str, list[object]], added: Iterable[str]
) -> dict[str, str]:
    """Gives each new file the addresses and marks of the one vanished file with its identity.

    `gone` has the `identities` of the vanished files. Returns each new location's old one.
    """
    if not gone:
        return {}
    new = {each: identities(ledger, each) for each in added if not _has_past(ledger, each)}
    renamed: dict[str, str] = {}
    for location, names in new.items():
        for name in names:
            olds = [old for old in gone if name in gone[old] and old not in renamed.values()]
            if len(olds) == 1 and sum(name in others for others in new.values()) == 1:
                renamed[location] = olds[0]
                break
    for location, old in renamed.items():
        pass_on_past(ledger, old, location)
    return renamed


def pass_on_past(ledger: Ledger, old: str, new: str, *, is_later: bool = True) -> None:
    """Makes the description at one location the last version of that at another.

    Only a later version may take back what the other closed.
    """
    keys = (DESCRIPTION_KEY + new, DESCRIPTION_KEY + old)
    ledger.db.execute("UPDATE address SET key = ? WHERE key = ?", keys)
    if is_later:
        ledger.db.execute("UPDATE closure SET source = ?1 WHERE source = ?2 AND source <> ''", keys)
        ledger.db.execute("UPDATE unread SET location = ? WHERE location = ?", (new, old))
        ledger.note_readable(new)


def _has_past(ledger: Ledger, location: str) -> bool:
    query = "SELECT 1 FROM address WHERE key = ?"
    return ledger.db.execute(query, (DESCRIPTION_KEY + location,)).fetchone() is not None
