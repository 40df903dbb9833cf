"""The stated limits on input. Anything past one is refused before it is read."""

from typing import Any, Protocol

from .errors import LimitExceeded, Message

MEBIBYTE = 1 << 20

MAX_METS_BYTES = 10**9
#: Tags in one section of a METS, which is as much as a reader holds in memory at once.
MAX_SECTION_TAGS = 2_000_000
#: Folders within folders, in a package or in a structMap.
MAX_NESTING = 200
MAX_MEMBER_BYTES = 4 * 10**12
#: An archive may unpack to this many times its own size, or to FREE_EXPANSION_BYTES if more.
MAX_EXPANSION = 1000
FREE_EXPANSION_BYTES = 2 * 10**9


class _File(Protocol):
    @property
    def name(self) -> str: ...
    def stat(self) -> Any: ...
    def read_bytes(self) -> bytes: ...


def read_bytes(path: _File, limit: int, kind: Message) -> bytes:
    """The whole file, unless it is past the limit for its kind."""
    refuse_over(path.stat().st_size, limit, path.name, kind)
    return path.read_bytes()


def refuse_over(size: int, limit: int, name: str, kind: Message) -> None:
    if size > limit:
        raise LimitExceeded(
            "{0} is over the limit of {1} MiB for {2}; split it", name, limit // MEBIBYTE, kind
        )


def check_mets_size(name: str, size: int) -> None:
    if size > MAX_METS_BYTES:
        raise LimitExceeded(
            "{0} is larger than the limit of {1} GB for a METS; split the package or leave out "
            "its tool output",
            *(name, f"{MAX_METS_BYTES / 10**9:g}"),
        )


def check_nesting(name: str, depth: int) -> None:
    if depth > MAX_NESTING:
        raise LimitExceeded("{0} nests folders deeper than the limit of {1}", name, MAX_NESTING)


class ExpansionLimit:
    """Limits the total size that one archive may unpack to, counting members as they are listed."""

    def __init__(self, name: str, packed_size: int) -> None:
        self._name = name
        self._left = max(FREE_EXPANSION_BYTES, packed_size * MAX_EXPANSION)

    def spend(self, member: str, size: int) -> None:
        check_nesting(self._name, member.count("/"))
        if size > MAX_MEMBER_BYTES:
            raise LimitExceeded(
                "{0} in {1} is larger than the limit of {2} TB for one file",
                *(member, self._name, f"{MAX_MEMBER_BYTES / 10**12:g}"),
            )
        self._left -= size
        if self._left < 0:
            raise LimitExceeded(
                "{0} expands past the limit of {1} times its own size; if it is sound, unpack it "
                "and ingest the folder",
                *(self._name, MAX_EXPANSION),
            )
