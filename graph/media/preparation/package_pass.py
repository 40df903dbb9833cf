"""Reads one package for the material of its originals, in a thread or on a Dask worker."""

import os
import re
import tempfile
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import cache
from pathlib import Path
from typing import BinaryIO, NamedTuple

from msgspec.structs import replace

from ....sources.containers.block_offsets import OFFSETS_FOLDER, BlockOffsets
from ....sources.containers.interface import Container
from ....sources.errors import Corrupt, FondsgraphError, Message, Unavailable, foreign
from ....sources.retrieval.downloads import stream_files
from ....sources.retrieval.finding import finish_offsets, open_package, retrieving
from ....sources.retrieval.parts import is_part
from ....sources.retrieval.stored_file import StoredFile
from ...results.runs import PrepareRow
from ...store.prepared import PREPARED_FOLDER, Material, PreparedPackage
from ..pictures.workers import Decoders
from .draft import Draft, Tools
from .plan import Part, Plan
from .recording_draft import RecordingDraft

UNREADABLE = "unreadable"

_THUMBNAIL = re.compile(r"([^/]+/)?data/thumbnails/(?P<original>[0-9a-f-]{36})\.jpg")
#: At most this much work is lost to a kill, besides the file in hand.
_SECONDS_BETWEEN_SAVES = 2


class Task(NamedTuple):
    """All that a worker needs to know of one package."""

    catalogue: Path
    package: str
    location: str
    plans: list[Plan]
    ocr: str
    pyramids: bool
    decode_seconds: float
    decode_memory_mb: int
    #: The time after which it is not begun.
    deadline: float | None
    #: Whether to encode recordings afresh.
    again: bool = False


class Outcome(NamedTuple):
    #: What the worker could not save itself.
    unsaved: list[Material]
    #: The files that could not be had from the package, and so are tried again next time.
    unreadable: list[PrepareRow]
    #: Why the package was not finished.
    obstacle: str = ""
    is_late: bool = False
    #: Where the blocks of a solid archive lie, by which any of its files is then quick to reach.
    offsets: BlockOffsets | None = None


def prepare_on_cluster(task: Task) -> Outcome:
    """Prepares a package on Dask and returns the material; pyramids and copies go to its folder."""
    if task.pyramids and not (task.catalogue / PREPARED_FOLDER).is_dir():
        return Outcome(
            [], [], Message("for pyramids, the Dask workers must see {0} too", task.catalogue)
        )
    decoders = _decoders_of_this_process(task.decode_seconds, task.decode_memory_mb)
    unsaved: list[Material] = []
    outcome = prepare_package(task, decoders, unsaved.extend, threading.Event())
    return outcome._replace(unsaved=unsaved)


def prepare_package(
    task: Task, decoders: Decoders, save: Callable[[list[Material]], None], stop: threading.Event
) -> Outcome:
    """Prepares one package. Its faults go into the outcome; only `save` may raise."""
    if task.deadline and time.time() > task.deadline:
        return Outcome([], [], is_late=True)

    def check() -> None:
        if stop.is_set():
            raise Unavailable("the run was stopped")

    store = PreparedPackage(task.catalogue, task.package)
    tools = Tools(decoders, store, task.ocr, task.pyramids, task.decode_seconds, check)
    reading = _Pass(task, tools)
    batch, saved = [], time.monotonic()
    with closing(reading.guarded()) as materials:
        for material in materials:
            batch.append(material)
            if time.monotonic() - saved > _SECONDS_BETWEEN_SAVES:
                save(batch)
                batch, saved = [], time.monotonic()
    if batch:
        save(batch)
    is_read = task.plans and not reading.obstacle
    offsets = finish_offsets(task.plans[0].original.stored) if is_read else None
    return Outcome([], reading.unreadable, reading.obstacle, offsets=offsets)


