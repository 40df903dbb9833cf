"""Who may log in to a catalogue's site, and the log of what they did there."""

from collections.abc import Collection
from contextlib import closing, suppress
from datetime import date
from typing import TYPE_CHECKING

from msgspec.structs import replace

from ...sources.errors import BadInput, NotFound
from ..results.things import Page
from ..staff.security import withheld
from ..staff.security.log import SecurityEvent, SecurityFilter
from ..staff.security.tokens import Token
from ..staff.security.withheld import Withheld
from ..staff.targets import targets_of
from ..store.database import MOST_ROWS
from .folder import CatalogueFolder

if TYPE_CHECKING:
    from ..staff.accounts import Account, Accounts


class Admitting(CatalogueFolder):
    """The part of `Catalogue` that manages accounts and tokens."""

    def accounts(self) -> "list[Account]":
        """The local accounts, and then those of people who have signed on."""
        with self._accounts() as accounts:
            return accounts.all()

    def add_account(self, name: str, password: str, role: str = "") -> bool:
        """Makes an account, or gives it a new password. Returns whether it is new."""
        with self._accounts() as accounts:
            return accounts.add(name, password, role, self._actor)

    def set_role(self, name: str, role: str) -> None:
        with self._accounts() as accounts:
            accounts.set_role(name, role, self._actor)

    def remove_account(self, name: str) -> None:
        with self._accounts() as accounts:
            accounts.remove(name, self._actor)

    def tokens(self) -> list[Token]:
        with self._accounts() as accounts:
            return accounts.tokens.all()

    def add_token(self, name: str, role: str = "", until: date | None = None) -> str:
        """Returns a new token's secret. By default it has the least role, for 90 days."""
        with self._accounts() as accounts:
            return accounts.add_token(name, role, until, self._actor)

    def revoke_token(self, name: str) -> None:
        with self._accounts() as accounts:
            accounts.revoke_token(name, self._actor)

    def security_log(
        self, wanted: SecurityFilter | None = None, *, offset: int = 0, limit: int = 100
    ) -> Page[SecurityEvent]:
        """The events that pass a filter, the latest first."""
        if offset < 0 or limit < 0:
            raise BadInput("an offset or a limit cannot be negative")
        wanted = wanted or SecurityFilter()
        wanted = replace(wanted, about=self.logged_name(wanted.about))
        with self._accounts() as accounts:
            events = accounts.log.events(wanted, min(offset, MOST_ROWS), limit)
            return Page(accounts.log.count(wanted), list(events))

    def logged_name(self, text: str) -> str:
        """Internal: the path or UUID that some text names, or else that text."""
        with suppress(NotFound), self._reading() as reader:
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

    def _accounts(self) -> "closing[Accounts]":
        from ..staff.accounts import Accounts  # It loads Werkzeug, which few commands need.

        return closing(Accounts(self.folder, self.settings))
