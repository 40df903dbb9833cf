"""Serves `/reconcile`: the Reconciliation Service API 0.2, for OpenRefine, and a form for it."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from flask import Blueprint, Response, render_template, request
from flask_babel import gettext, pgettext

from ...graph import BadInput, NotFound
from ...graph.linked.reconciliation import column, entities, matching
from ...graph.linked.reconciliation.entities import UNIT, Entity
from ...graph.linked.reconciliation.requests import (
    MAX_CANDIDATES,
    Extension,
    read_extension,
    read_queries,
    read_query,
)
from ...mappings.model.facts import DATE, IDENTIFIER, LEVEL, TITLE
from ...mappings.values.text import fold
from ...sources.errors import LimitExceeded, Message
from ..http.context import (
    catalogue,
    cited_address,
    is_staff,
    language,
    site_address,
    site_linker,
    view,
)
from ..http.negotiation import allow_other_sites
from ..http.responses import json_response, number_argument
from ..http.security import POLICY, csrf_exempt
from ..http.tables import column_heading, wants_workbook, workbook_download

blueprint = Blueprint("reconcile", __name__, url_prefix="/reconcile")
blueprint.after_request(allow_other_sites)

_SUGGESTIONS = 10
_VALUES_PREVIEWED = 3
#: What a preview's name and first line already say.
_NOT_PREVIEWED = (
    *(entities.NAME, entities.ADDRESS, entities.PART_OF, entities.EXISTENCE),
    *(TITLE, IDENTIFIER, DATE, LEVEL),
)
# A preview is made to stand in a frame of OpenRefine, and has nothing to fill in or to press.
_FRAMED_POLICY = POLICY.replace("frame-ancestors 'none'", "frame-ancestors *")

Json = dict[str, Any]

#: Apart, since this is a page: its faults are not JSON, and other sites may not read it.
name_list = Blueprint("name_list", __name__)


class _Line(NamedTuple):
    """A pasted cell, with its match or else its best candidates."""

    text: str
    verdict: str
    entities: list[Entity]


@blueprint.route("", methods=["GET", "POST"])
@csrf_exempt
def service() -> Response:
    if "queries" in request.values:
        queries = read_queries(request.values["queries"])
        return json_response({key: _result(query) for key, query in queries.items()})
    if "extend" in request.values:
        return json_response(_extended(read_extension(request.values["extend"])))
    if request.method == "POST":
        raise BadInput("send a form with the field `queries` or `extend`")
    return json_response(_manifest())


@blueprint.get("/suggest/entity")
def suggest_entity() -> Response:
    start, skipped = request.args.get("prefix", ""), number_argument("cursor") or 0
    limit = min(skipped + _SUGGESTIONS, MAX_CANDIDATES)
    found = view().linked.completions(start, set(request.args.getlist("type")), limit)
    results = [_named(each) | {"notable": _types(each.types)} for each in found[skipped:]]
    return json_response({"result": results})


@blueprint.get("/suggest/type")
def suggest_type() -> Response:
    return _suggestions(_type_names())


@blueprint.get("/suggest/property")
def suggest_property() -> Response:
    return _suggestions(_unit_properties() | _heading_properties())


@blueprint.get("/properties")
def propose_properties() -> Response:
    wanted = request.args.get("type") or UNIT
    names = _unit_properties() if wanted == UNIT else _heading_properties()
    properties = _listed(names)[: number_argument("limit", least=1)]
    return json_response({"type": wanted, "properties": properties})


@blueprint.get("/preview")
def preview() -> Response:
    found = view().linked.entity(request.args.get("id", ""))
    values = view().linked.values_of(found)
    names = _unit_properties() | _heading_properties()
    facts = {
        names[key]: "; ".join(value.text for value in each[:_VALUES_PREVIEWED])
        for key, each in values.items()
        if each and key in names and key not in _NOT_PREVIEWED
    }
    page = render_template(
        "linked/preview.html",
        entity=found,
        kind=_type_names()[found.types[0]],
        address=site_linker()(values[entities.ADDRESS][0].text),
        facts=facts,
    )
    return Response(page, headers={} if is_staff() else {"Content-Security-Policy": _FRAMED_POLICY})


@blueprint.errorhandler(BadInput)
def _refusal(error: BadInput) -> Response:
    status = 413 if isinstance(error, LimitExceeded) else 400
    return json_response({"status": status, "message": str(error)}, status)


def _manifest() -> Json:
    """The service manifest. Its own URLs follow the request's host; things' URLs are permanent."""
    base, here = view().base_url, f"{request.url_root}reconcile"
    preview_url = f"{here}/preview?lang={language()}&id={{{{id}}}}"
    return {
        "versions": ["0.2"],
        "name": catalogue().settings.name or gettext("Holdings"),
        "identifierSpace": f"{base}/",
        "schemaSpace": f"{base}/ns#",
        "documentation": f"{request.url_root}data",
        "defaultTypes": _types(matching.TYPES),
        "view": {"url": f"{site_address()}/{{{{id}}}}"},
        "preview": {"url": preview_url, "width": 430, "height": 200},
        "suggest": {
            each: {"service_url": here, "service_path": f"/suggest/{each}"}
            for each in ("entity", "type", "property")
        },
        "extend": {"propose_properties": {"service_url": here, "service_path": "/properties"}},
    }


def _result(query: str) -> Json:
    """One cell's candidates, or its error, so that a bad cell does not spoil its batch."""
    try:
        found = view().linked.candidates(read_query(query))
    except BadInput as error:
        return {"result": [], "error": str(error)}
    return {
        "result": [
            _named(entity) | {"type": _types(entity.types), "score": score, "match": is_match}
            for entity, score, is_match in found
        ]
    }


