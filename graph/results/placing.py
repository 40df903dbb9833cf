"""What the catalogue says of placing many: proposals, plans, and the placings that were made."""

from msgspec import Struct

from .access import Forecast
from .things import UnitSummary


class Suggestion(Struct, frozen=True):
    """A unit that a package or file may belong in."""

    summary: UnitSummary
    #: From the top down.
    ancestors: list[UnitSummary]
    #: In words, the weightiest first.
    evidence: list[str] = []


class Proposal(Struct, frozen=True):
    """A package without a place or, where its files would part ways, one of those or a folder."""

    uuid: str
    #: For a file, its folder and name.
    name: str
    package: str
    package_name: str
    files: int
    #: The path of the first suggestion, if that is strong and has no rival; else "".
    unit: str
    #: The best first.
    suggestions: list[Suggestion]
    #: For a subfolder of a plain folder, the path of its unit.
    folder: str = ""


class Placement(Struct, frozen=True):
    """One move of a package, a subfolder or a file."""

    uuid: str
    name: str
    package: str
    #: The unit's path; "" if its metadata is to place it again.
    unit: str
    #: The unit's title, with its date and identifier.
    title: str = ""
    #: Whether the move makes the unit.
    is_new: bool = False
    #: Whether some of its files have a place already, and leave that.
    had_place: bool = False
    #: Whether it is a subfolder of a plain folder.
    is_folder: bool = False


class PlacingPlan(Struct, frozen=True):
    """What a placing of many, or its undoing, does."""

    moves: list[Placement]
    forecast: Forecast
    #: Tells this plan from any that would move or publish something else.
    digest: str
    #: The rows without a unit.
    skipped: int = 0
    #: What staff had put there already or, for an undoing, have moved since.
    unchanged: int = 0
    warnings: list[str] = []
    #: Once it is carried out, the name by which it is undone.
    name: str = ""


class Placing(Struct, frozen=True):
    """A placing of many that was carried out."""

    name: str
    time: str
    by: str
    #: How many packages and files it moved, and the name of its table, if it had one.
    moved: int
    table: str
    reason: str
    #: When it was undone; "" if it stands.
    undone: str
