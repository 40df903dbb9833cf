"""Works out, while a publication runs, who may find the text that `prepare` kept of each file."""

import hashlib
import sqlite3
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ...mappings.model.cues import Passage
from ...mappings.model.records import PackageRecord
from ..access.vouchers import SUPPORTING
from ..reading.prepared import CONTENT_COLUMNS, Access, readable_tracks
from ..store.file_lists import file_list_of, with_own_uuids
from ..store.ledger import PACKAGE_KEY, Ledger
from ..store.packing import pack
from ..store.prepared import PreparedFile, PreparedPackage
from ..store.recordings import Track
from ..store.search_index import PUBLIC, STAFF

_CONTENT = f"""
    SELECT {CONTENT_COLUMNS} FROM holding CROSS JOIN file ON holding = holding.id
    WHERE package = ?"""


class PackageText(NamedTuple):
    """The files of a package that have a text which is still theirs, by UUID."""

    #: The bits of those who may read it.
    audiences: dict[str, int]
    digests: dict[str, bytes]
    pages: Callable[[str], Iterator[str]]
    #: For a recording: the captions that each audience may read, which are its pages.
    tracks: dict[str, dict[int, tuple[Track, ...]]]
    passages: Callable[[str, tuple[Track, ...]], list[Passage]]


def package_text(index: sqlite3.Connection, sources: Ledger, uuid: str) -> PackageText | None:
    store = PreparedPackage(sources.folder, uuid)
    files = [file for file in store.files().values() if file.text_pages]
    if not (files and isinstance(record := sources.winner(PACKAGE_KEY + uuid), PackageRecord)):
        return None
    members = file_list_of(index, uuid)
    record = with_own_uuids(record, members.taken)
    staff = Access.of(record, index.execute(_CONTENT, (uuid,)).fetchall(), staff=True)
    known = {each for each, why in members.closed.items() if why in ("", SUPPORTING)}
    public = staff.only(known)._replace(staff=False)
    audiences = {
        file.uuid: STAFF | PUBLIC * public.may_read(file) for file in files if staff.may_read(file)
    }
    tracks = {
        file.uuid: {STAFF: readable_tracks(staff, file), PUBLIC: readable_tracks(public, file)}
        for file in files
        if file.tracks
    }
    digests = {file.uuid: digest_of(file) for file in files}
    return PackageText(audiences, digests, store.texts, tracks, store.passages)


def digest_of(file: PreparedFile) -> bytes:
    """Changes with whatever decides who may read a file's text."""
    sources = (file.checksum, file.text_files, file.text_source, file.inputs)
    return hashlib.blake2s(pack(sources), digest_size=12).digest()
