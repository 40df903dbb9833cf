"""IIIF Content Search 1 and 2, over the text of the pages in a unit's manifest."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple
from urllib.parse import urlencode

from flask import Response, request

from ...graph.reading import prepared
from ...graph.reading.prepared import Occurrence
from ...graph.reading.recordings import said_in
from ...mappings.model.cues import text_of
from ...mappings.model.pages import PageText
from ..http.context import view
from ..http.responses import Paging, number_argument
from ..public.texts import checked_query, pages_with
from .iiif import (
    PRESENTATION_CONTEXT,
    OwnFiles,
    Pictured,
    address,
    canvas_address,
    iiif_blueprint,
    in_pixels,
    json_ld,
    measured,
    own_files,
    texts_of,
)

blueprint = iiif_blueprint("iiif_search")

MATCHES_A_PAGE = 100

_CONTEXTS = {version: f"http://iiif.io/api/search/{version}/context.json" for version in (1, 2)}
_IGNORED = ("date", "user")
#: The motivations that each version gives the text of a page.
_MOTIVATIONS = {1: {"painting", "sc:painting"}, 2: {"supplementing"}}
_CONTEXT_CHARACTERS = 60

Json = dict[str, Any]


class Part(NamedTuple):
    """The words of a match that lie in one box, which make one annotation."""

    identifier: str
    text: str
    #: The canvas, with the box as a fragment if it is known.
    target: str


class Match(NamedTuple):
    before: str
    text: str
    after: str
    parts: list[Part]


class Results(NamedTuple):
    """One page of the matches."""

    address: str
    paging: Paging
    total: int
    matches: list[Match]

    def page_address(self, number: int) -> str:
        return f"{self.address}&page={number}"

    @property
    def last(self) -> int:
        return self.paging.last(self.total)

    @property
    def neighbours(self) -> dict[str, str]:
        numbers = {"prev": self.paging.number - 1, "next": self.paging.number + 1}
        return {name: self.page_address(n) for name, n in numbers.items() if 1 <= n <= self.last}


def search_services(path: str) -> list[Json]:
    """A manifest's search services, version 1 first: most viewers know no other, and take it."""
    first = {
        "@context": _CONTEXTS[1],
        "@id": address("iiif", "search", "1", path),
        "@type": "SearchService1",
        "profile": "http://iiif.io/api/search/1/search",
    }
    return [first, {"id": address("iiif", "search", "2", path), "type": "SearchService2"}]


@blueprint.get("/search/1/<path:path>")
def version_1(path: str) -> Response:
    found = _results(path, 1)
    layer = {"first": found.page_address(1), "last": found.page_address(found.last)}
    body = {
        "@context": ["http://iiif.io/api/presentation/2/context.json", _CONTEXTS[1]],
        "@id": found.page_address(found.paging.number),
        "@type": "sc:AnnotationList",
        "within": {"@type": "sc:Layer", "total": found.total, **layer, **_ignored()},
        **found.neighbours,
        "startIndex": found.paging.offset,
        "resources": [
            {
                "@id": part.identifier,
                "@type": "oa:Annotation",
                "motivation": "sc:painting",
                "resource": {"@type": "cnt:ContentAsText", "chars": part.text},
                "on": part.target,
            }
            for match in found.matches
            for part in match.parts
        ],
        "hits": [
            {
                "@type": "search:Hit",
                "annotations": [part.identifier for part in match.parts],
                "before": match.before,
                "match": match.text,
                "after": match.after,
            }
            for match in found.matches
        ],
    }
    return json_ld(body, _CONTEXTS[1])


@blueprint.get("/search/2/<path:path>")
def version_2(path: str) -> Response:
    found = _results(path, 2)

    def page(identifier: str) -> Json:
        return {"id": identifier, "type": "AnnotationPage"}

    own = found.page_address(found.paging.number)
    body = {
        "@context": [PRESENTATION_CONTEXT, _CONTEXTS[2]],
        **page(own),
        "partOf": {
            "id": found.address,
            "type": "AnnotationCollection",
            "total": found.total,
            "first": page(found.page_address(1)),
            "last": page(found.page_address(found.last)),
        },
        **{name: page(identifier) for name, identifier in found.neighbours.items()},
        "startIndex": found.paging.offset,
        **_ignored(),
        "items": [
            {
                "id": part.identifier,
                "type": "Annotation",
                "motivation": "supplementing",
                "body": {"type": "TextualBody", "value": part.text, "format": "text/plain"},
                "target": part.target,
            }
            for match in found.matches
            for part in match.parts
        ],
        "annotations": [page(f"{own}#context") | {"items": list(map(_in_context, found.matches))}],
    }
    return json_ld(body, _CONTEXTS[2])


