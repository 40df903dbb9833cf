"""IIIF Presentation 3: a manifest of a unit's own files, and a collection of the units in it."""

import re
from collections.abc import Iterable
from html import escape
from typing import Any

from flask import Response, abort
from flask_babel import gettext

from ...graph.media.pictures.image_request import MAX_SIDE
from ...graph.media.pictures.sizes import Size
from ...graph.reading.prepared import Prepared
from ...graph.results.things import FieldValue, Unit, UnitSummary
from ..http.context import catalogue, cited_address, gallery, language, site_address, view
from ..http.responses import Paging, number_argument
from ..http.wording import number, object_name, unit_title
from ..public.citations import citation_of_unit, texts
from .iiif import (
    PRESENTATION_CONTEXT,
    Pictured,
    address,
    canvas_address,
    iiif_blueprint,
    image_service,
    json_ld,
    measured,
    own_files,
    texts_of,
)
from .iiif_annotations import annotation_pages
from .iiif_recordings import with_recordings
from .iiif_search import search_services

blueprint = iiif_blueprint("iiif_manifests")

#: The API has no paging, so a unit with more units than this is a collection of parts.
UNITS_IN_A_PART = 200

_RIGHTS_TERMS = ("dcterms:license", "dcterms:rights")
_RIGHTS = re.compile(
    r"https?://(?:www\.)?((?:creativecommons\.org/(?:licenses|publicdomain)"
    r"|rightsstatements\.org/(?:vocab|page))/[\w+./-]*?\d\.\d(?:/[a-z]{2,3}(?!\w))?)",
    re.ASCII,
)
_LANGUAGE_TAG = re.compile(r"[A-Za-z]+(-[A-Za-z]+)*(?![^-])")

Json = dict[str, Any]


@blueprint.get("/manifest/<path:path>")
def manifest(path: str) -> Response:
    unit = view().unit(path)
    own = own_files(unit.summary.unit)
    files = list(measured(own.documents))
    shown = [file for file in files if file.sizes]
    if not (shown or own.recordings):
        raise next((file.fault for file in files if file.fault), None) or abort(404)
    with_text = texts_of(file.document for file in shown)
    body = _described(unit, "Manifest")
    if missing := [file.row.file for file in files if file.fault]:
        body["metadata"].append(_entry(gettext("Files that cannot be shown"), _plain(*missing)))
    if shown:
        body["thumbnail"] = _thumbnail(shown[0], 1)
    if with_text or any(each.kept.file.tracks for each in own.recordings):
        body["service"] = search_services(unit.summary.unit)
    body["items"] = [
        _canvas(file, page, size, with_text.get(file.document.uuid))
        for file in shown
        for page, size in enumerate(file.sizes, 1)
    ]
    if 1 < len(shown) < len(body["items"]):
        body["structures"] = [_range(file) for file in shown]
    return json_ld(with_recordings(body, own), PRESENTATION_CONTEXT)


@blueprint.get("/collection/<path:path>")
def collection(path: str) -> Response:
    unit = view().unit(path)
    summary, part = unit.summary, number_argument("part", least=1)
    body, paging = _described(unit, "Collection"), Paging(part or 1, UNITS_IN_A_PART)
    parts = paging.last(summary.children)
    if paging.number > parts:
        abort(404)
    items = [_reference(summary, "Manifest")] if not part and _has_pictures(summary) else []
    if part:
        body |= _part(summary, part) | {"partOf": [_reference(summary, "Collection")]}
    if part or parts == 1:
        children = view().children(summary.unit, offset=paging.offset, limit=paging.limit)
        for child in children.results:
            if child.children and child.files:
                items.append(_reference(child, "Collection"))
            elif _has_pictures(child):
                items.append(_reference(child, "Manifest"))
    else:
        items += [_part(summary, each) for each in range(1, parts + 1)]
    return json_ld(body | {"items": items}, PRESENTATION_CONTEXT)


def _has_pictures(unit: UnitSummary) -> bool:
    settings = catalogue().settings
    return bool(unit.files) and (
        gallery().has_own_pictures(settings, unit.unit)
        or bool(view().browsing.own_recordings(unit.unit))
    )


def _reference(unit: UnitSummary, kind: str) -> Json:
    identifier = address("iiif", kind.lower(), unit.unit)
    return {"id": identifier, "type": kind, "label": _plain(unit_title(unit))}


def _part(unit: UnitSummary, part: int) -> Json:
    first, last = (part - 1) * UNITS_IN_A_PART + 1, min(part * UNITS_IN_A_PART, unit.children)
    whole = _reference(unit, "Collection")
    label = _plain(f"{unit_title(unit)} ({number(first)}–{number(last)})")
    return whole | {"id": f"{whole['id']}?part={part}", "label": label}


