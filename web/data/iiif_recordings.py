"""A recording as a IIIF canvas with a duration, and with its captions as annotations."""

from typing import Any

from ..http.context import cited_address, language
from ..http.wording import object_name
from ..public.player import Choice, choices_of
from .iiif import OwnFiles, Recorded, address, canvas_address

Json = dict[str, Any]


def with_recordings(manifest: Json, own: OwnFiles) -> Json:
    """Puts their canvases among a manifest's others, in the unit's order."""
    if not own.recordings:
        return manifest
    places = {row.file_uuid: place for place, row in enumerate(own.rows)}
    items = [*manifest["items"], *map(_canvas, own.recordings)]
    items.sort(key=lambda canvas: places[canvas["id"].split("/")[-2]])
    thumbnail = next((each["thumbnail"] for each in items if "thumbnail" in each), None)
    return manifest | {"items": items} | ({"thumbnail": thumbnail} if thumbnail else {})


def _canvas(file: Recorded) -> Json:
    uuid, recording = file.row.file_uuid, file.recording
    canvas, extent = canvas_address(uuid, 1), {"duration": recording.seconds}
    if recording.width:
        extent |= {"width": recording.width, "height": recording.height}
    copy = {
        "id": address("file", uuid, "play"),
        "type": "Video" if recording.width else "Sound",
        "format": recording.media_type,
        **extent,
    }
    home = {"id": cited_address("file", uuid), "type": "Text", "format": "text/html"}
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
