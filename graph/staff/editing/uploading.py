"""Takes in an uploaded description: keeps it, says what it would do, accepts it, withdraws it."""

import hashlib
import re
import time
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from operator import methodcaller
from pathlib import Path

import msgspec
from msgspec import Struct

from ....mappings.model.facts import values_of
from ....mappings.rules.mapping import MappingConfig
from ....sources.decoding import known_encoding
from ....sources.errors import BadInput, Busy, Message, NotFound
from ....sources.limits import MEBIBYTE, refuse_over
from ...access.effects import ChangeSources
from ...access.journal import Actor, Decided, Journal
from ...build.ingest.uploads import (
    UPLOADED,
    Predecessor,
    enter_upload,
    location_of,
    read_predecessor,
    read_upload,
    withdraw_upload,
)
from ...settings import Settings
from ...store.database import compress, decompress, insert_row, now, storage_faults
from ...store.ledger import DESCRIPTION_KEY, Entry, Ledger, unpack_record, writing_aside
from ...store.packing import pack, unpacker
from ...store.turns import is_deciding, waiting_for_turn
from ..writing import Writing
from .preview import GaveWay, Preview, try_out

MAX_UPLOAD_BYTES = 15 * MEBIBYTE

_DISCARD = "discard-upload"
_WAIT_SECONDS = 20
_POLL_SECONDS = 0.05
_LONGEST_NAME_BYTES = 200


class Upload(Struct, frozen=True):
    """A description file that came through the browser."""

    id: int
    name: str
    encoding: str
    #: The location of the source that it is the next version of; "" if none.
    replaces: str
    author: str
    since: str
    #: When it was accepted; "" while it waits.
    accepted: str
    #: Whether it is a source of the catalogue: accepted, and neither withdrawn nor replaced.
    is_in_use: bool = False

    @property
    def location(self) -> str:
        return location_of(self.id, self.name)


class Replaceable(Struct, frozen=True):
    """A description in the catalogue, which an upload may say that it replaces."""

    name: str
    location: str

    @property
    def token(self) -> str:
        """A hash that stands for the location in forms, so that no form takes a path."""
        return hashlib.sha256(self.location.encode()).hexdigest()[:16]


class OpensMore(BadInput):
    """The catalogue has changed since the preview, which has now been made anew."""


class Discarded(NotFound):
    """An upload that somebody discarded while it waited."""

    def __init__(self, location: str, author: str, time: str) -> None:
        self.name, self.author, self.time = location.rpartition("/")[2], author, time
        super().__init__("{0} discarded {1}", author, self.name)


_COLUMNS = Upload.__struct_fields__[:-1]
_SELECT = f"""
    SELECT {", ".join(_COLUMNS)}, EXISTS (
        SELECT 1 FROM source
        WHERE location = '{UPLOADED}' || upload.id || '/' || upload.name AND key NOTNULL
    ) FROM upload"""
_CHANGED = Message("the catalogue has changed since the preview; look at it again")
_decode = unpacker(Preview).decode


