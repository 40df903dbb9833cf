"""Claims: what one source says about one unit. A unit is the merger of all claims on it."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

from msgspec import Struct

from ..rules.codes import Code
from ..values.paths import lineage
from .corrections import Overruling
from .facts import Fact


class Rank(IntEnum):
    """The precedence of a kind of source when sources differ. The lowest wins."""

    FINDING_AID = 0
    TABLE = 1
    PACKAGE = 2
    INFERRED = 3
    UNKNOWN = 4


class PlacedFile(Struct, omit_defaults=True, gc=False):
    """An original file in a claim, with the details that its unit needs."""

    uuid: str
    name: str
    size: int | None = None
    digest: str = ""
    format: str = ""
    object: int | None = None
    verso: bool = False
    #: How many objects its name says the unit has.
    total: int | None = None
    facts: tuple[Fact, ...] = ()
    #: Where its witnesses disagree: (`columns`, `identifier`, `name` or a tie, its path).
    witnesses: tuple[tuple[str, str], ...] = ()
    #: The witnesses that were overruled because their code counts up from row to row.
    dragged: tuple[str, ...] = ()
    #: Why it is closed; "" if it is open.
    closed: str = ""
    #: `shown`, `hidden` or `waiting`, if staff have decided on its pictures and text.
    content: str = ""
    downloadable: bool = False
    #: Whether only a `show` of an earlier release covers it.
    is_shown_earlier: bool = False
    corrections: tuple[Overruling, ...] = ()
    #: Whether staff have restricted or lifted it by name, and so have read what it says.
    is_named: bool = False
    #: The kind of tie that put it where it is, if one did; see `ties.TIES`.
    tie: str = ""
    #: Its folder, where its unit does not tell that, and whether the public may read it.
    folder: str = ""
    is_folder_open: bool = False


class Claim(Struct, omit_defaults=True):
    """What one source says about one unit."""

    #: The name of the package or description.
    source: str
    rank: Rank
    package: str = ""
    #: As typed, for a unit that has no reference code under the conventions.
    identifier: str = ""
    #: Its place among its siblings, where the source gives an order.
    position: int | None = None
    facts: tuple[Fact, ...] = ()
    files: list[PlacedFile] = []
    #: Why its package, or all of that package's files at and below the unit, are closed; or "".
    closed: str = ""
    #: Whether it only describes a unit that something else must bring into being.
    passive: bool = False
    #: The parent that the source names and that is not in the catalogue.
    missing_parent: str = ""
    #: What staff corrected, of the package or of the unit itself.
    corrections: tuple[Overruling, ...] = ()
    #: How many newer exports of its finding aid the catalogue has.
    age: int = 0

    @property
    def order(self) -> tuple[Rank, int, str, str]:
        """Of the claims that have a field, the first in this order gives it."""
        return self.rank, self.age, self.source, self.package


class StatedLevel(NamedTuple):
    """A unit's level as one source gives it. Of two, the one that sorts first wins."""

    rank: Rank
    level: str
    #: Whether the unit's path is a reference code.
    coded: bool


@dataclass
class Layout:
    """All that one source says about the tree."""

    claims: dict[str, Claim] = field(default_factory=dict)
    #: For each unit claimed, and each of its ancestors.
    levels: dict[str, StatedLevel] = field(default_factory=dict)
    #: For each original, the units other than its own that a witness puts it in.
    other_places: dict[str, set[str]] = field(default_factory=dict)
    #: The originals that have no witness of their own, and those that staff placed one by one.
    without_witness: set[str] = field(default_factory=set)
    placed_by_hand: set[str] = field(default_factory=set)
    #: The originals that staff placed with a subfolder, each with that folder's UUID.
    placed_with_folder: dict[str, str] = field(default_factory=dict)
    #: The unit that stands for a package as a whole; "" if its files lie in several.
    home: str = ""
    #: The units that a package's folders have become, by each folder's UUID or else its path.
    folders: dict[str, str] = field(default_factory=dict)
    #: By UUID, the unit that a subfolder was put in, where it has not become one of its own.
    folder_targets: dict[str, str] = field(default_factory=dict)
    #: For a package that states its own unit, the unit that a tie puts that under.
    tied_under: str = ""
    #: The names that a package's ties were sought by.
    sought: set[str] = field(default_factory=set)
    #: What a description's units are known as; see `names.KnownName`.
    names: set[tuple[str, str, bool]] = field(default_factory=set)
    #: What a sheet's rows say of where their units' files lie: unit, folder and file, as typed.
    file_cells: list[tuple[str, str, str]] = field(default_factory=list)
    #: The files that those prove to be: UUID, unit, and `ties.IN_SHEET` or `ties.PERHAPS`.
    named_files: set[tuple[str, str, str]] = field(default_factory=set)

    def state_level(self, path: str, rank: Rank, level: str, *, coded: bool) -> None:
        stated = StatedLevel(rank if level else Rank.UNKNOWN, level, coded)
        if path not in self.levels:
            for ancestor in reversed(lineage(path)[:-1]):
                if ancestor in self.levels:
                    break
                self.levels[ancestor] = StatedLevel(Rank.UNKNOWN, "", coded)
        self.levels[path] = min(stated, self.levels.get(path, stated))

    def supersede(self, age: int) -> None:
        """Makes all that it says yield to the newer exports of its finding aid."""
        for claim in self.claims.values():
            claim.age = age
        for path, stated in self.levels.items():
            self.levels[path] = stated._replace(rank=max(stated.rank, Rank.TABLE))

    def state_code(self, code: Code, rank: Rank) -> None:
        for path, level in zip(lineage(code.path), code.levels, strict=True):
            self.state_level(path, rank if code.stated else Rank.INFERRED, level, coded=True)
