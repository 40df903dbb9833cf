"""Serves `/sparql`: the SPARQL 1.1 Protocol, for queries only, and the query page."""

from typing import Any

from flask import Blueprint, Response, abort, current_app, render_template, request
from flask.blueprints import BlueprintSetupState
from flask_babel import gettext

from ...graph.linked.syntaxes import SYNTAXES
from ...graph.sparql import errors
from ...graph.sparql.execute import Answer
from ...graph.sparql.guard import NO_DATASET, NO_UPDATES
from ...graph.sparql.pool import QueryLimits, QueryPool
from ...graph.sparql.totals import with_whole_totals
from ...mappings.rdf.triples import literal
from ...sources.errors import Message
from ..http.context import catalogue, site_address, view
from ..http.negotiation import accepted, allow_other_sites, rdf_form, rdf_response, wants_page
from ..http.responses import csv_download, json_response, tsv_download, wants_json
from ..http.security import POLICY, csrf_exempt
from ..http.tables import wants_workbook
from . import answers

blueprint = Blueprint("sparql", __name__)
blueprint.after_request(allow_other_sites)

_FORM = "application/x-www-form-urlencoded"
#: What `format=` stands for. The form of the query decides between two types.
_FORMATS = {
    **{form: [syntax.media_type] for form, syntax in SYNTAXES.items()},
    "json": [answers.RESULTS_JSON, "application/ld+json"],
    "xml": ["application/sparql-results+xml", "application/rdf+xml"],
}
#: As `format=` these are downloads for a spreadsheet. Only `Accept` gives the W3C's own.
_TABLES = {"csv": ("text/csv", csv_download), "tsv": (answers.TSV, tsv_download)}
_STATUSES: dict[type, int] = {
    errors.NotAcceptable: 406,
    errors.QueryTooLong: 413,
    errors.QueryOutOfMemory: 422,
    errors.ResultTooLarge: 422,
    errors.QueriesBusy: 503,
    errors.QueryTimeout: 504,
}
# Yasgui adds one style sheet as it loads, and writes style attributes.
_EDITOR_POLICY = (
    f"{POLICY}; style-src-attr 'unsafe-inline';"
    " style-src-elem 'self' 'sha256-zCK2EVMoPc04mRF/g5CotUvxbJPWS+8V0b+s9ptqQIk='"
)
_RETRY_SECONDS = 5

_UNIT = """SELECT ?unit ?identifier ?earliest ?latest ?originals WHERE {{
  ?unit dcterms:isPartOf <{iri}> ; a fg:Unit .
  OPTIONAL {{ ?unit fg:order ?order }}
  OPTIONAL {{ ?unit dcterms:identifier ?identifier }}
  OPTIONAL {{ ?unit fg:earliest ?earliest ; fg:latest ?latest }}
  OPTIONAL {{ ?unit fg:originals ?originals }}
}}
ORDER BY ?order
"""
_STATEMENTS = """SELECT ?property ?value WHERE {{
  <{iri}> ?property ?value .
}}
ORDER BY ?property
"""
_HEADING = """SELECT ?thing ?relation WHERE {{
  ?thing ?relation <{iri}> .
  FILTER (?relation != fg:names)
}}
ORDER BY ?thing ?relation
"""
_SEARCH = """SELECT ?thing ?score WHERE {{
  (?thing ?score) text:query {words} .
}}
ORDER BY DESC(?score)
"""


@blueprint.record_once
def _make_pool(state: BlueprintSetupState) -> None:
    settings = state.app.extensions["fondsgraph.catalogue"].settings
    limiter = state.app.extensions["fondsgraph.limiter"]
    limits = QueryLimits(
        timeout=settings.query_timeout,
        memory_mb=settings.query_memory_mb,
        result_mb=settings.query_result_mb,
        query_length=settings.query_length,
        workers=settings.query_workers,
    )
    state.app.extensions["fondsgraph.queries"] = pool = QueryPool(limits, limiter)
    state.app.extensions["fondsgraph.closing"].append(pool)


