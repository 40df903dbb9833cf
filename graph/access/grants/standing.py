"""Reads from the journal which grants stand. One counts, and ends, as soon as it is written."""

from datetime import date
from typing import NamedTuple

from ..effects import GrantAccess, RevokeAccess, unpack_effect
from ..journal import SELECT, Entry, Journal

#: The journal's actions. The detail of each is the account, and for a grant then its last day.
GRANT, REVOKE = "grant", "revoke"

_ON_GRANTS = f"action IN ('{GRANT}', '{REVOKE}')"
_OF_ACCOUNT = "instr(detail || ' ', ?1 || ' ') = 1"
_ACCOUNT_REPLACED = """
    SELECT 1 FROM decision WHERE target = 'account:' || ? AND id > ?
        AND action IN ('add-account', 'remove-account')"""


class Standing(NamedTuple):
    """A grant that has not ended."""

    entry: Entry
    terms: GrantAccess


def standing(journal: Journal, day: date, account: str = "") -> list[Standing]:
    """The grants of one account, or of all, oldest first. None passes to a later namesake."""
    query = f"""
        {SELECT} WHERE {_ON_GRANTS} AND (?1 = '' OR {_OF_ACCOUNT})
            AND (action = '{REVOKE}' OR substr(detail, -10) >= ?2) ORDER BY id"""
    found: dict[int, Standing] = {}
    for row in journal.db.execute(query, (account, day.isoformat())).fetchall():
        entry = Entry(*row)
        match entry.effect and unpack_effect(entry.effect):
            case GrantAccess() as terms:
                if not journal.db.execute(_ACCOUNT_REPLACED, (terms.account, entry.id)).fetchone():
                    found[entry.token] = Standing(entry, terms)
            case RevokeAccess(grants=tokens):
                for token in tokens:
                    found.pop(token, None)
    return list(found.values())


def has_changed(journal: Journal, account: str, after: int) -> bool:
    """Whether any row after this one is about an account or its grants."""
    query = f"""
        SELECT 1 FROM decision
        WHERE id > ?2 AND (target = 'account:' || ?1 OR {_ON_GRANTS} AND {_OF_ACCOUNT})"""
    return journal.db.execute(query, (account, after)).fetchone() is not None
