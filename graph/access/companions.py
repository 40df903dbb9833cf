"""Finds the originals that say what a recording or a scan says: captions and transcriptions."""

import posixpath
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from ...mappings.model.records import FileRecord
from ...mappings.values.file_kinds import has_pages
from ...mappings.values.recording_kinds import is_recording
from ...mappings.values.text import fold

_COMPANION = re.compile(r"\.(vtt|srt|xml|alto|hocr|x?html?)$", re.I)
_SEPARATOR = re.compile(r"[ ._-]")


def companions(originals: Sequence[FileRecord]) -> Iterator[tuple[str, list[str]]]:
    """The UUID of each, with those of the files whose name it bears, in whatever folder.

    It errs on the side of pairing, and so finds all that `prepare` pairs.
    """
    if not (texts := [file for file in originals if _COMPANION.search(file.name)]):
        return
    by_stem = defaultdict(list)
    for file in originals:
        stated = file.name, file.format_name, file.media_type
        if has_pages(*stated) or is_recording(*stated):
            for stem in {file.name, posixpath.splitext(file.name)[0]}:
                by_stem[fold(stem)].append(file.uuid)
    for file in texts:
        name = fold(file.name)
        stems = reversed([name[: each.start()] for each in _SEPARATOR.finditer(name)])
        if namesakes := next(filter(None, map(by_stem.get, stems)), None):
            yield file.uuid, namesakes