def _described(unit: Unit, kind: str) -> Json:
    summary = unit.summary
    home = cited_address("unit", summary.unit)
    body = {"@context": PRESENTATION_CONTEXT, **_reference(summary, kind)}
    body["metadata"] = [_entry(field.label, _by_language(field.values)) for field in unit.fields]
    if description := texts(unit.fields, "dcterms:description"):
        body["summary"] = _plain(*map(_not_markup, description))
    if rights := rights_uri(text for term in _RIGHTS_TERMS for text in texts(unit.fields, term)):
        body["rights"] = rights
    citation = citation_of_unit(summary.unit).text
    body["requiredStatement"] = _entry(gettext("How to cite"), _plain(citation))
    if summary.first:
        body["navDate"] = f"{summary.first}T00:00:00Z"
    body["homepage"] = [
        {"id": home, "type": "Text", "label": body["label"], "format": "text/html"},
    ]
    body["seeAlso"] = [{"id": f"{home}?format=ttl", "type": "Dataset", "format": "text/turtle"}]
    if name := catalogue().settings.name:
        body["provider"] = [{"id": f"{site_address()}/", "type": "Agent", "label": _plain(name)}]
    holder = summary if kind == "Manifest" and summary.children else None
    if holder := holder or next(reversed(unit.ancestors), None):
        body["partOf"] = [_reference(holder, "Collection")]
    return body


def rights_uri(statements: Iterable[str]) -> str:
    """The stated Creative Commons or RightsStatements.org URI, as `http`; "" unless just one."""
    found = map(_RIGHTS.search, statements)
    uris = {f"http://{each[1].replace('.org/page/', '.org/vocab/')}/" for each in found if each}
    return uris.pop() if len(uris) == 1 else ""


def _canvas(file: Pictured, page: int, size: Size, kept: Prepared | None) -> Json:
    uuid, text_pages = file.document.uuid, kept.file.text_pages if kept else 0
    canvas, service = canvas_address(uuid, page), image_service(uuid, page)
    label = object_name(file.row)
    if len(file.sizes) > 1:
        label = gettext("%(object)s, page %(page)s", object=label, page=page)
    image = {
        "id": f"{service['id']}/full/max/0/default.jpg",
        "type": "Image",
        "format": "image/jpeg",
        **size.within(MAX_SIDE)._asdict(),
        "service": [service],
    }
    painting = {
        "id": f"{canvas}/painting/image",
        "type": "Annotation",
        "motivation": "painting",
        "body": image,
        "target": canvas,
    }
    home = cited_address("file", uuid) + (f"?page={page}" if page > 1 else "")
    body = {
        "id": canvas,
        "type": "Canvas",
        "label": {language(): [label]},
        **size._asdict(),
        "thumbnail": _thumbnail(file, page),
        "homepage": [
            {"id": home, "type": "Text", "label": _plain(file.row.file), "format": "text/html"}
        ],
        "items": [{"id": f"{canvas}/painting", "type": "AnnotationPage", "items": [painting]}],
    }
    if annotations := annotation_pages(uuid, page, len(file.sizes), text_pages):
        body["annotations"] = annotations
    if text_pages:
        text = {"id": address("file", uuid, "text"), "type": "Text", "format": "text/plain"}
        body["rendering"] = [text | {"label": {language(): [gettext("Plain text")]}}]
    return body


def _range(file: Pictured) -> Json:
    uuid, pages = file.document.uuid, range(1, len(file.sizes) + 1)
    return {
        "id": address("iiif", "range", uuid),
        "type": "Range",
        "label": _plain(file.row.file),
        "items": [{"id": canvas_address(uuid, page), "type": "Canvas"} for page in pages],
    }


def _thumbnail(file: Pictured, page: int) -> list[Json]:
    preview = f"{address('file', file.document.uuid, 'preview')}?size=thumbnail"
    identifier = preview + (f"&page={page}" if page > 1 else "")
    return [{"id": identifier, "type": "Image", "format": "image/jpeg"}]


def _entry(label: str, value: dict[str, list[str]]) -> Json:
    value = {tag: list(map(_not_markup, each)) for tag, each in value.items()}
    return {"label": {language(): [label]}, "value": value}


def _plain(*values: str) -> dict[str, list[str]]:
    """Values in no stated language."""
    return {"none": list(values)}


def _by_language(values: list[FieldValue]) -> dict[str, list[str]]:
    """Values as a language map; all unmarked if any is, since viewers show only one language's."""
    tags = [_LANGUAGE_TAG.match(value.language) for value in values]
    found: dict[str, list[str]] = {}
    for tag, value in zip(tags, values, strict=True):
        kinds = (f"({name}: {text})" for name, text in value.details if value.is_other_date)
        text = " ".join((value.text, *kinds))
        if value.history_of and value.label:
            text = f"{value.label}: {text}"
        found.setdefault(tag[0] if tag and all(tags) else "none", []).append(text)
    return found


def _not_markup(text: str) -> str:
    """Escapes text that has angle brackets, which viewers would read as HTML."""
    return f"<span>{escape(text)}</span>" if "<" in text else text
