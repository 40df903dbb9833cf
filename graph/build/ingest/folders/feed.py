"""The feed of a plain folder: its parts, and the descriptions and packages that lie in it."""

import os
from collections.abc import Collection, Iterator, Sequence
from functools import partial
from pathlib import Path

from .....mappings.readers.files.inventory import read_inventory
from .....mappings.readers.files.sheets import some_of
from .....sources.discovery import Candidate
from .....sources.errors import Message, joined
from .....sources.retrieval.parts import is_part, part_location
from ....store.ledger import Ledger
from ....store.register import (
    BELOW,
    DESCRIPTION,
    GONE,
    IS_LIVE_FILE,
    MISSING,
    OWN_TREE,
    PACKAGE,
    SHEET,
    UNSORTED,
    Registered,
    bounds,
    entries,
    name_key,
)
from ..feeds import Feed, ReadOptions
from ..opening import PathFeed
from ..workers import Reading, attempt
from .composing import Composer
from .sorting import may_describe
from .surveying import Survey


class FolderFeed(PathFeed):
    """A plain folder that has just been surveyed."""

    def __init__(self, ledger: Ledger, survey: Survey) -> None:
        self._register = survey.register
        super().__init__(self._register.location, ledger.folder)
        self._ledger = ledger
        self._survey = survey
        self._composer = Composer(ledger.db, self._register)
        #: By location.
        self._parts: dict[str, int] = {}
        self._entries: dict[str, Registered] = {}
        self._faults = {self._at(path): why for path, why in survey.walk.faults.items()}
        self.leave_alone(self._faults)

    def candidates(self) -> list[Candidate]:
        digests = self._composer.digests()
        self._parts = {part_location(self.origin, number): number for number in digests}
        kinds = ", ".join(f"'{each}'" for each in (DESCRIPTION, OWN_TREE, SHEET, PACKAGE, UNSORTED))
        condition = f"register = ? AND kind IN ({kinds}) AND state <> '{GONE}' ORDER BY path"
        found = entries(self._ledger.db, condition, self._register.id)
        self._entries = {self._at(each.path): each._replace(said=b"") for each in found}
        return [
            *(Candidate(location, "") for location in sorted(self._faults)),
            *(Candidate(at, _fingerprint(each)) for at, each in self._entries.items()),
            *sorted(self._survey.walk.packages, key=lambda each: each.location),
            *(Candidate(location, digests[number]) for location, number in self._parts.items()),
        ]

    def read(
        self, candidates: Sequence[Candidate], options: ReadOptions
    ) -> Iterator[tuple[Candidate, Reading]]:
        on_disk = []
        for candidate in candidates:
            if reading := self._from_register(candidate.location, options):
                yield candidate, reading
            else:
                on_disk.append(candidate)
        for candidate, reading in super().read(on_disk, options) if on_disk else ():
            if reading.may_describe and not self._ledger.record_at(candidate.location):
                advice = Message("if it is no description, move it to a subfolder")
                is_top = Path(candidate.location).parent == Path(self.origin)
                reason = joined("; ", (reading.reason, advice if is_top else ""))
                reading = reading._replace(reason=reason, is_unknown_layout=False)
            yield candidate, reading

    def gone(self, missing: Collection[str], present: Collection[str]) -> set[str]:
        """The register has weighed the evidence for all but the packages."""
        own = {each for each in missing if Path(each).parent == Path(self.origin) and is_part(each)}
        known = own | set(filter(self._was_registered, missing))
        if "" in self._survey.walk.faults or not (others := set(missing) - known):
            return known
        witnesses = [each for each in present if not is_part(each) and os.path.lexists(each)]
        witnesses += filter(None, map(self._file_near, others))
        return known | super().gone(others, witnesses)

    def left_out(self) -> dict[str, str]:
        survey, walk = self._survey, self._survey.walk
        query = f"SELECT count(*) FROM registered WHERE register = ? AND state = '{MISSING}'"
        (missing,) = self._ledger.db.execute(query, (self._register.id,)).fetchone()
        unsteady, rotten = some_of(survey.unsteady), some_of(survey.rotten)
        remarks = (
            (walk.litter, Message("hidden and system files left out: {0}", walk.litter)),
            (walk.links, Message("links and special files left out: {0}", walk.links)),
            (unsteady, Message("still being written, and left for the next run: {0}", unsteady)),
            (rotten, Message("damaged, with other bytes of the same size: {0}", rotten)),
            (
                missing,
                Message("files not found, and kept since a disk may be absent: {0}", missing),
            ),
        )
        found = [remark for applies, remark in remarks if applies]
        reason = joined("; ", (Message("only some of its files"), *found))
        return {self.origin: reason} if found and self.origin not in self._faults else {}

    def _from_register(self, location: str, options: ReadOptions) -> Reading | None:
        """The reading of a candidate that only the register can tell how to read."""
        if fault := self._faults.get(location):
            path = location[len(self.origin) + 1 :]
            return Reading(None, "rejected", fault, may_describe=may_describe(path))
        if number := self._parts.get(location):
            reading = attempt(partial(self._composer.record, number), location, options.config)
            # One that changes enters with the sheets, so that no file is published between them.
            if reading.entry and self._ledger.locations(reading.entry.key):
                return reading._replace(entry=reading.entry._replace(closes_units=True))
            return reading
        if (entry := self._entries.get(location)) and entry.kind == SHEET:
            (whole,) = entries(self._ledger.db, "id = ?", entry.id)
            reading = attempt(partial(self._composer.sheet_record, whole), location, options.config)
            return reading._replace(may_describe=not reading.entry)
        if entry and entry.kind == OWN_TREE:
            encoding = (options.encodings or {}).get(location, "")
            read = partial(read_inventory, Path(location), encoding)
            reading = attempt(read, location, options.config)
            return reading._replace(may_describe=not reading.entry)
        if entry and entry.kind == UNSORTED:
            reason = Message("it went missing before it could be read")
            return Reading(None, "rejected", reason, may_describe=may_describe(entry.path))
        return None

    def _was_registered(self, location: str) -> bool:
        path = location[len(self.origin) + 1 :]
        query = """
            SELECT 1 FROM registered_name AS name JOIN registered ON id = entry
            WHERE key = ? AND name.path = ? AND +register = ?"""
        values = (name_key(path, is_folder=False)[0], path, self._register.id)
        return self._ledger.db.execute(query, values).fetchone() is not None

    def _file_near(self, location: str) -> str:
        """A file in the nearest folder that is left, unless any there may be on an absent disk."""
        folder = str(next(each for each in Path(location).parents if os.path.lexists(each)))
        query = f"""
            SELECT min(path) FROM registered WHERE register = ? AND {BELOW} AND {IS_LIVE_FILE}
            GROUP BY register HAVING NOT total(state = '{MISSING}')"""
        values = (self._register.id, *bounds(folder[len(self.origin) + 1 :]))
        return "".join(self._at(path) for (path,) in self._ledger.db.execute(query, values))

    def _at(self, path: str) -> str:
        return f"{self.origin}/{path}" if path else self.origin


def _fingerprint(entry: Registered) -> str:
    """A sheet is read anew when it proves to be of another kind."""
    return f"{entry.size}:{entry.time}:{entry.kind}"


class Vacated(Feed):
    """Where a plain folder lay before it was moved. All that was read there has gone with it."""

    def gone(self, missing: Collection[str], present: Collection[str]) -> set[str]:
        return set(missing)
