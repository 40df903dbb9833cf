"""Whether all that the site relies on is in order."""

from msgspec import Struct


class Check(Struct, frozen=True):
    #: `worker`, `refresh`, `store`, `external-store`, `disk`, `in-use` or `losses`.
    name: str
    ok: bool
    #: What is wrong, or else whatever is worth knowing.
    detail: str = ""
    #: For a store, its folder or address.
    subject: str = ""


class Health(Struct, frozen=True):
    checks: list[Check]

    @property
    def status(self) -> str:
        """`ok`, or `degraded` if any check fails."""
        return "ok" if all(each.ok for each in self.checks) else "degraded"
