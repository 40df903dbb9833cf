"""Sends what a player asks for: a recording's access copy, its poster and its captions."""

from collections.abc import Iterator
from functools import partial
from hashlib import sha256
from html import escape
from pathlib import Path

from flask import Blueprint, Response, abort, current_app, request
from werkzeug.exceptions import Unauthorized

from ...graph.reading.prepared import Prepared
from ...graph.store.recordings import Recording
from ...mappings.model.cues import Cue, clock
from ...sources.streams import read_up_to
from ..http.context import document, is_staff, readable_document, view
from ..http.negotiation import shared
from ..http.responses import Stream
from ..http.sending import ranged

blueprint = Blueprint("recordings", __name__)
blueprint.add_app_template_filter(clock)
blueprint.after_request(shared)

#: The application's function that answers `play` for staff, who may also open an original.
STAFF_PLAYER = "fondsgraph.staff_player"
#: A player that asks for all from some byte on gets this much, and then asks again. So it holds no
#: download's slot while it is paused, and each part is checked afresh.
PART_BYTES = 2 << 20


@blueprint.get("/file/<uuid>/play")
def play(uuid: str) -> Response:
    if is_staff():
        return current_app.extensions[STAFF_PLAYER](uuid=uuid)
    if response := access_copy(uuid):
        return response
    raise Unauthorized


@blueprint.get("/file/<uuid>/poster")
def poster(uuid: str) -> Response:
    kept = _shown(uuid)
    name = kept.file.recording.poster if kept.file.recording else ""
    response = Response((kept.path_of(name) or abort(404)).read_bytes(), mimetype="image/jpeg")
    response.set_etag(name)
    response.make_conditional(request)
    return response


@blueprint.get("/file/<uuid>/captions/<track>")
def captions(uuid: str, track: str) -> Response:
    """WebVTT that is written anew, so it has none of the deposited file's notes or markup."""
    kept = _shown(uuid)
    wanted = [each for each in kept.file.tracks if each.uuid == track.lower()] or abort(404)
    cues = (_as_webvtt(cue) for passage in kept.passages(wanted) for cue in passage)
    return Response("\n".join(("WEBVTT\n", *cues)), content_type="text/vtt; charset=utf-8")


def access_copy(uuid: str) -> Response | None:
    """What `prepare` found fit to play, or the part that is asked for; None if there is none."""
    found = document(uuid)
    kept = view().browsing.prepared_file(found.package, found.uuid)
    if not (kept and (recording := kept.file.recording)):
        return None
    path = kept.path_of(recording.copy)
    if recording.copy and not path:
        return None
    tag = sha256(f"{recording.checksum} {recording.copy}".encode()).hexdigest()[:24]
    if request.if_none_match.contains(tag):
        return Response(status=304, headers={"ETag": f'"{tag}"'})
    return ranged(recording.size, tag, partial(_part_of, recording, path), most=PART_BYTES)


def _part_of(recording: Recording, path: Path | None, start: int, stop: int | None) -> Response:
    end = stop or recording.size
    is_small = end - start <= PART_BYTES
    if path and is_small:
        return Response(b"".join(_read(path, start, end)), content_type=recording.media_type)
    # It takes a download's slot first, since its package may have to be unpacked.
    with Stream() as stream:
        chunks = _read(path, start, end) if path else view().played(recording.source, start, stop)
        if is_small:
            return Response(b"".join(chunks), content_type=recording.media_type)
        return stream.send(Response(chunks, content_type=recording.media_type))


def _read(path: Path, start: int, stop: int) -> Iterator[bytes]:
    with path.open("rb") as stream:
        stream.seek(start)
        yield from read_up_to(stream, stop - start)


def _shown(uuid: str) -> Prepared:
    found = readable_document(uuid)
    return view().browsing.prepared_file(found.package, found.uuid) or abort(404)


def _as_webvtt(cue: Cue) -> str:
    return f"{_timestamp(cue.start)} --> {_timestamp(cue.end)}\n{escape(cue.text, quote=False)}\n"


def _timestamp(seconds: float) -> str:
    minutes, milliseconds = divmod(round(seconds * 1000), 60_000)
    return f"{minutes // 60:02}:{minutes % 60:02}:{milliseconds / 1000:06.3f}"
