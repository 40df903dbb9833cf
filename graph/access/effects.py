"""What each kind of decision does, as the journal stores it. Fields may only be added."""

import msgspec
from msgspec import Struct

from ..store.database import compress, decompress


class Likeness(Struct, frozen=True, omit_defaults=True):
    """What a closed thing is known by in a ledger that lacks its address."""

    #: The path, identifier and title of it and of units below it.
    units: tuple[tuple[str, str, str], ...] = ()
    #: The texts whose single words it lends the gate.
    texts: tuple[str, ...] = ()
    #: Those of its files' checksums; see `file_memory.stamp_of`.
    stamps: tuple[str, ...] = ()


class _Effect(Struct, frozen=True, omit_defaults=True, tag=True):
    pass


class Restrict(_Effect, frozen=True):
    #: The thing, and then the former code by which it was named, if it was.
    targets: tuple[str, ...]
    until: str = ""
    #: For an identifier that nothing has yet, what all its spellings have in common.
    spelling: str = ""
    likeness: Likeness = Likeness()
    #: A unit's earlier addresses, by which an older ledger knows it.
    former: tuple[str, ...] = ()


class Unrestrict(_Effect, frozen=True):
    targets: tuple[str, ...]


class Withdraw(_Effect, frozen=True):
    uuid: str
    is_undone: bool = False


class Release(_Effect, frozen=True):
    """A lift or a release: ends the closures that staff saw, and vouches for what waited."""

    closures: tuple[int, ...] = ()
    #: Each is a target and what it covers; see vouchers.py.
    vouchers: tuple[tuple[str, str], ...] = ()


class Show(_Effect, frozen=True):
    target: str
    #: `shown` or `hidden`; "" takes the decision back.
    content: str = ""
    former: tuple[str, ...] = ()
    #: Whether the public may download the originals too.
    files: bool = False


class Place(_Effect, frozen=True):
    uuid: str
    package: str
    #: The unit's path, and its code as typed, which may state the levels. No path undoes it.
    path: str = ""
    spelling: str = ""
    #: What the vouchers cover that it gives the package's files.
    covers: tuple[str, ...] = ()
    #: For a plain folder or a subfolder instead: those that it gives or ends, each with its part.
    in_parts: tuple[tuple[str, str], ...] | None = None


class PlaceMany(_Effect, frozen=True):
    """A table of placements, or its undoing."""

    places: tuple[Place, ...]
    #: For each, the `spelling` of the placement that it replaces; "" if there was none.
    earlier: tuple[str, ...] = ()
    #: A digest of the rows as typed, by which the same table finds this decision again.
    rows: str = ""


class Correct(_Effect, frozen=True):
    kind: str
    target: str
    term: str
    #: An `Overruling` as JSON; without one, the correction is taken back.
    body: bytes = b""
    #: For a file.
    package: str = ""
    name: str = ""
    #: The texts that the public read before it.
    replaced: tuple[str, ...] = ()
    former: tuple[str, ...] = ()


class Link(_Effect, frozen=True):
    """The columns of the ledger's `heading_link`."""

    heading: str
    target: str
    keys: str
    target_key: str


class Unlink(_Effect, frozen=True):
    links: tuple[tuple[str, str], ...]


class Remove(_Effect, frozen=True):
    locations: tuple[str, ...]
    origin: str = ""


class Acknowledge(_Effect, frozen=True):
    """Staff know that a package or file has vanished."""

    uuid: str


class ChangeSources(_Effect, frozen=True):
    """An upload was accepted or withdrawn, which the ledger has already."""

    #: The internal values of a withdrawn one.
    retracted: tuple[str, ...] = ()


class GrantAccess(_Effect, frozen=True):
    """Lets one account see a unit. Readers take it from the journal; see grants/reach.py."""

    account: str
    until: str
    #: The units and originals that there were to see, and those whose hidden content it opens.
    units: tuple[str, ...] = ()
    files: tuple[str, ...] = ()
    unhidden: tuple[str, ...] = ()
    #: The closures and waits that it covers.
    grounds: tuple[str, ...] = ()


class RevokeAccess(_Effect, frozen=True):
    #: The tokens of their rows.
    grants: tuple[int, ...]


Effect = (
    Restrict
    | Unrestrict
    | Withdraw
    | Release
    | Show
    | Place
    | PlaceMany
    | Correct
    | Link
    | Unlink
    | Remove
    | Acknowledge
    | ChangeSources
    | GrantAccess
    | RevokeAccess
)

_decode = msgspec.msgpack.Decoder(Effect).decode


def pack_effect(effect: Effect) -> bytes:
    return compress(msgspec.msgpack.encode(effect))


def unpack_effect(body: bytes) -> Effect:
    return _decode(decompress(body))
