"""Gathers one original's picture and text from the files that a pass over its package brings."""

import secrets
from collections.abc import Callable, Sequence
from itertools import islice
from typing import BinaryIO, NamedTuple

from msgspec.structs import replace

from ....mappings.model.mail import MAILBOX, MESSAGE
from ....mappings.model.pages import DocumentText, PageText
from ....mappings.readers.text.lines import on_scan, with_lines_of
from ....mappings.readers.text.recognise import read_document, read_transcription
from ....sources.errors import BadInput, Message
from ....sources.retrieval.stored_file import StoredFile
from ...store.prepared import Material, PreparedFile, PreparedPackage
from ..pictures.workers import Decoders
from . import decoders, tesseract
from .mailboxes import read_mailbox
from .plan import METHOD, Part, Plan

TESSERACT = "tesseract"

#: Sources of text, the best first. Any other follows them.
_PREFERENCE = (MAILBOX, MESSAGE, "alto", "page", "hocr", "pdf", "docx", "odt")


class Tools(NamedTuple):
    """What the drafts of one package share."""

    decoders: Decoders
    store: PreparedPackage
    #: Tesseract's languages, or "" to do without it.
    ocr: str
    pyramids: bool
    seconds: float
    #: Raises if the run has been stopped.
    check: Callable[[], None]