class Uploads:
    """A catalogue's uploads, as one person works on them."""

    def __init__(self, folder: Path, settings: Settings, writing: Writing, actor: Actor) -> None:
        self._folder = folder
        self._settings = settings
        self._writing = writing
        self._actor = actor
        #: The journal's last row when the latest trial began.
        self._last_entry = 0

    def all(self) -> list[Upload]:
        """All uploads: the waiting ones and then the accepted ones, each the latest first."""
        with self._ledger() as ledger:
            rows = ledger.db.execute(f"{_SELECT} ORDER BY accepted <> '', id DESC")
            return [Upload(*row) for row in rows]

    def get(self, number: int) -> Upload:
        with self._ledger() as ledger:
            return _upload(ledger, number)

    def file(self, number: int) -> bytes:
        return self._unpacked(number, "body")

    def preview(self, number: int) -> Preview | None:
        """An upload's last preview; None if the catalogue has been too busy to make one."""
        body = self._unpacked(number, "preview")
        return _decode(body) if body else None

    def replaceable(self) -> list[Replaceable]:
        query = f"SELECT name, location FROM source WHERE key GLOB '{DESCRIPTION_KEY}*'"
        with self._ledger() as ledger:
            return [Replaceable(*row) for row in ledger.db.execute(f"{query} ORDER BY name, id")]

    def add(self, name: str, data: bytes, *, replaces: str = "", encoding: str = "") -> int:
        """Stores a readable file with its preview, and returns its number. Nothing goes live."""
        name = _file_name(name)
        refuse_over(len(data), MAX_UPLOAD_BYTES, name, Message("an upload"))
        if not data:
            raise BadInput("{0} is empty", name)
        encoding = encoding and known_encoding(encoding)
        upload = Upload(0, name, encoding, replaces, self._actor.author, now(), "")
        entry, packed = self._read(upload, data), None
        with suppress(Busy):
            packed = _packed(self._try_entering(upload, entry))
        columns = {name: getattr(upload, name) for name in _COLUMNS if name != "id"}
        with writing_aside(self._folder) as db:
            return insert_row(db, "upload", **columns, body=compress(data), preview=packed)

    def revise(self, number: int, replaces: str) -> None:
        """Changes which source an upload replaces, and makes its preview again."""
        with self._ledger() as ledger:
            upload = msgspec.structs.replace(_waiting(ledger, number), replaces=replaces)
        entry = self._read(upload, self.file(number))
        self._keep_preview(upload, self._try_entering(upload, entry))

    def accept(self, number: int, digest: str, reason: str = "") -> None:
        """Accepts an upload, or raises `OpensMore` if it would open more than the preview said.

        `digest` is that of the preview that was shown, which a colleague may have made anew.
        """
        with self._ledger() as ledger:
            upload = _waiting(ledger, number)
        seen, entry = self.preview(number), self._read(upload, self.file(number))
        found = self._try_entering(upload, entry)
        self._keep_preview(upload, found)
        if not seen or seen.digest() != digest or found.opens_more_than(seen):
            raise OpensMore(_CHANGED)
        with self._deciding_as_tried() as (ledger, made):
            if _waiting(ledger, number) != upload:
                raise OpensMore(_CHANGED)
            _enter(ledger, upload, entry)
            ledger.db.execute("UPDATE upload SET accepted = ? WHERE id = ?", (now(), number))
            terms = (upload.replaces, reason, found.closes, found.hides)
            made.append(Decided("upload", upload.location, ChangeSources(), *terms))

    def discard(self, number: int) -> None:
        with self._ledger() as ledger:
            upload = _waiting(ledger, number)
        with writing_aside(self._folder) as db, Journal(self._folder) as journal:
            if db.execute("DELETE FROM upload WHERE id = ? AND accepted = ''", (number,)).rowcount:
                journal.write(self._actor, [Decided(_DISCARD, upload.location)])

    def preview_withdrawal(self, number: int) -> Preview:
        return self._try_withdrawing(number)[1]

    def withdraw(self, number: int, digest: str, reason: str = "") -> None:
        """Takes an accepted file out of the catalogue, and brings back the one that it replaced.

        Raises `OpensMore` unless `digest` is still that of `preview_withdrawal`.
        """
        earlier, found = self._try_withdrawing(number)
        if found.digest() != digest:
            raise OpensMore(_CHANGED)
        with self._deciding_as_tried() as (ledger, made):
            location = _in_use(ledger, number).location
            record = ledger.record_at(location)
            values = values_of(record) if record else ()
            internal = {value.text for value in values if value.closed}
            withdraw_upload(ledger, location, earlier)
            back = earlier.location if earlier and earlier.reading.entry else ""
            effect = ChangeSources(tuple(sorted(internal)))
            terms = (back, reason, found.closes, found.hides)
            made.append(Decided("withdraw-upload", location, effect, *terms))

    def _config(self) -> MappingConfig:
        with self._writing.publisher() as publisher:
            return publisher.state().config

    def _read(self, upload: Upload, data: bytes) -> Entry:
        reading = read_upload(upload.location, data, upload.encoding, self._config())
        if not reading.entry:
            raise BadInput(reading.reason)
        return reading.entry

    def _try_entering(self, upload: Upload, entry: Entry) -> Preview:
        found = self._try(lambda ledger: _enter(ledger, upload, entry))
        by_name = methodcaller("replace", upload.location, upload.name)
        warnings = (each.edited(by_name) for each in found.warnings)
        found.warnings = [*unpack_record(entry.body).warnings, *warnings]
        return found

    def _try_withdrawing(self, number: int) -> tuple[Predecessor | None, Preview]:
        with self._ledger() as ledger:
            upload = _in_use(ledger, number)
            old = upload.replaces
            earlier = read_predecessor(ledger, old, self._config()) if old else None
        found = self._try(lambda ledger: withdraw_upload(ledger, upload.location, earlier))
        if old and not (earlier and earlier.reading.entry):
            why = (
                earlier.reading.reason if earlier else Message("it is no longer among the sources")
            )
            found.warnings.append(
                Message("{0}, which it replaced, does not come back: {1}", Path(old).name, why)
            )
        return earlier, found

    def _try(self, change: Callable[[Ledger], set[str]]) -> Preview:
        """Previews a change between two publications, retrying when it gives way to a decision."""
        deadline = time.monotonic() + _WAIT_SECONDS
        must_give_way = partial(is_deciding, self._folder)
        with waiting_for_turn(self._folder):
            while True:
                # What is pending is published first, so that it is not put down to the upload.
                with suppress(Busy, GaveWay), self._writing.between_publications() as last_entry:
                    self._last_entry = last_entry
                    if not must_give_way():
                        return try_out(self._folder, self._settings.today(), change, must_give_way)
                if time.monotonic() > deadline:
                    raise Busy("decisions and publications left no time for the preview; try again")
                time.sleep(_POLL_SECONDS)

    @contextmanager
    def _deciding_as_tried(self) -> Iterator[tuple[Ledger, list[Decided]]]:
        """A transaction on sources, refused if anything was decided since the last trial began."""
        with self._writing.changing_sources(self._actor) as (ledger, journal, made):
            if journal.last() != self._last_entry:
                raise OpensMore(_CHANGED)
            yield ledger, made

    def _keep_preview(self, upload: Upload, found: Preview) -> None:
        query = "UPDATE upload SET replaces = ?, preview = ? WHERE id = ? AND accepted = ''"
        with writing_aside(self._folder) as db:
            db.execute(query, (upload.replaces, _packed(found), upload.id))

    def _unpacked(self, number: int, column: str) -> bytes:
        with self._ledger() as ledger:
            query = f"SELECT {column} FROM upload WHERE id = ?"
            (body,) = ledger.db.execute(query, (_upload(ledger, number).id,)).fetchone()
        return decompress(body) if body else b""

    @contextmanager
    def _ledger(self) -> Iterator[Ledger]:
        with storage_faults(self._folder), Ledger(self._folder) as ledger:
            yield ledger


