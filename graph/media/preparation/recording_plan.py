"""Decides, from a package's record, which files may play for a recording and which caption it."""

import posixpath
import re
from collections import defaultdict
from collections.abc import Iterator

from ....mappings.model.records import FileRecord
from ....mappings.values.languages import language_iri, two_letter_code
from ....mappings.values.paths import nearest_folder
from ....mappings.values.recording_kinds import is_captions, is_named_as_film, is_recording
from ....mappings.values.text import fold

_PLAYS = re.compile(r"\.(mp[34]|m4[av]|webm|og[ag]|opus)$", re.I)
_ENDING = re.compile(r"(.+)[ ._-]([^\W_]+)")
_REGIONAL_ENDING = re.compile(r"(.+)[ ._-]([a-z]{2})[_-]([a-z]{2}|\d{3}|han[st])")
_PURPOSE = re.compile(r"captions?|subs|subtitles?|transcript|cc|sdh|forced|legendas?|transcricao")
_MOST_ENDINGS = 3


class Recordings:
    """A package's recordings. `files` are in the order in which they are to be tried."""

    def __init__(self, files: list[FileRecord]) -> None:
        originals = [f for f in files if f.use == "original" and _is_recording(f)]
        #: By a recording's UUID: what may play for it, the best first, and its captions.
        self.sources = {file.uuid: [file] for file in originals}
        self.captions: defaultdict[str, list[FileRecord]] = defaultdict(list)
        by_stem: dict[str, dict[str, list[FileRecord]]] = defaultdict(lambda: defaultdict(list))
        for file in originals:
            for stem in _stems(file.name):
                by_stem[stem][_folder(file)].append(file)
        folders = set(map(_folder, originals))
        for file in files:
            if file.original in self.sources and is_captions(file.name):
                self.captions[file.original].append(file)
            elif file.original in self.sources and _is_recording(file):
                self._add_derivative(file)
            elif file.use == "original" and is_captions(file.name):
                stems = (stem for stem, _ in _readings(file.name))
                namesakes = next(filter(None, map(by_stem.get, stems)), {})
                own = _folder(file)
                folder = own if own in folders else nearest_folder(own, set(namesakes))
                for each in () if folder is None else namesakes.get(folder, ()):
                    self.captions[each.uuid].append(file)

    def _add_derivative(self, file: FileRecord) -> None:
        """One that seems to play goes before the original, unless it is a film's sound alone."""
        sources = self.sources[file.original]
        (place,) = (n for n, each in enumerate(sources) if each.uuid == file.original)
        original = sources[place].name
        is_whole = is_named_as_film(file.name) or not is_named_as_film(original)
        is_better = is_whole and _PLAYS.search(file.name)
        sources.insert(place if is_better else len(sources), file)


def language_of(captions: str, recording: str) -> str:
    """The tag of the language that the name of a file of captions adds to its recording's."""
    return next((tag for stem, tag in _readings(captions) if stem in _stems(recording)), "")


def _readings(name: str) -> Iterator[tuple[str, str]]:
    """Yields what the recording's name may be, the longest first, with the language then left."""
    stem, tag = fold(posixpath.splitext(name)[0]), ""
    yield stem, tag
    for _ in range(_MOST_ENDINGS):
        regional, plain = _REGIONAL_ENDING.fullmatch(stem), _ENDING.fullmatch(stem)
        if plain and _PURPOSE.fullmatch(plain[2]):
            stem = plain[1]
        elif regional and (code := _code(regional[2])):
            # In `fita_de_en`, the last two may be no language and region.
            if plain and _code(plain[2]):
                yield plain[1], _code(plain[2])
            region = regional[3].title() if regional[3].startswith("han") else regional[3].upper()
            stem, tag = regional[1], f"{code}-{region}"
        elif plain and (code := _code(plain[2])):
            stem, tag = plain[1], tag or code
        else:
            return
        yield stem, tag


def _code(language: str) -> str:
    iri = language_iri(language)
    return two_letter_code(iri) or iri.rpartition("/")[2]


def _stems(name: str) -> set[str]:
    return {fold(name), fold(posixpath.splitext(name)[0])}


def _is_recording(file: FileRecord) -> bool:
    return is_recording(file.name, file.format_name, file.media_type)


def _folder(file: FileRecord) -> str:
    return posixpath.dirname(file.href)
