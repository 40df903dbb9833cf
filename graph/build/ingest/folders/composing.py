"""Makes the record of each part of a plain folder, from its register and its sheets."""

import hashlib
import posixpath
import sqlite3
import unicodedata
from collections import Counter, defaultdict
from functools import cached_property

import msgspec

from .....mappings.model.events import DELETED
from .....mappings.model.records import (
    PLAIN,
    DescriptionRecord,
    FileRecord,
    Folder,
    PackageRecord,
)
from .....mappings.readers.files.sheets import FileRow, FileSheet, not_found
from .....mappings.readers.files.transfers import (
    OBJECTS,
    SHEET_NAME,
    shown_folder,
    top_of,
    transfer_tops,
    use_of,
)
from .....mappings.values.paths import lineage, parent_of
from .....sources.errors import BadInput, Message
from ....store.database import now, transaction
from ....store.packing import pack, unpacker
from ....store.register import (
    FILE,
    FOLDER,
    GONE,
    IDLE,
    SHEET,
    NameFinder,
    Register,
    Registered,
    change,
    entries,
)
from .entering import history_of

#: A folder with more files of its own has a unit below it for each part.
LARGE_FOLDER = 5000

_IS_HELD = f"kind IN ('{FILE}', '{IDLE}')"
_sheet = unpacker(FileSheet).decode


def sheet_of(entry: Registered) -> FileSheet:
    return _sheet(entry.said) if entry.said else FileSheet()


class Composer:
    """Composes one plain folder's records, without reading anything there."""

    def __init__(self, db: sqlite3.Connection, register: Register) -> None:
        self._db = db
        self._register = register

    def digests(self) -> dict[int, str]:
        """The digest of each part that has files, by number; worked out anew after any change."""
        db, register = self._db, self._register
        query = "SELECT number, digest FROM register_part WHERE register = ? ORDER BY number"
        digests = dict(db.execute(query, (register.id,)).fetchall())
        if register.is_stale:
            self._sheets.note_use()
            for number in digests:
                record = self.record(number)
                digests[number] = record.digest if record.files else ""
            # The first stands for the whole, so it stays as long as any does.
            if any(digests.values()):
                digests[1] = digests[1] or self.record(1).digest
            with transaction(db):
                db.executemany(
                    "UPDATE register_part SET digest = ?1, modified = iif(digest = '', '', ?2)"
                    " WHERE register = ?3 AND number = ?4 AND digest <> ?1",
                    ((digest, now()[:-1], register.id, n) for n, digest in digests.items()),
                )
                change(db, register, is_stale=False)
        return {number: digest for number, digest in digests.items() if digest}

    def record(self, number: int) -> PackageRecord:
        db, register = self._db, self._register
        query = (
            "SELECT uuid, created, modified FROM register_part WHERE register = ? AND number = ?"
        )
        uuid, created, modified = db.execute(query, (register.id, number)).fetchone()
        own = sorted(
            entries(db, f"register = ? AND part = ? AND {_IS_HELD}", register.id, number),
            key=lambda each: each.path,
        )
        files = [self._file(each) for each in own if each.state != GONE]
        name = _composed(posixpath.basename(register.location))
        folders = self._folders_of(files)
        top = folders.pop("")
        record = PackageRecord(
            uuid,
            name if number == 1 else f"{name} ({number})",
            system=PLAIN,
            created=created,
            whole=True,
            values=top.values,
            folders=(*([top] if top.is_large else ()), *folders.values()),
            files=tuple(files),
            events=tuple(
                event
                for each in own
                if each.state == GONE
                for event in history_of(each)[-1:]
                if event.kind == DELETED
            ),
            part_of="" if number == 1 else register.uuid,
        )
        record.digest = hashlib.sha256(pack(record)).hexdigest()
        record.modified = modified
        return record

    def sheet_record(self, entry: Registered) -> DescriptionRecord:
        """What stands for a sheet among the sources. Its rows are in the parts' records."""
        sheet = sheet_of(entry)
        if sheet.fault:
            raise BadInput(sheet.fault)
        unmatched = filter(None, [self._sheets.warnings.get(entry.id)])
        name = entry.path.rpartition("/")[2]
        return DescriptionRecord(PLAIN, name, entry.digest, warnings=(*sheet.warnings, *unmatched))

    @cached_property
    def _sheets(self) -> "_Sheets":
        return _Sheets(self._db, self._register)

    @cached_property
    def _folders(self) -> dict[str, str]:
        """The UUID of each folder, by its path."""
        condition = f"register = ? AND kind = '{FOLDER}' AND state <> '{GONE}'"
        return {each.path: each.uuid for each in entries(self._db, condition, self._register.id)}

    @cached_property
    def _tops(self) -> set[str]:
        return transfer_tops(self._folders, self._sheets.paths)

    @cached_property
    def _large(self) -> set[str]:
        query = f"SELECT path FROM registered WHERE register = ? AND {_IS_HELD} AND state <> ?"
        paths = self._db.execute(query, (self._register.id, GONE))
        counts = Counter(parent_of(path) for (path,) in paths)
        return {folder for folder, count in counts.items() if count > LARGE_FOLDER}

    def _file(self, entry: Registered) -> FileRecord:
        folder, _, name = entry.path.rpartition("/")
        file = FileRecord(
            entry.uuid,
            _composed(name),
            entry.path,
            use_of(entry.path, self._tops),
            self._shown(folder),
            size=entry.size,
            algorithm="sha256",
            digest=entry.digest,
            media_type=entry.media_type,
            events=history_of(entry),
            is_loose=True,
        )
        if said := self._sheets.said:
            above = ("", *map(self._folders.get, lineage(folder))) if folder else ("",)
            for row in said.get(entry.uuid, ()):
                file.values += row.values
                file.ref_ids += row.ref_ids
            rows = (row for each in (*above, entry.uuid) for row in said.get(each or "", ()))
            file.rights = tuple(dict.fromkeys(right for row in rows for right in row.rights))
        return file

    def _folders_of(self, files: list[FileRecord]) -> dict[str, Folder]:
        """The folders of the originals, by the path that is shown. The top one is under ""."""
        own = {parent_of(file.href) for file in files if file.use == "original"}
        folders: dict[str, Folder] = {}
        for path in sorted({"", *(each for folder in own for each in lineage(folder))}):
            uuid, shown = self._folders.get(path, ""), self._shown(path)
            folder = folders.setdefault(shown, Folder(shown, uuid=uuid))
            folder.is_large |= path in self._large
            rows = self._sheets.said.get(uuid, ()) if uuid or not path else ()
            folder.values += tuple(value for row in rows for value in row.values)
        return folders

    def _shown(self, folder: str) -> str:
        return _composed(shown_folder(folder, self._tops))


