"""Serves the guide to the graph, and lays out its picture."""

from typing import NamedTuple

from flask import Blueprint, Response, render_template

from ...graph.linked.guide import GuideKind, GuideTerm
from ..http.context import view
from ..http.responses import listing, wants_json

blueprint = Blueprint("guide", __name__)

_BOX_WIDTH, _BOX_HEIGHT = 280, 76
_COLUMN, _ROW = 450, 170
_MARGIN = 2
#: Between an arrow's tip and its box.
_GAP = 3


class Box(NamedTuple):
    kind: GuideKind
    #: Its centre.
    x: int
    y: int
    #: The main link from one of its kind to another, if there is any.
    loop: GuideTerm | None


class Arrow(NamedTuple):
    """The main link between two kinds."""

    term: GuideTerm
    source: GuideKind
    target: GuideKind
    start: tuple[int, int]
    end: tuple[int, int]


class Picture(NamedTuple):
    boxes: list[Box]
    arrows: list[Arrow]
    #: SVG's `viewBox`.
    frame: tuple[int, int, int, int]
    box_size: tuple[int, int] = (_BOX_WIDTH, _BOX_HEIGHT)


@blueprint.get("/data/guide")
def page() -> Response:
    kinds = view().linked.guide()
    if wants_json():
        terms = [term for kind in kinds for term in kind.terms]
        return listing(len(terms), terms, None)
    picture = _picture(kinds) if kinds else None
    return Response(render_template("linked/guide.html", kinds=kinds, picture=picture))


def _picture(kinds: list[GuideKind]) -> Picture:
    """Draws one link for each pair of kinds: the first that the guide lists."""
    rows = sorted({kind.place[1] for kind in kinds})
    boxes = {
        kind.key: Box(kind, round(kind.place[0] * _COLUMN), rows.index(kind.place[1]) * _ROW, None)
        for kind in kinds
    }
    arrows: dict[frozenset[str], Arrow] = {}
    for kind in kinds:
        for term in (each for each in kind.terms if each.values and each.values[0] in boxes):
            source, target = boxes[kind.key], boxes[term.values[0]]
            if source is target:
                boxes[kind.key] = source._replace(loop=source.loop or term)
            else:
                arrow = Arrow(term, kind, target.kind, _edge(source, target), _edge(target, source))
                arrows.setdefault(frozenset((kind.key, target.kind.key)), arrow)
    width, height = _BOX_WIDTH + 2 * _MARGIN, _BOX_HEIGHT + 2 * _MARGIN
    across = round(max(kind.place[0] for kind in kinds) * _COLUMN)
    frame = (-width // 2, -height // 2, across + width, (len(rows) - 1) * _ROW + height)
    return Picture(list(boxes.values()), list(arrows.values()), frame)


def _edge(box: Box, other: Box) -> tuple[int, int]:
    """Where the line between two boxes' centres leaves the first."""
    across, down = other.x - box.x, other.y - box.y
    reach = max(abs(across) / (_BOX_WIDTH / 2 + _GAP), abs(down) / (_BOX_HEIGHT / 2 + _GAP))
    return round(box.x + across / reach), round(box.y + down / reach)
