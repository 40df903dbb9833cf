"""Checks staff passwords, remembers the right ones, and makes an address that guesses wait."""

import hmac
import math
import secrets
import time
from collections.abc import Callable
from ipaddress import IPv6Address, IPv6Network
from typing import NamedTuple

import msgspec
from werkzeug.exceptions import TooManyRequests

from ...graph.limiting import Limiter
from ...graph.staff.accounts import Accounts, account_name, password_matches

WINDOW_SECONDS = 300
FAILURES_A_NAME = 5
FAILURES_AN_ADDRESS = 20
#: Passwords that may wait to be hashed. More are refused.
MOST_WAITING = 16


class _Failure(NamedTuple):
    time: float
    name: str
    address: str


class Passwords:
    """Checks passwords, throttling failures by address so that nobody can lock a colleague out."""

    def __init__(
        self, accounts: Accounts, limiter: Limiter, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._accounts, self._limiter, self._clock = accounts, limiter, clock
        self._key = secrets.token_bytes()
        #: For each stored hash, a quick digest of the password that matched it.
        self._proven: dict[str, bytes] = {}

    def check(self, name: str, password: str, address: str, *, is_shared: bool = False) -> bool:
        """Raises `TooManyRequests` while the address has to wait, even for the right password.

        An address that `is_shared` may be a proxy's, so it waits only for names that have failed.
        """
        name, address = account_name(name)[:100], _subscriber(address)
        stored = self._accounts.password_hash(name)
        digest = hmac.digest(self._key, password.encode(), "sha256")

        def is_proven() -> bool:
            self._check_allowance(name, address, is_shared)
            return hmac.compare_digest(self._proven.get(stored, b""), digest)

        if is_proven():
            return True
        # One at a time, or parallel guesses would all start before the first had failed.
        with self._limiter.queued("passwords", 1, MOST_WAITING):
            if is_proven() or password_matches(stored, password):
                self._proven[stored] = digest
                return True
            with self._limiter.record() as record:
                failure = _Failure(self._clock(), name, address)
                record[:] = msgspec.msgpack.encode([*self._recent(record), failure])
        return False

    def _check_allowance(self, name: str, address: str, is_shared: bool) -> None:
        with self._limiter.record() as record:
            recent = [each for each in self._recent(record) if each.address == address]
        of_name = [each for each in recent if each.name == name]
        counted = recent if of_name or not is_shared else []
        for failures, most in ((of_name, FAILURES_A_NAME), (counted, FAILURES_AN_ADDRESS)):
            if len(failures) >= most:
                wait = failures[-most].time + WINDOW_SECONDS - self._clock()
                raise TooManyRequests(retry_after=math.ceil(wait))

    def _recent(self, record: bytearray) -> list[_Failure]:
        failures = msgspec.msgpack.decode(record, type=list[_Failure]) if record else []
        start = self._clock() - WINDOW_SECONDS
        return [failure for failure in failures if failure.time > start]


def _subscriber(address: str) -> str:
    """The address that failures count against: for IPv6, the /64 that one subscriber has."""
    try:
        parsed = IPv6Address(address)
    except ValueError:
        return address
    return str(parsed.ipv4_mapped or IPv6Network((int(parsed), 64), strict=False))
