"""Gives a format its media type, which spares the graph a triple on each of its files."""

import mimetypes
import re
from functools import lru_cache

from msgspec.structs import replace

from ..model.facts import Fact, printable
from ..model.headings import Mention
from ..model.records import FileRecord

MEDIA_TYPE = "fg:mediaType"

# How PRONOM's and Archivematica's names of the commonest formats begin. What is said of one file
# cannot serve: a misnamed file would give its type to all others of its format.
_NAMES = {
    "image/tiff": r"tagged image file format|tiff\b",
    "image/jp2": r"jp2\b",
    "image/jpeg": r"jpeg file interchange format|raw jpeg stream|jpeg( 1\.0\d)?$",
    "image/png": r"portable network graphics|png\b",
    "image/gif": r"graphics interchange format|gif\b",
    "application/pdf": r"acrobat pdf|portable document format|pdf\b",
    "audio/x-wav": r"waveform audio|broadcast wave",
    "audio/mpeg": r"mpeg 1/2 audio layer 3",
    "text/plain": r"plain text",
}


@lru_cache(maxsize=1024)
def with_media_type(mention: Mention) -> Mention:
    """A format's mention with its media type as its one fact, if its name settles that."""
    for media_type, name in _NAMES.items():
        if re.match(name, mention.label, re.IGNORECASE):
            return replace(mention, facts=(Fact(MEDIA_TYPE, media_type),))
    return mention


def own_media_type(file: FileRecord) -> str:
    """A file's media type as its source states it, else as its name suggests, else ""."""
    return printable(file.media_type) or mimetypes.guess_type(f"x/{file.name}")[0] or ""