@blueprint.route("/sparql", methods=["GET", "POST"])
@csrf_exempt
def endpoint() -> Response:
    """Serves queries and their page."""
    text = _query_text()
    if request.method != "POST" and wants_page():
        _pool().warm()
        return _query_page(text or "")
    if text is None:
        form = rdf_form() or ("jsonld" if wants_json() else "ttl")
        return rdf_response(view().linked.service_triples(site_address()), form)
    if request.values.get("format") == "table":
        return _table_page(text)
    if wants_workbook():
        return answers.workbook(ask, text, "sparql")
    if (form := request.values.get("format", "")) in _TABLES:
        media_type, download = _TABLES[form]
        # Clients such as SPARQLWrapper send both, and mean the W3C's.
        if accepted()[:1] != [media_type]:
            return download(f"sparql.{form}", *answers.whole_table(ask, text))
    named = [kind for form in request.values.getlist("format") for kind in _FORMATS.get(form, ())]
    answer = ask(text, named or accepted())
    return Response(answer.body, mimetype=answer.media_type)


@blueprint.app_template_global()
def page_question(kind: str, subject: str) -> str:
    """The SPARQL query for a page. `subject` is a unit's path, a heading's IRI, or search words."""
    question = view().linked.question_titled
    if kind == "search":
        return question(gettext("What has these words?"), _SEARCH.format(words=literal(subject)))
    if kind == "heading":
        return question(gettext("What refers to it, and how?"), _HEADING.format(iri=subject))
    iri = view().iri("unit", subject)
    if not view().summary(subject).children:
        return question(gettext("What is said of this unit?"), _STATEMENTS.format(iri=iri))
    body = (with_whole_totals(_UNIT) if view().staff else _UNIT).format(iri=iri)
    return question(gettext("What does this unit hold, in order?"), body)


@blueprint.errorhandler(errors.QueryError)
def refusal(error: errors.QueryError) -> Response:
    """A query's error as plain text, which SPARQL clients show, unless JSON is asked for."""
    status = status_of(error)
    if wants_json():
        response = json_response(
            {"status": status, "message": Message(error), **vars(error)}, status
        )
    else:
        response = Response(f"{error}\n", status, mimetype="text/plain")
    if status == 503:
        response.headers["Retry-After"] = str(_RETRY_SECONDS)
    return response


def status_of(error: errors.QueryError) -> int:
    return _STATUSES.get(type(error), 400)


def _pool() -> QueryPool:
    return current_app.extensions["fondsgraph.queries"]


def _query_text() -> str | None:
    """The request's one query; None for a GET without one. Updates are refused."""
    is_post = request.method == "POST"
    if request.mimetype == "application/sparql-update" or "update" in request.values:
        raise errors.QueryRefused(NO_UPDATES)
    if any(any(request.values.getlist(f"{each}-graph-uri")) for each in ("default", "named")):
        raise errors.QueryRefused(NO_DATASET)
    texts = request.values.getlist("query")
    if is_post and request.mimetype == "application/sparql-query":
        # Bytes that are not UTF-8 become surrogates, which the guard explains.
        texts.append(request.get_data().decode(errors="surrogateescape"))
    elif is_post and request.mimetype not in (_FORM, "multipart/form-data", ""):
        abort(Response(f"Send application/sparql-query or {_FORM}.\n", 415, mimetype="text/plain"))
    if len(texts) > 1 or (is_post and not texts):
        raise errors.QueryRefused(
            Message("Send exactly one query, in the parameter `query` or as the body.")
        )
    return texts[0] if texts else None


def ask(text: str, accept: list[str]) -> Answer:
    return view().linked.answer_visitor(catalogue().settings, _pool(), text, accept)


def _table_page(text: str) -> Response:
    """The query page, with the answer on it."""
    try:
        return _query_page(text, **answers.shown(ask, text))
    except errors.QueryError as error:
        return _query_page(text, status_of(error), fault=Message(error))


def _query_page(text: str, status: int = 200, **outcome: Any) -> Response:
    values = {"questions": view().linked.questions(), "is_answered": bool(outcome)}
    return editor_page("linked/query.html", text, status, **values, **outcome)


def editor_page(template: str, text: str, status: int, **values: Any) -> Response:
    """A page with a query in the editor, and its answer if `values` have that."""
    page = render_template(
        template,
        query=text,
        prefixes=view().prefixes,
        base_url=view().base_url,
        published=view().published,
        **values,
    )
    return Response(page, status, {"Content-Security-Policy": _EDITOR_POLICY})
