"""A recording as a IIIF canvas with a duration, and with its captions as annotations."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from ...graph.reading.prepared import Prepared
from ...graph.results.things import FileRow
from ...graph.store.recordings import Recording
from ..http.context import language, view
from ..http.wording import object_name
from ..public.player import Choice, choices_of
from .iiif import address, own_rows

Json = dict[str, Any]


class Recorded(NamedTuple):
    """An original that this audience can play."""

    row: FileRow
    kept: Prepared
    recording: Recording

    @property
    def canvas(self) -> str:
        return address("iiif", "canvas", self.row.file_uuid, "1")


def own_recordings(path: str) -> Iterator[Recorded]:
    """Yields those that a unit itself holds, in its order."""
    found = view().browsing.own_recordings(path)
    for row in own_rows(path) if found else ():
        if (kept := found.get(row.file_uuid)) and kept.file.recording:
            yield Recorded(row, kept, kept.file.recording)


def with_recordings(manifest: Json, recorded: list[Recorded], path: str) -> Json:
    """Puts their canvases among a manifest's others, in the unit's order."""
    if not recorded:
        return manifest
    places = {row.file_uuid: place for place, row in enumerate(own_rows(path))}
    items = [*manifest["items"], *map(_canvas, recorded)]
    items.sort(key=lambda canvas: places[canvas["id"].split("/")[-2]])
    thumbnail = next((each["thumbnail"] for each in items if "thumbnail" in each), None)
    return manifest | {"items": items} | ({"thumbnail": thumbnail} if thumbnail else {})


def _canvas(file: Recorded) -> Json:
    uuid, recording, canvas = file.row.file_uuid, file.recording, file.canvas
    extent = {"duration": recording.seconds}
    if recording.width:
        extent |= {"width": recording.width, "height": recording.height}
    copy = {
        "id": address("file", uuid, "play"),
        "type": "Video" if recording.width else "Sound",
        "format": recording.media_type,
        **extent,
    }
    home = {"id": view().iri("file", uuid), "type": "Text", "format": "text/html"}
    body = {
        "id": canvas,
        "type": "Canvas",
        "label": {language(): [object_name(file.row)]},
        **extent,
        "homepage": [home | {"label": {"none": [file.row.file]}}],
        "items": _annotations(canvas, "painting", {"recording": copy}),
    }
    if recording.poster:
        poster = address("file", uuid, "poster")
        body["thumbnail"] = [{"id": poster, "type": "Image", "format": "image/jpeg"}]
    if tracks := {each.track.uuid: _captions(uuid, each) for each in choices_of(file.kept)}:
        body["annotations"] = _annotations(canvas, "supplementing", tracks)
    return body


def _captions(uuid: str, choice: Choice) -> Json:
    return {
        "id": address("file", uuid, "captions", choice.track.uuid),
        "type": "Text",
        "format": "text/vtt",
        "label": {language(): [choice.label]},
        **({"language": choice.track.language} if choice.track.language else {}),
    }


def _annotations(canvas: str, motivation: str, bodies: dict[str, Json]) -> list[Json]:
    """One page of annotations on a whole canvas, from their bodies by name."""
    page, common = f"{canvas}/{motivation}", {"type": "Annotation", "motivation": motivation}
    items = [
        {"id": f"{page}/{name}", **common, "body": body, "target": canvas}
        for name, body in bodies.items()
    ]
    return [{"id": page, "type": "AnnotationPage", "items": items}]
