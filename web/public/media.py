"""Chooses how a file's page shows it, as a picture, as text or in a player; serves previews."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from hashlib import sha256
from pathlib import PurePosixPath

from flask import Blueprint, Response, abort, request
from flask_babel import gettext
from werkzeug.exceptions import Unauthorized

from ...graph import Corrupt, NotFound, Unavailable
from ...graph.limiting import Overloaded
from ...graph.media.pictures.sizes import PREVIEW_SIDES, Size
from ...graph.media.pictures.visibility import Document
from ...graph.media.pictures.workers import Undecodable
from ...graph.results.things import File, FileRow, UnitSummary
from ...mappings.values.file_kinds import is_image
from ...sources.errors import Message
from ..http.context import catalogue, document, gallery, is_logged_in, is_staff, pictures, view
from ..http.errors import problem
from ..http.responses import listing, number_argument
from ..http.translation import translated
from .mail import Mailbox, mailbox_of
from .player import Player, player_of
from .texts import Transcript, checked_query, is_mail, pages_with, text_of, transcript

blueprint = Blueprint("media", __name__)

_PDF = "application/pdf"
_PLAYABLE = {
    ".pdf": _PDF,
    ".flac": "audio/flac",
    ".m4a": "audio/mp4",
    ".mp3": "audio/mpeg",
    ".oga": "audio/ogg",
    ".ogg": "audio/ogg",
    ".opus": "audio/ogg",
    ".wav": "audio/wav",
    ".m4v": "video/mp4",
    ".mov": "video/mp4",
    ".mp4": "video/mp4",
    ".ogv": "video/ogg",
    ".webm": "video/webm",
}


@dataclass(frozen=True)
class Showing:
    """What the viewer on a file's page holds."""

    #: `image`, `text`, `pdf`, `audio` or `video`; or why not: `absent`, `staff-only`, `unknown`.
    kind: str
    #: The file that the browser's own player opens.
    playable: str = ""
    page: int = 1
    #: How many pages there are to turn; None if only opening the package would tell.
    pages: int | None = 1
    #: The size of this page's picture, if it is known.
    size: Size | None = None
    query: str = ""
    transcript: Transcript | None = None
    has_other_side: bool = False
    #: For the kind `mail`.
    mailbox: Mailbox | None = None
    player: Player | None = None


def playable_type(name: str, media_type: str = "") -> str:
    """The media type under which browsers play a file, or "". Never one that could run a script."""
    if media_type in _PLAYABLE.values():
        return media_type
    return _PLAYABLE.get(PurePosixPath(name).suffix.lower(), "")


def entity_tag(file: File) -> str:
    """A file's checksum as an ETag; "" if it has none that fits in a header."""
    return file.checksum if file.checksum.isascii() and file.checksum.isalnum() else ""


def with_pictures(rows: list[FileRow]) -> dict[str, Document]:
    """By UUID: the rows that this audience may see a picture of."""
    return gallery().documents(catalogue().settings, rows)


def with_thumbnails(rows: list[FileRow]) -> set[str]:
    """The UUIDs that `with_pictures` gives, less those in which `prepare` found no picture."""
    found = with_pictures(rows)
    for package in {each.package for each in found.values()}:
        for uuid, kept in view().browsing.prepared_package(package).items():
            if kept.file.picture_problem and uuid in found and list(found[uuid].sources) == [uuid]:
                del found[uuid]
    return set(found)


def has_pictures_below(unit: UnitSummary) -> bool:
    if not (unit.children and unit.files):
        return False
    return gallery().may_have_pictures(catalogue().settings, unit.unit)


def showing(file: File) -> Showing:
    """What a file's viewer shows for `?q=` and `?page=`; by default, the first matching page."""
    found = document(file.summary.uuid)
    text, query = text_of(found), checked_query(request.args.get("q", ""))
    if text and is_mail(text):
        return Showing("mail", query=query, mailbox=mailbox_of(found, text, query))
    player = player_of(view().browsing.prepared_file(found.package, found.uuid), query)
    if player and (player.chosen or not text):
        return replace(_played(file, player), query=query)
    matching = pages_with(text, query) if text else []
    page = number_argument("page", least=1) or next(iter(matching), 1)
    shown = _played(file, player) if player else _medium(file, found, page)
    if text:
        is_pictured = shown.kind == "image" and page <= (shown.pages or 1)
        kind = "text" if shown.kind in ("image", "unknown", "staff-only", "absent") else shown.kind
        shown = replace(
            shown,
            kind="image" if is_pictured else kind,
            pages=max(shown.pages or 1, text.file.text_pages),
            transcript=transcript(text, page, query, matching),
        )
    # An address that staff pass on still opens, for a visitor who may not turn the pages.
    if not (found.may_see_all and shown.kind in ("image", "text")):
        page = 1
    elif shown.pages and page > shown.pages:
        abort(404)
    return replace(shown, page=page, query=query)


