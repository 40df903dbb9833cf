"""Adds a recording's access copy and captions to what a draft gathers."""

import secrets
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO

from msgspec.structs import replace

from ....mappings.model.cues import Passage, in_passages
from ....mappings.readers.text.captions import read_captions
from ....sources.errors import BadInput, Message
from ....sources.retrieval.cache import QUICKLY_VERIFIED_BYTES
from ....sources.retrieval.stored_file import StoredFile
from ...store.prepared import Material
from ...store.recordings import Recording, Track
from ..recordings import copies, ffmpeg, streams
from .draft import Draft, Tools
from .plan import Part, Plan
from .recording_plan import language_of

CAPTIONS = "captions"


class RecordingDraft(Draft):
    """Encoding is slow, so an earlier copy of the same bytes is kept, unless asked for `again`."""

    def __init__(self, plan: Plan, ready_made: Part | None, tools: Tools, *, again: bool) -> None:
        super().__init__(plan, ready_made, tools)
        #: The first is tried next. None is left once one has played.
        self._sources = list(plan.recordings)
        self._captions = list(plan.captions)
        self._passages: dict[Part, list[Passage]] = {}
        self._recording: Recording | None = None
        self._problem, self._awaits_ffmpeg = "", False
        obstacle = self._obstacle()
        if obstacle or not again:
            self._keep_earlier()
        if obstacle and not self._recording:
            self._put_off(obstacle)

    def wanted(self) -> list[StoredFile]:
        return [*super().wanted(), *(part.stored for part in self._captions + self._sources[:1])]

    def take(self, file: StoredFile, stream: BinaryIO) -> None:
        super().take(file, stream)
        for part in [part for part in self._captions if part.stored == file]:
            self._read_captions(part, stream)
        if self._sources and self._sources[0].stored == file:
            self._read_recording(self._sources.pop(0), stream)

    def do_without(self, file: StoredFile) -> bool:
        self._captions = [part for part in self._captions if part.stored != file]
        self._sources = [part for part in self._sources if part.stored != file]
        return super().do_without(file)

    def material(self) -> Material:
        material = super().material()
        file = replace(
            material.file,
            recording=self._recording,
            recording_problem=Message(self._problem),
            awaits_ffmpeg=self._awaits_ffmpeg,
        )
        read = {part: found for part in self.plan.captions if (found := self._passages.get(part))}
        if not read:
            return replace(material, file=file)
        name = self.plan.original.stored.name
        tracks = tuple(
            Track(part.uuid, part.checksum, language_of(part.stored.name, name), len(passages))
            for part, passages in read.items()
        )
        pages = sum(track.pages for track in tracks)
        file = replace(file, tracks=tracks, text_pages=pages, text_source=CAPTIONS, text_files=())
        captions = {part.uuid: passages for part, passages in read.items()}
        return replace(material, file=replace(file, awaits_ocr=False), pages=(), captions=captions)

    def _obstacle(self) -> str:
        folder = self._tools.store.path.parents[1]
        if not folder.is_dir():
            return Message("for sound and film, the Dask workers must see {0} too", folder.parent)
        return "" if ffmpeg.is_installed() else ffmpeg.NOT_INSTALLED

    def _keep_earlier(self) -> None:
        store, best = self._tools.store, self._sources[0]
        file = store.file(self.plan.original.uuid)
        if not (file and (earlier := file.recording) and store.has_kept(earlier)):
            return
        if (earlier.source, earlier.checksum) == (best.uuid, best.checksum):
            self._recording, self._problem, self._sources = earlier, file.recording_problem, []

    def _put_off(self, reason: str) -> None:
        self._problem, self._awaits_ffmpeg, self._sources = reason, True, []

    def _read_captions(self, part: Part, stream: BinaryIO) -> None:
        self._captions.remove(part)
        try:
            cues = self._tools.decoders.run(read_captions, stream, part.stored.name)
            self._passages[part] = in_passages(cues)
        except BadInput as error:
            self._text_problem = self._text_problem or self._reason(part, error)

    def _read_recording(self, part: Part, stream: BinaryIO) -> None:
        try:
            self._recording, self._problem = self._make(part, stream)
            self._sources = []
        except ffmpeg.NotInstalled as error:
            self._put_off(Message(error))
        except BadInput as error:
            self._problem = self._problem or self._reason(part, error)

    def _make(self, part: Part, stream: BinaryIO) -> tuple[Recording, str]:
        tools, stored = self._tools, part.stored
        limits = ffmpeg.Limits(tools.seconds, tools.decoders.memory_mb)
        contents = tools.decoders.run(streams.contents_of, stream, limits)
        seconds = copies.allowed_seconds(contents, limits)
        tools.store.pyramids.mkdir(parents=True, exist_ok=True)
        stem = tools.store.kept(f"{self.plan.original.uuid}-{secrets.token_hex(6)}")
        is_small = stored.size is not None and stored.size <= QUICKLY_VERIFIED_BYTES
        is_at_hand = is_small or Path(stored.location).is_dir()
        order = copies.Order((part.uuid, part.checksum), contents, stem, is_at_hand, limits)
        with ExitStack() as unfinished:
            unfinished.callback(_remove, stem)
            made = tools.decoders.run(
                copies.make, stream, order, seconds=seconds, check=tools.check
            )
            unfinished.pop_all()
        return made


def _remove(stem: Path) -> None:
    for path in stem.parent.glob(f"{stem.name}.*"):
        path.unlink(missing_ok=True)