def waiting_uploads(ledger: Ledger) -> list[Upload]:
    return [Upload(*row) for row in ledger.db.execute(f"{_SELECT} WHERE accepted = '' ORDER BY id")]


def _upload(ledger: Ledger, number: int) -> Upload:
    if row := ledger.db.execute(f"{_SELECT} WHERE id = ?", (str(number),)).fetchone():
        return Upload(*row)
    query = "SELECT target, author, time FROM decision WHERE target GLOB ? AND action = ?"
    with Journal(ledger.folder) as journal:
        if row := journal.db.execute(query, (location_of(number, "*"), _DISCARD)).fetchone():
            raise Discarded(*row)
    raise NotFound("there is no upload {0}", number)


def _waiting(ledger: Ledger, number: int) -> Upload:
    if (upload := _upload(ledger, number)).accepted:
        raise BadInput("{0} has already been accepted", upload.name)
    return upload


def _in_use(ledger: Ledger, number: int) -> Upload:
    if not (upload := _upload(ledger, number)).is_in_use:
        raise BadInput("the catalogue does not use {0}, so it cannot be withdrawn", upload.name)
    return upload


def _enter(ledger: Ledger, upload: Upload, entry: Entry) -> set[str]:
    if upload.replaces and not ledger.locations(DESCRIPTION_KEY + upload.replaces):
        raise BadInput("the source that it replaces has left the catalogue; choose again")
    return enter_upload(ledger, upload.location, entry, upload.replaces)


def _packed(found: Preview) -> bytes:
    return compress(pack(found))


def _file_name(sent: str) -> str:
    """A safe file name, without the folders that some browsers send. A long one keeps its end."""
    name = unicodedata.normalize("NFC", re.split(r"[/\\]", sent)[-1])
    name = "".join(filter(str.isprintable, name))
    name = name.encode()[-_LONGEST_NAME_BYTES:].decode(errors="ignore").strip(". ")
    return name or "description"