class _Pass:
    """Brings each draft the files that it wants, in the order in which the package stores them."""

    def __init__(self, task: Task, tools: Tools) -> None:
        self._task = task
        self._tools = tools
        self.unreadable: list[PrepareRow] = []
        self.obstacle = ""
        #: The originals that lack a part which the METS lists.
        self._incomplete: set[Draft] = set()
        self._given_up: set[Draft] = set()

    def guarded(self) -> Generator[Material, None, None]:
        try:
            yield from self._materials()
        except FondsgraphError as error:
            self.obstacle = Message(error)
        except Exception as error:
            self.obstacle = Message("it could not be read ({0}: {1})", type(error).__name__, error)

    def _materials(self) -> Iterator[Material]:
        """Yields each original's material, with a further pass only if a file was unusable."""
        may_have_some = self._task.plans and not is_part(self._task.location)
        ready_made = _ready_made_thumbnails(self._task) if may_have_some else {}
        drafts = [
            self._draft(plan, ready_made.get(plan.original.uuid)) for plan in self._task.plans
        ]
        while drafts:
            takers = defaultdict(list)
            for draft in drafts:
                for file in dict.fromkeys(draft.wanted()):
                    takers[file].append(draft)
            drafts.clear()
            yield from self._one_pass(takers, drafts)

    def _draft(self, plan: Plan, ready_made: Part | None) -> Draft:
        if plan.recordings:
            return RecordingDraft(plan, ready_made, self._tools, again=self._task.again)
        return Draft(plan, ready_made, self._tools)

    def _one_pass(
        self, takers: dict[StoredFile, list[Draft]], unfinished: list[Draft]
    ) -> Iterator[Material]:
        awaited = Counter(draft for each in takers.values() for draft in each)
        with closing(stream_files(list(takers))) as files:
            for file, blocks in files:
                self._tools.check()
                # Dropping each draft when it is done keeps memory level over a large package.
                drafts = takers.pop(file)
                self._deliver(file, blocks, [d for d in drafts if d not in self._given_up])
                for draft in drafts:
                    awaited[draft] -= 1
                    if awaited[draft] or draft in self._given_up:
                        continue
                    del awaited[draft]
                    if draft.wanted():
                        unfinished.append(draft)
                    else:
                        yield self._finished(draft)

    def _deliver(self, file: StoredFile, blocks: Iterator[bytes], drafts: list[Draft]) -> None:
        with ExitStack() as stack:
            try:
                stream = stack.enter_context(_copied(blocks))
            except Unavailable as error:
                # The whole package may be out of reach, so its files are not listed one by one.
                self.obstacle = self.obstacle or Message(error)
                self._given_up.update(drafts)
            except Corrupt as error:
                self._do_without(file, drafts, Message(error))
            except OSError as error:
                reason = Message(
                    "{0} cannot be copied to the temporary folder ({1})",
                    file.name,
                    foreign(error.strerror),
                )
                self._do_without(file, drafts, reason)
            else:
                for draft in drafts:
                    draft.take(file, stream)

    def _do_without(self, file: StoredFile, drafts: list[Draft], reason: str) -> None:
        for draft in drafts:
            if not draft.do_without(file):
                self._given_up.add(draft)
            elif all(part.stored != file for part in (*draft.plan.texts, *draft.plan.captions)):
                # It was a thumbnail or an access copy, which is made instead.
                continue
            self._incomplete.add(draft)
            original = draft.plan.original
            row = (self._task.package, original.stored.name, UNREADABLE, reason, original.uuid)
            self.unreadable.append(PrepareRow(*row))

    def _finished(self, draft: Draft) -> Material:
        material = draft.material()
        if draft in self._incomplete:
            return replace(material, file=replace(material.file, inputs=""))
        return material


@contextmanager
def _copied(blocks: Iterator[bytes]) -> Iterator[BinaryIO]:
    """Copies the blocks to a temporary file, since decoders need to seek."""
    with tempfile.TemporaryFile() as stream:
        stream.writelines(blocks)
        stream.flush()
        yield stream


def _ready_made_thumbnails(task: Task) -> dict[str, Part]:
    """The package's own thumbnails by original: those in the METS, or Archivematica's unlisted.

    Archivematica's are taken for images only, since for another format it may store a mere icon.
    """
    found = {plan.original.uuid: plan.thumbnail for plan in task.plans if plan.thumbnail}
    package = open_package(task.location, task.catalogue / OFFSETS_FOLDER)
    # A service cannot list a package, and listing a tar costs more than making the thumbnails.
    if not (isinstance(package, Container) and package.indexed):
        return found
    with retrieving(task.location):
        listed = map(_THUMBNAIL.fullmatch, package.names())
        members = {name["original"]: name[0] for name in listed if name}
    for plan in task.plans:
        original = plan.original
        is_image = original in plan.pictures and original not in plan.texts
        if is_image and (member := members.get(original.uuid)):
            stored = StoredFile(task.location, member, Message("its thumbnail"), None, "", "")
            found.setdefault(original.uuid, Part("", "", stored, "thumbnail"))
    return found


@cache
def _decoders_of_this_process(seconds: float, memory_mb: int) -> Decoders:
    """One pool for a Dask worker's life, as starting a decoder costs more than a small package."""
    return Decoders(os.cpu_count() or 1, seconds=seconds, memory_mb=memory_mb)
