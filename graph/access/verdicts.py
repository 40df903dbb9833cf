"""What the judging of one package comes to."""

from collections import Counter
from dataclasses import dataclass, field

from ...mappings.values.paths import lineage
from .closures import HELD, ClosureRow
from .content import WAITING, Content
from .vouchers import EARLIER_SHOW, WAITS


@dataclass
class Verdicts:
    """What is closed, waiting, shown or hidden in one package, for its derivation."""

    #: Why the package is closed; "" if any of it is open.
    package: str = ""
    #: The reason for each file that is not public.
    files: dict[str, str] = field(default_factory=dict)
    #: For each of those, and for the package: the closures in force, and the groups it waits in.
    closures: dict[str, list[ClosureRow]] = field(default_factory=dict)
    waits: dict[str, list[str]] = field(default_factory=dict)
    #: For each original on whose content staff have decided.
    content: dict[str, Content] = field(default_factory=dict)
    #: The files whose texts staff have read, since they restricted or lifted them by name.
    named: set[str] = field(default_factory=set)
    #: The folders whose names staff have read, each with the files that they vouched for there.
    folders: dict[str, list[str]] = field(default_factory=dict)
    #: The folders whose units are closed or retitled.
    silenced: set[str] = field(default_factory=set)
    #: The folders that were put in a closed unit. A grant of that unit shows their names.
    put_away: set[str] = field(default_factory=set)
    #: The public files that are in the queue for the name of the folder that they have moved to.
    strayed: set[str] = field(default_factory=set)
    #: The stamps of the files that are or were closed, whose copies must be looked for.
    stamps: set[str] = field(default_factory=set)
    #: The open files that may be copies though no checksum can tell: a stamp, UUID and name each.
    twins: set[tuple[str, str, str]] = field(default_factory=set)
    #: The decisions elsewhere whose end would show some of its files.
    rests_on: set[str] = field(default_factory=set)

    def groups(self) -> Counter[str]:
        """How many files each group in the queue has, of those that nothing else closes."""
        found: Counter[str] = Counter()
        for uuid, rows in self.closures.items():
            groups = [row.group for row in rows]
            is_queued = all(groups) and self.files.get(uuid, HELD) in (HELD, *WAITS)
            for group in {*groups, *self.waits[uuid]} if is_queued else ():
                found[group] += uuid in self.files or uuid in self.strayed
        if waiting := self.waiting_content():
            found[EARLIER_SHOW] = len(waiting)
        return found

    def waiting_content(self) -> list[str]:
        """A file joins that group only once it is public, so no release covers it unseen."""
        waiting = (uuid for uuid, each in self.content.items() if each.state == WAITING)
        return [uuid for uuid in waiting if uuid not in self.files]

    def open_folders(self) -> set[str]:
        """The folders whose paths the public may read. One closes with its vouched files."""
        unnamed = self.silenced | self.put_away
        return {
            folder
            for folder, vouched in self.folders.items()
            if unnamed.isdisjoint(lineage(folder))
            and any(uuid not in self.files for uuid in vouched)
        }

    def folders_and_parents(self) -> set[str]:
        return {each for folder in self.folders for each in lineage(folder)}
