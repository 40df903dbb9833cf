"""Prepares the decisions that grant one account a closed unit or end that, and lists the grants."""

from contextlib import closing
from datetime import date

from ...sources.errors import BadInput, NotFound
from ..access.content import HIDDEN
from ..access.effects import GrantAccess, RevokeAccess
from ..access.grants.reach import Branch, present_unit
from ..access.grants.standing import GRANT, REVOKE, Standing, standing
from ..access.journal import Decided
from ..reading.overview import extent_of
from ..reading.reader import Reader
from ..results.access import Grant, GrantReach
from ..settings import Settings
from ..store.database import now
from .accounts import READING_ROOM, Accounts, account_name
from .security.people import SIGNED_ON
from .targets import find_target

#: The most that one grant covers, since a server keeps it in memory.
MOST_UNITS, MOST_FILES = 10_000, 50_000


def forecast(reader: Reader, unit: str, *, all_parts: bool) -> GrantReach:
    """What a grant of a unit would open."""
    branch = _grantable(reader, unit)
    terms = branch.terms("", date.max, all_parts=all_parts)
    return _counted(branch, terms, reader.generation.state.step)


def granting(
    reader: Reader,
    settings: Settings,
    unit: str,
    account: str,
    until: date,
    reason: str,
    *,
    all_parts: bool,
) -> tuple[list[Decided], Grant]:
    """Prepares a grant, after the end of any that the account has of the same unit."""
    name, first = _researcher(reader, settings, account), settings.last_day_begun()
    if until < first:
        raise BadInput("a grant's last day is {0} or later", first.isoformat())
    branch = _grantable(reader, unit)
    terms = branch.terms(name, until, all_parts=all_parts)
    reach = _counted(branch, terms, reader.generation.state.step)
    if not (reach.units or reach.files):
        if not all_parts and (reach.closed_units or reach.closed_files):
            raise BadInput(
                "nothing closes {0} as a whole; grant one of its parts, or all of them", branch.top
            )
        raise BadInput("a grant would open nothing of {0}", branch.top)
    made = Decided(GRANT, branch.top, terms, f"{name} {terms.until}", reason)
    earlier = _held(reader, settings, branch.top, name)
    ended = [_revocation(branch.top, name, earlier, "")] if earlier else []
    return [*ended, made], Grant(branch.top, name, terms.until, "", now(), reason, reach)


def revoking(reader: Reader, settings: Settings, unit: str, account: str, reason: str) -> Decided:
    """Prepares the end of a grant, even of one whose unit has gone."""
    name, path = account_name(account), unit
    if not (held := _held(reader, settings, path, name)) and (match := find_target(reader, unit)):
        held = _held(reader, settings, path := match.id, name)
    if not held:
        raise NotFound("{0} has no grant of {1}", account, unit)
    return _revocation(path, name, held, reason)


def grants(reader: Reader, settings: Settings, account: str = "") -> list[Grant]:
    """The grants that stand, oldest first, each with what it opens now."""
    found = []
    for each in standing(reader.journal, settings.last_day_begun(), account_name(account)):
        entry, terms = each
        branch = _branch(reader, present_unit(reader.ledger.db, each))
        about = (branch.top, terms.account, terms.until, entry.author, entry.time, entry.reason)
        found.append(Grant(*about, _counted(branch, terms, entry.step)))
    return found


def _researcher(reader: Reader, settings: Settings, account: str) -> str:
    with closing(Accounts(reader.generation.folder, settings)) as accounts:
        role = accounts.role(account)
    if not role and account_name(account).startswith(SIGNED_ON):
        raise NotFound("there is no account {0} until that person has signed on once", account)
    if not role:
        raise NotFound("there is no account {0}", account)
    if role != READING_ROOM:
        raise BadInput("{0} is a member of staff, and sees all closed material already", account)
    return account_name(account)


def _grantable(reader: Reader, unit: str) -> Branch:
    if not (match := find_target(reader, unit)):
        raise NotFound("there is no unit {0}", unit)
    if match.kind != "unit":
        raise BadInput("{0} is a package or a file; grant the unit that holds it", unit)
    extent = extent_of(reader, match.id)
    if extent.units > MOST_UNITS or extent.files > MOST_FILES:
        raise BadInput(
            "a grant covers up to {0} units and {1} files; grant the parts of {2} singly",
            *(MOST_UNITS, MOST_FILES, match.id),
        )
    return _branch(reader, match.id)


def _branch(reader: Reader, path: str) -> Branch:
    return Branch(reader.index, reader.ledger.db, reader.generation.state, path)


def _counted(branch: Branch, terms: GrantAccess, step: int) -> GrantReach:
    reach = branch.reach(terms, step)
    kept = sum(bool(each.closed) or each.content == HIDDEN for each in branch.files.values())
    return GrantReach(
        units=len(reach.granted_units),
        files=len(reach.granted_files),
        closed_units=len(branch.units) - len(reach.units),
        closed_files=kept - len(reach.granted_files),
    )


def _held(reader: Reader, settings: Settings, path: str, account: str) -> list[Standing]:
    own = standing(reader.journal, settings.last_day_begun(), account) if account else []
    return [each for each in own if present_unit(reader.ledger.db, each) == path]


def _revocation(path: str, account: str, held: list[Standing], reason: str) -> Decided:
    effect = RevokeAccess(tuple(each.entry.token for each in held))
    return Decided(REVOKE, path, effect, account, reason)
