"""The `aip.json` of a package as RODA stores it."""

import msgspec
from msgspec import Struct, field

from ....sources.decoding import decode
from ....sources.errors import BadInput
from ...values.times import epoch_time, utc_time


class _Permissions(Struct):
    users: dict[str, list[str] | None] | None = None
    groups: dict[str, list[str] | None] | None = None


class _Part(Struct):
    id: str = ""
    original: bool = True


class StoredAip(Struct, rename="camel"):
    """The fields of `aip.json` that place a package and decide who may see it."""

    id: str | None = None
    parent_id: str | None = None
    state: str | None = None
    #: What the earliest versions have in place of a state.
    active: bool | None = None
    permissions: _Permissions | None = None
    descriptive_metadata: list[_Part] | None = None
    representations: list[_Part] | None = None
    sip_ids: list[str] | None = field(default=None, name="ingestSIPIds")
    sip_id: str | None = field(default=None, name="ingestSIPId")
    created_on: int | str | None = None
    updated_on: int | str | None = None

    def closure(self) -> str:
        """Why the package is closed; empty if RODA would show it to a guest."""
        if not (self.state.upper() == "ACTIVE" if self.state else self.active):
            return "not-active"
        permissions = self.permissions or _Permissions()
        users, groups = (
            (granted or {}).get("READ") or () for granted in (permissions.users, permissions.groups)
        )
        return "" if "guest" in users or "guests" in groups else "not-readable"


def read_stored_aip(data: bytes, name: str) -> StoredAip:
    try:
        return msgspec.json.decode(decode(data, name).text, type=StoredAip)
    except (msgspec.DecodeError, RecursionError) as error:
        raise BadInput("{0} is not as RODA writes it: {1}", name, error) from None


def stored_time(stated: int | str | None) -> str:
    """Milliseconds since 1970, or an ISO time, in UTC; empty if absent or unreadable."""
    return epoch_time(stated // 1000) if isinstance(stated, int) else utc_time(stated or "")
