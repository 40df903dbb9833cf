"""Who may log in to a catalogue's site, and the log of what they did there."""

from collections.abc import Collection
from contextlib import closing, suppress
from datetime import date
from functools import partial

from msgspec.structs import replace

from ...sources.errors import NotFound
from ..access.grants.standing import GRANT, REVOKE
from ..results.access import Grant, GrantReach
from ..results.things import Page
from ..settings import SETTINGS_FILE
from ..staff import granting
from ..staff.accounts import Account, Accounts
from ..staff.security import withheld
from ..staff.security.log import SecurityEvent, SecurityFilter
from ..staff.security.tokens import Token
from ..staff.security.withheld import Withheld
from ..staff.targets import OtherPage, targets_of
from ..store.database import window
from .folder import CatalogueFolder


class Admitting(CatalogueFolder):
    """The part of `Catalogue` that manages accounts, tokens and grants."""

    def accounts(self) -> list[Account]:
        """The local accounts, and then those of people who have signed on."""
        with self.open_accounts() as accounts:
            return accounts.all()

    def add_account(self, name: str, password: str, role: str = "") -> bool:
        """Makes an account, or gives it a new password. Returns whether it is new."""
        with self.open_accounts() as accounts:
            return accounts.add(name, password, role, self._actor)

    def set_role(self, name: str, role: str) -> None:
        with self.open_accounts() as accounts:
            accounts.set_role(name, role, self._actor)

    def remove_account(self, name: str) -> None:
        with self.open_accounts() as accounts:
            accounts.remove(name, self._actor)

    def admit_account(self, name: str) -> None:
        """Lets somebody who was removed use single sign-on again."""
        with self.open_accounts() as accounts:
            accounts.admit(name, self._actor)

    def tokens(self) -> list[Token]:
        with self.open_accounts() as accounts:
            return accounts.tokens.all()

    def add_token(self, name: str, role: str = "", until: date | None = None) -> str:
        """Returns a new token's secret. By default it has the least role, for 90 days."""
        with self.open_accounts() as accounts:
            return accounts.add_token(name, role, until, self._actor)

    def revoke_token(self, name: str) -> None:
        with self.open_accounts() as accounts:
            accounts.revoke_token(name, self._actor)

    def grant(
        self, unit: str, account: str, *, until: date, reason: str = "", all_parts: bool = False
    ) -> Grant:
        """Lets a reading-room account see a closed unit, as it is now, through the day `until`.

        Parts that are closed for a reason of their own stay closed, unless `all_parts` is given.
        """
        with self._deciding() as decision:
            made, grant = granting.granting(
                decision.reader, self.settings, unit, account, until, reason, all_parts=all_parts
            )
            decision.made += made
            decision.when_written = partial(self._note_grant, GRANT, grant.unit, made[-1].detail)
        return replace(grant, by=self._actor.author)

    def would_grant(self, unit: str, *, all_parts: bool = False) -> GrantReach:
        """What `grant` would open, and what it would leave closed."""
        with self._reading() as reader:
            return granting.forecast(reader, unit, all_parts=all_parts)

    def revoke(self, unit: str, account: str, *, reason: str = "") -> str:
        """Ends a grant at once. Returns the unit's path."""
        with self._deciding() as decision:
            made = granting.revoking(decision.reader, self.settings, unit, account, reason)
            decision.when_written = partial(self._note_grant, REVOKE, made.target, made.detail)
            return decision.add(made)

    def grants(self, account: str = "") -> list[Grant]:
        """The grants in force, of all accounts or of one, oldest first."""
        with self._reading() as reader:
            return granting.grants(reader, self.settings, account)

    def security_log(
        self, wanted: SecurityFilter | None = None, *, offset: int = 0, limit: int = 100
    ) -> Page[SecurityEvent]:
        """The events that pass a filter, the latest first."""
        wanted = wanted or SecurityFilter()
        wanted = replace(wanted, about=self.logged_name(wanted.about))
        with self.open_accounts() as accounts:
            events = accounts.log.events(wanted, *window(offset, limit))
            return Page(accounts.log.count(wanted), list(events))

    def logged_name(self, text: str) -> str:
        """Internal: the path or UUID that some text names, or else that text."""
        with suppress(NotFound, OtherPage), self._reading() as reader:
            return text.strip() and targets_of(reader, text)[0]
        return text.strip()

    def withheld(
        self, unit: str, uuids: tuple[str, ...], named: tuple[Collection[str], Collection[str]]
    ) -> tuple[Withheld, Withheld]:
        """Internal: what is closed of what was asked for, and of the paths and UUIDs `named`."""
        with self._reading() as staff, self.view() as public:
            return (
                withheld.asked_for(staff, public.reader, unit, uuids),
                withheld.withheld(staff, public.reader, *named),
            )

    def open_accounts(self) -> closing[Accounts]:
        """Internal: the accounts, which may be made once `init` has run, before any ingest."""
        if (self.folder / SETTINGS_FILE).exists():
            self._writing.create()
        return closing(Accounts(self.folder, self.settings))

    def _note_grant(self, event: str, unit: str, detail: str) -> None:
        with self.open_accounts() as accounts:
            accounts.note(self._actor, event, unit, detail, unit)
