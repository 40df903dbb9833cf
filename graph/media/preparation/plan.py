"""Decides, from a package's record alone, which of its files may give each original's material."""

import hashlib
import posixpath
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from ....mappings.model.records import FileRecord, PackageRecord
from ....mappings.values.born_digital_kinds import is_born_digital, is_office_file, is_web_page
from ....mappings.values.file_kinds import has_pages, is_image, is_pdf
from ....mappings.values.paths import nearest_folder
from ....mappings.values.recording_kinds import is_captions
from ....mappings.values.text import natural_key
from ....sources.retrieval.stored_file import StoredFile
from ...reading.prepared import checksum_of
from .recording_plan import Recordings

#: Raise this when the same files would give better material, so that it is made again.
METHOD = 2

_MARKUP = re.compile(r"([._-](alto|hocr|page|ocr))?\.(xml|alto|hocr|x?html?)$", re.I)
_WRITING = re.compile(r"\.(txt|text|md|docx|odt)$", re.I)
_WRITING_FORMAT = re.compile(r"plain text|opendocument text|word for windows.*2007", re.I)
_WRITING_TYPE = re.compile(r"text/plain|wordprocessingml\.document|opendocument\.text")
_ABOUT_THE_DEPOSIT = ("license", "submissionDocumentation")


class Part(NamedTuple):
    """A file of the package."""

    uuid: str
    checksum: str
    stored: StoredFile
    use: str


class Plan(NamedTuple):
    """Where to look for one original's picture and text."""

    original: Part
    #: What may picture it, the best first: itself, then its derivatives.
    pictures: tuple[Part, ...]
    #: A thumbnail that the METS lists.
    thumbnail: Part | None
    #: What may hold its text: itself, its derivatives, and files beside it with its name.
    texts: tuple[Part, ...]
    #: HTML with a scan's name is that scan's transcription, unless it proves to be a web page.
    is_beside_scan: bool = False
    #: If so, its copies are read only should it give no text itself.
    is_born_digital: bool = False
    #: For sound or film: what may play for it, the best first, and its captions.
    recordings: tuple[Part, ...] = ()
    captions: tuple[Part, ...] = ()

    @property
    def inputs(self) -> str:
        """A digest of the plan's files and of `METHOD`, which changes whenever any of them does."""
        parts = (self.original, *self.pictures, self.thumbnail, *self.texts)
        parts += (*self.recordings, *self.captions)
        listed = [part and (part.uuid, part.checksum) for part in parts]
        return hashlib.blake2s(repr((METHOD, listed)).encode(), digest_size=12).hexdigest()


def plans(record: PackageRecord, stored: dict[str, StoredFile]) -> Iterator[Plan]:
    """A plan for each original that may have a picture or a text, in the order of their names."""
    files = sorted((f for f in record.files if f.uuid in stored), key=_in_order)
    derivatives = defaultdict(list)
    for file in files:
        derivatives[file.original].append(file)
    beside = _beside_scans(files)
    taken = {file.uuid for each in beside.values() for file in each}
    recordings = Recordings(files)
    taken |= {file.uuid for each in recordings.captions.values() for file in each}

    def parts(some: list[FileRecord]) -> tuple[Part, ...]:
        return tuple(Part(f.uuid, checksum_of(record, f), stored[f.uuid], f.use) for f in some)

    for file in files:
        if file.use != "original" or (file.uuid in taken and not is_web_page(file.name)):
            continue
        made = [f for f in derivatives[file.uuid] if not is_captions(f.name)]
        if is_own_first := is_born_digital(*_format(file)):
            # A print or an export may have what the file hides. Another office file hides it too.
            made = [f for f in made if is_office_file(f.name)]
        images = sorted((f for f in made if is_image(*_format(f))), key=_is_thumbnail)
        pictures = [file, *images] if has_pages(*_format(file)) else images
        texts = [f for f in (file, *made) if _is_writing(f) or _MARKUP.search(f.name)]
        if is_pdf(*_format(file)) or is_own_first:
            texts.insert(0, file)
        elif not (texts or pictures):
            # A format that we cannot read may have been normalised to PDF.
            texts = [f for f in made if is_pdf(*_format(f))]
        texts += () if pictures else (f for f in made if is_born_digital(*_format(f)))
        played = parts(recordings.sources.get(file.uuid, []))
        if pictures or texts or played:
            thumbnail = next(iter(parts(list(filter(_is_thumbnail, images)))), None)
            (original,) = parts([file])
            sources = dict.fromkeys(parts([*texts, *beside[file.uuid]]))
            captions = parts(recordings.captions[file.uuid])
            yield Plan(
                *(original, parts(pictures), thumbnail, tuple(sources)),
                is_beside_scan=file.uuid in taken,
                is_born_digital=is_own_first and not pictures,
                recordings=played,
                captions=captions,
            )


def _beside_scans(files: list[FileRecord]) -> defaultdict[str, list[FileRecord]]:
    """By a scan's UUID, the XML and HTML files that bear its name and that the METS does not link.

    They lie in its folder or, as `alto/` does beside `images/`, in a folder that holds no scans.
    """
    scans = defaultdict(list)
    scan_folders = set()
    for file in files:
        if file.use == "original" and has_pages(*_format(file)):
            scan_folders.add(_folder(file))
            for stem in {file.name, posixpath.splitext(file.name)[0]}:
                scans[stem.casefold()].append(file)
    found = defaultdict(list)
    for file in files:
        if file.original or file.use in _ABOUT_THE_DEPOSIT or not _MARKUP.search(file.name):
            continue
        stems = (posixpath.splitext(file.name)[0], _MARKUP.sub("", file.name))
        namesakes = next(filter(None, (scans.get(stem.casefold()) for stem in stems)), [])
        folder = _folder(file)
        if folder not in scan_folders:
            folder = nearest_folder(folder, {_folder(scan) for scan in namesakes})
        for scan in namesakes:
            if _folder(scan) == folder:
                found[scan.uuid].append(file)
    return found


def _is_writing(file: FileRecord) -> bool:
    return bool(
        file.use == "text/ocr"
        or _WRITING.search(file.name)
        or _WRITING_TYPE.search(file.media_type)
        or _WRITING_FORMAT.search(f"{file.format_name} {file.format_version}")
    )


def _is_thumbnail(file: FileRecord) -> bool:
    return "thumb" in file.use.lower()


def _format(file: FileRecord) -> tuple[str, str, str]:
    return file.name, file.format_name, file.media_type


def _folder(file: FileRecord) -> str:
    return posixpath.dirname(file.href)


def _in_order(file: FileRecord) -> tuple[str, str]:
    return natural_key(_folder(file)), natural_key(file.name)