def _extended(extension: Extension) -> Json:
    names = _unit_properties() | _heading_properties()
    wanted = [each.id for each in extension.properties]
    rows: Json = {}
    for identifier in extension.ids:
        try:
            values = view().linked.values_of(view().linked.entity(identifier))
        except NotFound:
            values = {}
        rows[identifier] = {
            key: [
                {"id": value.id, "name": value.text} if value.id else {"str": value.text}
                for value in values.get(key, ())
            ]
            for key in wanted
        }
    return {"meta": [{"id": key, "name": names.get(key, key)} for key in wanted], "rows": rows}


def _suggestions(names: dict[str, str]) -> Response:
    typed = fold(request.args.get("prefix", "").strip())
    fitting = {key: name for key, name in names.items() if typed in fold(f"{name} {key}")}
    return json_response({"result": _listed(fitting)[number_argument("cursor") :]})


def _named(entity: Entity) -> Json:
    return {"id": entity.id, "name": entity.name, "description": entity.description}


def _listed(names: dict[str, str]) -> list[Json]:
    return [{"id": key, "name": name} for key, name in names.items()]


def _types(keys: Iterable[str]) -> list[Json]:
    names = _type_names()
    return _listed({key: names[key] for key in keys})


def _type_names() -> dict[str, str]:
    return {
        UNIT: pgettext("reconcile", "Unit of description"),
        "agent": pgettext("reconcile", "Person, family or body"),
        "person": pgettext("reconcile", "Person"),
        "family": pgettext("reconcile", "Family"),
        "corporate": pgettext("reconcile", "Corporate body"),
        "subject": pgettext("reconcile", "Subject"),
        "place": pgettext("reconcile", "Place"),
    }


def _unit_properties() -> dict[str, str]:
    terms = view().mapping.profile.terms.values()
    return {term.property: term.label_in(language()) for term in terms} | {
        entities.PART_OF: pgettext("reconcile", "Part of"),
        entities.ADDRESS: pgettext("reconcile", "Address"),
    }


def _heading_properties() -> dict[str, str]:
    return {
        entities.NAME: pgettext("reconcile", "Name"),
        entities.OTHER_NAMES: pgettext("reconcile", "Other names"),
        entities.EXISTENCE: pgettext("reconcile", "Dates of existence"),
        entities.SAME_AS: pgettext("reconcile", "Authority records elsewhere"),
        entities.ADDRESS: pgettext("reconcile", "Address"),
    }


@name_list.route("/reconcile/list", methods=["GET", "POST"])
@csrf_exempt
def page() -> Response:
    """Reconciles a column that someone pastes into a form."""
    names, wanted = request.values.get("names", ""), request.values.get("type", "")
    headings = [
        column_heading("name"),
        pgettext("reconcile", "Result"),
        pgettext("reconcile", "In the catalogue"),
    ]
    lines, fault, status = [], "", 200
    try:
        lines = list(map(_line_of, view().linked.matched_rows(names, wanted)))
    except LimitExceeded:
        fault = gettext("The list is too long: send %(count)s at a time.", count=column.MOST_ROWS)
        status = 413
    except BadInput as error:
        fault, status = Message(error), 400
    if lines and wants_workbook():
        headings += (pgettext("reconcile", "Details"), column_heading("address"))
        return workbook_download("matches", headings, map(_workbook_row, lines))
    text = render_template(
        "linked/name_list.html",
        names=names,
        wanted=wanted,
        types=_type_names(),
        most_lines=column.MOST_ROWS,
        headings=headings,
        lines=lines,
        fault=fault,
    )
    return Response(text, status)


def _line_of(row: column.Row) -> _Line:
    """Empty lines stay, so that the rows paste back beside the column."""
    text, found, is_too_long = row
    if not text:
        return _Line("", "", [])
    if is_too_long:
        return _Line(text, pgettext("reconcile", "Too long to match"), [])
    if not found:
        return _Line(text, pgettext("reconcile", "Not found"), [])
    if found[0].is_match:
        return _Line(text, pgettext("reconcile", "Matched"), [found[0].entity])
    return _Line(text, pgettext("reconcile", "To check"), [each.entity for each in found])


def _workbook_row(line: _Line) -> list[str]:
    """A line as a workbook row, in which several candidates share a cell, one on each line."""
    found = [(e.name, e.description, cited_address(*e.id.split("/", 1))) for e in line.entities]
    return [line.text, line.verdict, *map("\n".join, zip(*found or [("", "", "")], strict=True))]