def _in_context(match: Match) -> Json:
    selectors = [{"type": "TextQuoteSelector", "exact": part.text} for part in match.parts]
    selectors[0]["prefix"], selectors[-1]["suffix"] = match.before, match.after
    targets = [
        {"type": "SpecificResource", "source": part.identifier, "selector": [selector]}
        for part, selector in zip(match.parts, selectors, strict=True)
    ]
    return {
        "id": f"{match.parts[0].identifier}/context",
        "type": "Annotation",
        "motivation": "contextualizing",
        "target": targets if len(targets) > 1 else targets[0],
    }


def _ignored() -> Json:
    names = [name for name in _IGNORED if request.args.get(name)]
    return {"ignored": names} if names else {}


def _results(path: str, version: int) -> Results:
    path = view().summary(path).unit
    query = checked_query(request.args.get("q", ""))
    paging = Paging(number_argument("page", least=1) or 1, MATCHES_A_PAGE)
    motivations = set(request.args.get("motivation", "").split())
    matches: list[Callable[[], Match]] = []
    if not motivations or motivations & _MOTIVATIONS[version]:
        files = own_files(path)
        matches = [*_on_pages(files, query), *_in_captions(files, query)]
    own = f"{address('iiif', 'search', str(version), path)}?{urlencode({'q': query})}"
    return Results(own, paging, len(matches), [match() for match in paging.of(matches)])


def _on_pages(files: OwnFiles, query: str) -> Iterator[Callable[[], Match]]:
    texts = texts_of(document for _, document in files.documents)
    for file in measured([(row, each) for row, each in files.documents if each.uuid in texts]):
        text = texts[file.document.uuid]
        for number in pages_with(text, query) if file.sizes else ():
            page = text.page(number)
            for found in prepared.occurrences(page, query):
                yield partial(_match, file, number, page, found)


def _in_captions(files: OwnFiles, query: str) -> Iterator[Callable[[], Match]]:
    """Each match points to the span of time of its cues."""
    for file in files.recordings:
        canvas = canvas_address(file.row.file_uuid, 1)
        for number, passage in enumerate(file.kept.passages(), 1):
            text = text_of(passage)
            for start, end, first, last in said_in(passage, query):
                name = f"{canvas}/text/{number}/{start}-{end}"
                target = f"{canvas}#t={passage[first].start},{passage[last].end}"
                yield partial(_quoted, text, start, end, [Part(name, text[start:end], target)])


def _match(file: Pictured, number: int, page: PageText, found: Occurrence) -> Match:
    # A text may have more pages than the file has pictures.
    pictured = min(number, len(file.sizes))
    canvas = canvas_address(file.document.uuid, pictured)
    name = f"{canvas_address(file.document.uuid, number)}/text/{found.start}-{found.end}"
    text, size = page.text, file.sizes[pictured - 1]
    parts = [
        Part(
            f"{name}/{index}",
            text[max(box.start, found.start) : min(box.end, found.end)],
            f"{canvas}#xywh={in_pixels(box, size)}",
        )
        for index, box in enumerate(found.boxes if number == pictured else (), 1)
    ]
    whole = Part(name, text[found.start : found.end], canvas)
    return _quoted(text, found.start, found.end, parts or [whole])


def _quoted(text: str, start: int, end: int, parts: list[Part]) -> Match:
    before = text[max(0, start - _CONTEXT_CHARACTERS) : start]
    after = text[end : end + _CONTEXT_CHARACTERS]
    before, after = (re.sub(r"\s+", " ", each) for each in (before, after))
    if start > _CONTEXT_CHARACTERS:
        before = before.split(" ", 1)[-1]
    if end + _CONTEXT_CHARACTERS < len(text):
        after = after.rsplit(" ", 1)[0]
    return Match(before, text[start:end], after, parts)