class Draft:
    """One original's material in the making: `take` each `wanted` file, then call `material`.

    Files may come in any order, until none is wanted. It does what is costly only once it knows
    that the package does not have the result, so it may want a picture a second time.
    """

    def __init__(self, plan: Plan, ready_made: Part | None, tools: Tools) -> None:
        self.plan = plan
        self._tools = tools
        #: The first is the one in use. Those that fail are dropped.
        self._pictures = list(plan.pictures)
        self._pages: decoders.Pages | None = None
        #: The package's own thumbnail, until it has failed.
        self._ready_made = ready_made if plan.pictures else None
        self._thumbnail = b""
        self._unread = list(plan.texts)
        self._texts: dict[Part, DocumentText] = {}
        self._recognised: dict[int, PageText] | None = None
        self._picture_problem = self._text_problem = ""

    def wanted(self) -> list[StoredFile]:
        parts = list(self._unread)
        if self._ready_made and not self._thumbnail:
            parts.append(self._ready_made)
        if self._pictures and (not self._pages or self._lacks_thumbnail() or self._pages_for_ocr()):
            parts.append(self._pictures[0])
        return [part.stored for part in parts]

    def take(self, file: StoredFile, stream: BinaryIO) -> None:
        for part in [part for part in self._unread if part.stored == file]:
            self._read_text(part, stream)
        if self._ready_made and self._ready_made.stored == file and not self._thumbnail:
            try:
                self._thumbnail = self._tools.decoders.run(decoders.thumbnail, stream)
            except BadInput:
                self._ready_made = None
        if self._pictures and self._pictures[0].stored == file:
            self._read_picture(stream)
            if pages := self._pages_for_ocr():
                self._recognise(stream, pages)

    def do_without(self, file: StoredFile) -> bool:
        """Drops a file that the package cannot supply; returns whether the draft can go on."""
        if self._ready_made and self._ready_made.stored == file:
            self._ready_made = None
        else:
            self._unread = [part for part in self._unread if part.stored != file]
        needed = (self.plan.original, *self._pictures[:1])
        return all(part.stored != file for part in needed)

    def material(self) -> Material:
        original, (sources, text) = self.plan.original, self._best_text()
        if self._pages:
            text = _on_scans(text, self._pages)
        if self._pages and self._recognised:
            text = _with_recognised(text, self._recognised, len(self._pages.sizes))
        has_picture = bool(self._pages and self._thumbnail)
        pictured_by = [*self._pictures[:1], self._ready_made] if has_picture else []
        file = PreparedFile(
            uuid=original.uuid,
            checksum=original.checksum,
            sizes=self._pages.sizes if self._pages else (),
            is_pdf=bool(self._pages and self._pages.is_pdf),
            has_thumbnail=has_picture,
            picture_files=self._others(pictured_by),
            text_pages=len(text.pages),
            text_source=text.source,
            text_files=self._others(sources),
            ocr_languages="" if self._recognised is None else self._tools.ocr,
            awaits_ocr=self._recognised is None and bool(self._blank_pages()),
            picture_problem=Message(self._picture_problem),
            text_problem=Message(self._text_problem),
            inputs=self.plan.inputs,
            method=METHOD,
        )
        return Material(file, self._thumbnail if has_picture else b"", text.pages)

    def _read_text(self, part: Part, stream: BinaryIO) -> None:
        self._unread.remove(part)
        is_own = part == self.plan.original
        read = read_document if is_own or not self.plan.pictures else read_transcription
        try:
            text = self._tools.decoders.run(read, stream, part.stored.name)
            if text.source == MAILBOX:
                text, problem = read_mailbox(stream, self._tools.decoders, self._tools.check)
                self._text_problem = self._text_problem or problem
        except BadInput as error:
            self._text_problem = self._text_problem or self._reason(part, error)
            return
        if not text.is_blank and (text.source == "html" or not self.plan.is_beside_scan):
            is_archivematica = text.source == "plain" and part.use == "text/ocr"
            self._texts[part] = (
                DocumentText("archivematica", text.pages) if is_archivematica else text
            )

    def _read_picture(self, stream: BinaryIO) -> None:
        run = self._tools.decoders.run
        try:
            if not self._pages:
                self._pages, self._picture_problem = run(decoders.measure, stream), ""
                if self._tools.pyramids:
                    self._write_pyramids(stream, len(self._pages.sizes))
            if self._lacks_thumbnail():
                self._thumbnail = run(decoders.thumbnail, stream)
        except BadInput as error:
            reason = self._reason(self._pictures.pop(0), error)
            self._pages, self._picture_problem = None, self._picture_problem or reason

    def _write_pyramids(self, stream: BinaryIO, count: int) -> None:
        store, original = self._tools.store, self.plan.original
        store.pyramids.mkdir(parents=True, exist_ok=True)
        is_outdated = (before := store.file(original.uuid)) and before.method < METHOD
        for number in range(1, count + 1):
            self._tools.check()
            target = store.pyramid(original.uuid, original.checksum, number)
            if target.exists() and not is_outdated:
                continue
            unfinished = target.with_name(f"{secrets.token_hex(8)}.part")
            try:
                self._tools.decoders.run(decoders.write_pyramid, stream, unfinished, number)
                unfinished.replace(target)
            except BadInput as error:
                self._picture_problem = Message("page {0}: {1}", number, error)
                return
            finally:
                unfinished.unlink(missing_ok=True)

    def _recognise(self, stream: BinaryIO, numbers: list[int]) -> None:
        tools, self._recognised = self._tools, {}
        for number in numbers:
            tools.check()
            try:
                picture = tools.decoders.run(decoders.grey_page, stream, number)
                self._recognised[number] = tesseract.recognise(picture, tools.ocr, tools.seconds)
            except BadInput as error:
                self._text_problem = self._text_problem or Message("page {0}: {1}", number, error)

    def _lacks_thumbnail(self) -> bool:
        return not (self._thumbnail or self._ready_made)

    def _pages_for_ocr(self) -> list[int]:
        is_due = self._tools.ocr and self._recognised is None and not self._unread
        return self._blank_pages() if is_due else []

    def _blank_pages(self) -> list[int]:
        """The pages that need OCR: all if there is no text, else a PDF's blank and scanned."""
        _, text = self._best_text()
        if not self._pages or (text.source == "pdf" and not self._pages.is_pdf):
            return []
        if text.source == "pdf":
            pages = enumerate(text.pages, 1)
            return [number for number, page in pages if page.has_unread_scan or not page.text]
        return [] if text.pages else list(range(1, len(self._pages.sizes) + 1))

    def _best_text(self) -> tuple[list[Part], DocumentText]:
        """The best text and its files, joined if a scan has one file of text for each page."""
        found = [(part, self._texts[part]) for part in self.plan.texts if part in self._texts]
        if not found:
            return [], DocumentText("", [])
        order = {source: place for place, source in enumerate(_PREFERENCE)}
        best_first = sorted(found, key=lambda each: order.get(each[1].source, len(order)))
        part, best = (found if self.plan.is_born_digital else best_first)[0]
        alike = {each: text for each, text in found if text.source == best.source}
        if self._pages and sum(len(t.pages) for t in alike.values()) == len(self._pages.sizes):
            pages = [page for text in alike.values() for page in text.pages]
            return list(alike), DocumentText(best.source, pages)
        return [part], best

    def _others(self, parts: Sequence[Part | None]) -> tuple[tuple[str, str], ...]:
        """The UUID and checksum of each part that the METS lists, other than the original."""
        listed = (part for part in parts if part and part.uuid not in ("", self.plan.original.uuid))
        return tuple((part.uuid, part.checksum) for part in listed)

    def _reason(self, part: Part, error: BadInput) -> str:
        is_named = part == self.plan.original or part.stored.name in str(error)
        return Message(error) if is_named else Message("{0}: {1}", part.stored.name, error)


def _with_recognised(text: DocumentText, found: dict[int, PageText], count: int) -> DocumentText:
    if not any(page.text for page in found.values()):
        return text
    pages = enumerate(text.pages or [PageText()] * count, 1)
    source = f"{text.source}+{TESSERACT}" if text.source else TESSERACT
    merged = [with_lines_of(found[n], page) if n in found else page for n, page in pages]
    return DocumentText(source, merged)


def _on_scans(text: DocumentText, pictured: decoders.Pages) -> DocumentText:
    """Scales by the scans the boxes of a transcription that states no page size."""
    if not any(page.unscaled for page in text.pages):
        return text
    scans = zip(text.pages, pictured.scans, strict=False)
    scaled = [on_scan(page, *scan) for page, scan in scans]
    return replace(text, pages=[*scaled, *islice(text.pages, len(scaled), None)])
