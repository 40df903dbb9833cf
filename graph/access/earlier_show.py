"""Says which files a `show` of release 1.1 covers: the kinds that it could read, where it put them.

Whoever gave one had pictures, PDFs and writings in mind. This stays as it is, whatever else the
readers come to read.
"""

import posixpath
import re
from collections.abc import Callable

from ...mappings.model.claims import Layout
from ...mappings.model.records import FileRecord, PackageRecord
from ...mappings.values.file_kinds import has_pages
from ...mappings.values.paths import is_within
from .closures import is_uuid

#: The sources of text that it had. Only reading a misnamed file tells that it is of another kind.
READ_THEN = (
    *("archivematica", "alto", "hocr", "page", "tesseract"),
    *("pdf", "pdf+tesseract", "plain", "docx", "odt"),
)
_WRITING = re.compile(r"\.(txt|text|md|docx|odt)$", re.I)
# Plain text counts by its name alone, since mail programs give their files no ending.
_WRITING_FORMAT = re.compile(
    r"opendocument[ .]text|word for windows.*2007|wordprocessingml\.document", re.I
)
_TRANSCRIPTION = re.compile(r"\.(alto|hocr|hocr\.x?html?)$|[._-](alto|hocr|page|ocr)\.xml$", re.I)
# Tools identify mail, tables and captions as plain text, and a film by its JPEG frames. So a file
# is of a covered kind only if neither its name nor its format says otherwise.
_OTHER_NAME = re.compile(
    r"\.(eml|emlx|mbox|mbx|msg|mht|mhtml|[ct]sv|tab|rtf|doc|x?html?|srt|vtt|xls.?|ppt.?|od[sp]"
    r"|mj2|mjp2|mjpe?g|avi|mov|mkv|mp4|mxf)$",
    re.I,
)
_OTHER_FORMAT = re.compile(
    r"audio|video|motion|message|mail|mbox|spreadsheet|excel|separated|csv|powerpoint"
    r"|presentation|rich text|rtf|html|msword|word.*97|subrip|vtt",
    re.I,
)


def coverage(record: PackageRecord) -> Callable[[FileRecord], bool]:
    """A test of whether an earlier `show` covers one of this package's originals."""
    scans = {
        stem.casefold()
        for file in record.files
        if file.use == "original" and has_pages(file.name, file.format_name, file.media_type)
        for stem in (file.name, posixpath.splitext(file.name)[0])
    }

    def is_covered(file: FileRecord) -> bool:
        stem, ending = posixpath.splitext(file.name.casefold())
        if _TRANSCRIPTION.search(file.name) or (ending == ".xml" and stem in scans):
            return True
        stated = f"{file.format_name} {file.format_version} {file.media_type}"
        if _OTHER_NAME.search(file.name) or _OTHER_FORMAT.search(stated):
            return False
        is_writing = _WRITING.search(file.name) or _WRITING_FORMAT.search(stated)
        return bool(is_writing) or has_pages(file.name, file.format_name, file.media_type)

    return is_covered


def brought_by_ties(layout: Layout) -> Callable[[str, str], bool]:
    """A test of whether an original lies under a target by a tie, which that release lacked."""
    tied = {file.uuid for claim in layout.claims.values() for file in claim.files if file.tie}
    own_units = set(layout.folders.values())

    def is_brought(uuid: str, target: str) -> bool:
        if layout.tied_under and is_within(layout.tied_under, target):
            return True
        return uuid in tied and not is_uuid(target) and target not in own_units

    return is_brought