def _played(file: File, player: Player) -> Showing:
    """Until a recording has its access copy, staff's browsers try the deposited files."""
    copy, media_type = _playable(file) if is_staff() else ("", "")
    if player.recording:
        copy, media_type = file.summary.uuid, player.recording.media_type
    kind = "video" if media_type.startswith("video") else "audio"
    return Showing(kind, copy if media_type != _PDF else "", player=player)


def _medium(file: File, found: Document, page: int) -> Showing:
    if not file.retrievable:
        return Showing("absent")
    copy, media_type = _playable(file) if is_staff() else ("", "")
    sizes = pictures().known_sizes(view(), found) if found.is_pictured else None
    is_scan = is_image(file.summary.name, file.summary.format, file.media_type)
    if media_type and not is_scan and not (media_type == _PDF and _is_prepared(found)):
        return Showing(media_type.removeprefix("application/").partition("/")[0], copy)
    if not found.is_pictured:
        return Showing("unknown" if is_staff() or file.downloadable else "staff-only")
    if sizes is None and page > 1:
        # The picture's own request then tells the visitor what is wrong.
        with suppress(Undecodable, Corrupt, Unavailable, Overloaded):
            sizes = pictures().sizes(view(), found)
    return Showing(
        "image",
        playable=copy if media_type == _PDF else "",
        pages=len(sizes) if sizes else None if found.may_see_all else 1,
        size=sizes[page - 1] if sizes and page <= len(sizes) else None,
        has_other_side=bool(file.other_side and with_pictures([file.other_side])),
    )


def _is_prepared(found: Document) -> bool:
    kept = view().browsing.prepared_file(found.package, found.uuid)
    return bool(kept and kept.file.sizes)


def _playable(file: File) -> tuple[str, str]:
    """The UUID and media type of the first of its copies that browsers play."""
    copies = [(file.summary, file.media_type), *((each, "") for each in file.derivatives)]
    types = ((copy.uuid, playable_type(copy.name, recorded)) for copy, recorded in copies)
    return next(((uuid, media_type) for uuid, media_type in types if media_type), ("", ""))


@blueprint.get("/file/<uuid>/preview")
def preview(uuid: str) -> Response:
    size, page = request.args.get("size", "screen"), number_argument("page", least=1) or 1
    try:
        found = visible_document(uuid, page)
    except NotFound:
        # Some clients send their password only when asked, and may be after a closed file.
        if is_logged_in() or catalogue().settings.public_previews:
            raise
        raise Unauthorized from None
    if size not in PREVIEW_SIDES:
        abort(400, gettext("The sizes are: %(sizes)s.", sizes=", ".join(PREVIEW_SIDES)))
    side = PREVIEW_SIDES[size]
    return picture_response(found, lambda: pictures().preview(view(), found, page, side))


@blueprint.get("/file/<uuid>/pages")
def pages(uuid: str) -> Response:
    sizes = pictures().sizes(view(), visible_document(uuid))
    return listing(len(sizes), (size._asdict() for size in sizes), None)


def visible_document(uuid: str, page: int = 1) -> Document:
    """A file's document; 401 if this audience may not see the page, whether or not it exists."""
    found = document(uuid)
    if not (found.may_see_first if page == 1 else found.may_see_all):
        raise Unauthorized
    return found


def picture_response(
    found: Document, make: Callable[[], bytes], media_type: str = "image/jpeg"
) -> Response:
    """Sends a picture with an ETag, so a browser may keep it but must revalidate it each time."""
    tag = f'W/"{sha256(found.version.encode()).hexdigest()[:24]}"'
    headers = {"Cache-Control": "no-cache", "ETag": tag}
    if tag.removeprefix("W/") in request.headers.get("If-None-Match", ""):
        return Response(status=304, headers=headers)
    return Response(make(), headers=headers, content_type=media_type)


@blueprint.errorhandler(Undecodable)
def undecodable(error: Undecodable) -> Response:
    """Answers 415. Only staff get the decoder's own words, which may quote the file."""
    advice = gettext("This file cannot be read as an image.")
    reason = f" ({translated(Message(error))})" if is_staff() else ""
    return problem(415, gettext("No preview"), advice + reason)