class _Sheets:
    """What a register's sheets say of each file and folder."""

    def __init__(self, db: sqlite3.Connection, register: Register) -> None:
        self._db = db
        self._register = register
        #: By UUID; "" is the folder as a whole.
        self.said: defaultdict[str, list[FileRow]] = defaultdict(list)
        #: By the id of each sheet's entry.
        self.warnings: dict[int | None, Message] = {}
        #: Those of the sheets that are in use.
        self.paths: list[str] = []
        self._kinds: list[tuple[Registered, str]] = []
        condition = f"register = ? AND kind IN ('{SHEET}', '{IDLE}') AND state <> ? ORDER BY path"
        for entry in list(entries(db, condition, register.id, GONE)):
            sheet, name = sheet_of(entry), entry.path.rpartition("/")[2]
            is_used = self._take(entry, sheet) or sheet.fault or SHEET_NAME.fullmatch(name)
            self._kinds.append((entry._replace(said=b""), SHEET if is_used else IDLE))
            self.paths += [entry.path] if is_used else []

    def note_use(self) -> None:
        """Enters which sheets are in use. One that names no file here was deposited like them."""
        with transaction(self._db):
            for entry, kind in self._kinds:
                change(self._db, entry, kind=kind)

    def _take(self, entry: Registered, sheet: FileSheet) -> bool:
        """Takes a sheet's rows, and returns whether any names something."""
        top = top_of(entry.path)
        finder = NameFinder(self._db, [self._register], top, is_confined=True)
        unknown, unclear, has_any = [], [], False
        for row in (each for each in sheet.rows if each.file or each.folder):
            for meaning in finder.of_row(row.folder, row.file):
                uuids = [each.uuid for each in meaning.found]
                if not uuids and meaning.typed.strip("./") in ("", OBJECTS):
                    condition = f"register = ? AND path = ? AND kind = '{FOLDER}' AND path <> ''"
                    own = entries(self._db, condition, self._register.id, top)
                    uuids = [each.uuid for each in own] if top else [""]
                unknown += [] if uuids else [meaning.typed]
                unclear += [meaning.typed] if meaning.is_unclear else []
                has_any = has_any or bool(uuids)
                # What may close a file counts for all that the row may mean.
                said = msgspec.structs.replace(row, values=(), ref_ids=())
                for uuid in uuids:
                    self.said[uuid].append(said if meaning.is_unclear else row)
        self.warnings[entry.id] = not_found(unknown, unclear)
        return has_any


def _composed(text: str) -> str:
    return unicodedata.normalize("NFC", text)
