"""What the catalogue says of who sees what: closures, the queue, forecasts and explanations."""

from msgspec import Struct


class AccessChanges(Struct, frozen=True):
    """What a command opened to the public, and what it held: kept closed, though it would open."""

    opened_units: int = 0
    opened_files: int = 0
    held_units: int = 0
    held_files: int = 0
    #: Single texts of things that stay public.
    held_values: int = 0
    #: Originals whose content the public now gets, and those that it can now download.
    shown_files: int = 0
    downloadable_files: int = 0


class Closure(Struct, frozen=True):
    """Something that is closed, or that staff opened against its source."""

    target: str
    #: `restricted`, `rights`, `internal`, `draft`, `hidden-row`, `not-active`, `not-readable`,
    #: `rights-unread`, `withdrawn`, `conditions`, `held` or `lifted`.
    kind: str
    reason: str
    #: A member of staff, or the source that closes it.
    by: str
    since: str
    until: str
    #: Whether anything in the catalogue has this path or UUID.
    matches: bool = True
    #: Its group in the queue, if `release` ends it.
    group: str = ""
    #: Where a restricted code's unit has moved to, or the units in which held files lie.
    now_at: str = ""


class GrantReach(Struct, frozen=True):
    """The units and originals that a grant opens, and those at or below its unit that it does not.

    An original counts as closed if only its content is hidden.
    """

    units: int
    files: int
    closed_units: int
    closed_files: int


class Grant(Struct, frozen=True):
    """Staff's leave for one account to see one closed unit."""

    unit: str
    account: str
    #: Its last day.
    until: str
    by: str
    since: str
    reason: str
    reach: GrantReach


class QueueGroup(Struct, frozen=True):
    """All that waits or is held for one cause."""

    #: What `release` takes.
    name: str
    #: A hold: `was-closed`, `revision`, `words` or `copies`. A wait: `unread`, `conditions`,
    #: `folders`, `unplaced`, or `earlier-show` for public files whose content waits. Or what is
    #: simply kept for staff: `unmapped` or `supporting`.
    kind: str
    #: The closed thing behind it, the wording of access, the rejected description, or the column.
    cause: str
    #: The closed words that its texts say.
    words: list[str] = []
    units: int = 0
    values: int = 0
    files: int = 0
    #: How many packages or descriptions those are in, and how many of them have no originals.
    sources: int = 0
    bare_packages: int = 0

    @property
    def can_release(self) -> bool:
        """Whether `release` takes it. A column needs a mapping, and a supporting file its UUID."""
        return self.kind not in ("unmapped", "supporting")


class Queued(Struct, frozen=True):
    """One thing that a release would put before the public."""

    #: `unit`, `package`, `file`, or `value` for one text of a thing that is public.
    kind: str
    #: A path or a UUID.
    target: str
    #: For a file, its folder and name.
    title: str
    #: The text for which it is held, and the closed words in that; or else a file's own title.
    said: str = ""
    words: str = ""
    package: str = ""
    package_name: str = ""
    #: The package's own title, if the public has yet to read it.
    package_title: str = ""


class Forecast(Struct, frozen=True):
    """The most that the public would gain by a decision."""

    units: int = 0
    files: int = 0
    #: Files of which it would get all pictures and text.
    shown: int = 0
    #: Files that would no longer be hidden, and so follow the site's `public_previews`.
    unhidden: int = 0
    values: int = 0
    #: The first thousand of those units, values and files.
    named: list[Queued] = []
    #: For a `place` of one package, the folders that it vouches for, even where they stay closed.
    folders: list[str] = []
    #: For any other placing, the files that will wait in folders whose names nobody has read.
    waiting: int = 0
    #: Originals that it could download.
    downloadable: int = 0

    @property
    def figures(self) -> tuple[int, ...]:
        return self.units, self.files, self.shown, self.unhidden, self.values, self.downloadable


class Ground(Struct, frozen=True):
    """One reason why the public sees a thing, or does not."""

    #: A `Closure.kind` or a `QueueGroup.kind`; `contents`; or `backup`. For a voucher: `described`,
    #: `holds-files`, `holds-units`, `coded`, `tied`, `placed`, `released` or `derived`.
    kind: str
    #: The path or UUID that it stands on.
    on: str
    reason: str = ""
    by: str = ""
    since: str = ""
    until: str = ""
    #: Its group in the queue, the text that is held, and the closed words in that.
    group: str = ""
    said: str = ""
    words: str = ""


class Explanation(Struct, frozen=True):
    """Whether the public sees a unit, package or file and its content, and why."""

    kind: str
    target: str
    title: str
    is_public: bool
    #: What keeps it from the public, and what vouches for it if nothing does.
    grounds: list[Ground]
    vouchers: list[Ground]
    held_values: list[Ground]
    #: Its originals: all, the public ones, and those of which all pictures and text are shown.
    files: int
    public_files: int
    shown_files: int
    #: The groups of the queue that have files of its packages.
    waiting: list[str]
    #: What `show` decided, `shown` or `hidden`, and on which path or UUID; "" if nothing.
    content: str
    content_on: str
    #: For a file or a package: the kinds of tie that put it, or its files, in their units.
    ties: list[str] = []
    #: How far that `show` reaches: `content`, `files`, or `earlier` for one of an earlier release.
    content_reach: str = ""
    #: Of the public originals: those that can be downloaded, and those whose content waits.
    downloadable_files: int = 0
    waiting_files: int = 0


class Trace(Struct, frozen=True):
    """A place where the public still reads a name that staff took away elsewhere."""

    name: str
    #: `unit`, `package`, `file` or `authority`.
    kind: str
    #: A path, a UUID, or the name of an authority file.
    target: str
    text: str


class Restored(Struct, frozen=True):
    """What came of `restore`."""

    #: When the backup was made; "" if the catalogue was in use already.
    made: str
    #: The time of its last decision; "" if it has none.
    last_decision: str
    #: How many later decisions were taken in, and those that must be made again.
    taken_in: int
    left_out: list[str]
    #: The sources that were first read since, and that the next `ingest` reads; None if the
    #: replaced catalogue's ledger was not there to tell.
    sources: list[str] | None = None
