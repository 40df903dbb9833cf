"""Serves `/reconcile/list`: reconciliation for a column that someone pastes into a form."""

from typing import NamedTuple

from flask import Blueprint, Response, render_template, request
from flask_babel import gettext, pgettext

from ...graph import BadInput
from ...graph.linked.reconciliation.entities import Entity
from ...graph.linked.reconciliation.requests import Query
from ...sources.errors import LimitExceeded, Message
from ..http.context import view
from ..http.security import csrf_exempt
from ..http.tables import column_heading, wants_workbook, workbook_download
from .reconcile import status_of, type_names

blueprint = Blueprint("name_list", __name__)

_MOST_LINES = 200
_CANDIDATES_A_LINE = 3


class _Line(NamedTuple):
    """A pasted cell, with its match or else its best candidates."""

    text: str
    verdict: str
    entities: list[Entity]


@blueprint.route("/reconcile/list", methods=["GET", "POST"])
@csrf_exempt
def page() -> Response:
    names, wanted = request.values.get("names", ""), request.values.get("type", "")
    headings = [
        column_heading("name"),
        pgettext("reconcile", "Result"),
        pgettext("reconcile", "In the catalogue"),
    ]
    lines, fault, status = [], "", 200
    try:
        lines = _matched_lines(names, wanted)
    except BadInput as error:
        fault, status = Message(error), status_of(error)
    if lines and wants_workbook():
        headings += (pgettext("reconcile", "Details"), column_heading("address"))
        return workbook_download("matches", headings, map(_workbook_row, lines))
    text = render_template(
        "linked/name_list.html",
        names=names,
        wanted=wanted,
        types=type_names(),
        most_lines=_MOST_LINES,
        headings=headings,
        lines=lines,
        fault=fault,
        base_url=view().base_url,
    )
    return Response(text, status)


def _matched_lines(names: str, wanted: str) -> list[_Line]:
    """Matches each pasted line. Empty ones stay, so the rows paste back beside the column."""
    texts = [" ".join(line.split()) for line in names.rstrip().splitlines()]
    if len(texts) > _MOST_LINES:
        raise LimitExceeded(
            gettext("The list is too long: send %(count)s at a time.", count=_MOST_LINES)
        )
    return [_matched_line(text, wanted) if text else _Line("", "", []) for text in texts]


def _matched_line(text: str, wanted: str) -> _Line:
    found = view().linked.candidates(Query(text, wanted, _CANDIDATES_A_LINE))
    if not found:
        return _Line(text, pgettext("reconcile", "Not found"), [])
    if found[0].is_match:
        return _Line(text, pgettext("reconcile", "Matched"), [found[0].entity])
    return _Line(text, pgettext("reconcile", "To check"), [each.entity for each in found])


def _workbook_row(line: _Line) -> list[str]:
    """A line as a workbook row, in which several candidates share a cell, one on each line."""
    found = [(e.name, e.description, view().iri(*e.id.split("/", 1))) for e in line.entities]
    return [line.text, line.verdict, *map("\n".join, zip(*found or [("", "", "")], strict=True))]
