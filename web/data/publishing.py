"""Serves the vocabulary, profile, VoID, dump, sitemap and OAI-PMH."""

import os
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from urllib.parse import quote

from flask import Blueprint, Response, render_template, request
from flask_babel import gettext
from werkzeug.exceptions import RequestedRangeNotSatisfiable
from werkzeug.wsgi import FileWrapper

from ...graph import Filters, View
from ...graph.linked import dataset
from ...graph.reports.exports import export_description
from ...mappings.rdf.shapes import shapes_turtle
from ...mappings.rules.profile import Term
from ..http.context import catalogue, language, site_address, view
from ..http.negotiation import accepted, rdf_form, rdf_response, shared, wants_page, with_validators
from ..http.responses import Stream, attachment, listing, number_argument, wants_json
from ..http.security import csrf_exempt
from ..http.tables import wants_workbook, workbook_download
from . import guide, reconcile
from .linked import about

blueprint = Blueprint("publishing", __name__)
blueprint.register_blueprint(guide.blueprint)
blueprint.register_blueprint(reconcile.blueprint)
blueprint.register_blueprint(reconcile.name_list)

_DUMP_BLOCK_BYTES = 256 << 10
#: Among how many of a unit's first files one is sought to picture it.
_FILES_TRIED = 20


def _public_view() -> View:
    """A view as the public, since what is harvested is the same for everyone, staff included."""
    return catalogue().view()


@blueprint.get("/ns")
def vocabulary() -> Response:
    if form := rdf_form():
        return with_validators(rdf_response(view().linked.vocabulary_triples(), form))
    terms = view().linked.vocabulary_terms()
    if wants_json():
        return with_validators(listing(len(terms), (term._asdict() for term in terms), None))
    prefixes = view().prefixes
    page = render_template("linked/vocabulary.html", terms=terms, prefixes=prefixes)
    return with_validators(Response(page))


@blueprint.get("/profile")
def profile() -> Response:
    mapping = view().mapping
    terms = list(mapping.profile.terms.values())
    asked = request.args.get("format")
    form = rdf_form("text/csv")
    if form == "ttl" or asked == "shacl":
        response = shared(Response(shapes_turtle(mapping), mimetype="text/turtle"))
    elif form:
        response = rdf_response(dataset.shape_triples(mapping), form)
    elif asked in ("csv", "dctap") or (not asked and accepted()[:1] == ["text/csv"]):
        table = "".join(dataset.dctap_lines(mapping))
        response = shared(Response(table, headers=attachment("profile.csv"), mimetype="text/csv"))
    elif wants_workbook():
        return _profile_workbook(terms)
    elif wants_json():
        response = listing(len(terms), terms, None)
    else:
        response = Response(render_template("linked/profile.html", terms=terms))
    return with_validators(response)


def _profile_workbook(terms: list[Term]) -> Response:
    headings = (
        *(gettext("Term"), "ISAD(G)", gettext("Property")),
        *(gettext("Mandatory"), gettext("Repeatable"), gettext("Inherited")),
    )
    spoken = language()
    rows = [
        (
            *(term.label_in(spoken), term.isad if term.isad[:1].isdigit() else "", term.property),
            *(term.mandatory, term.repeatable, term.inherited),
        )
        for term in terms
    ]
    return workbook_download("profile", headings, rows)


@blueprint.get("/.well-known/void")
def void() -> Response:
    if wants_page():
        return with_validators(Response(about()))
    with _public_view() as public:
        triples = public.linked.void_triples(catalogue().settings, site_address())
    return with_validators(
        rdf_response(triples, rdf_form() or ("jsonld" if wants_json() else "ttl"))
    )


@blueprint.get("/dump.nt.gz")
def dump() -> Response:
    with Stream() as stream:
        public = stream.reading(_public_view())
        file = public.linked.open_dump(catalogue().folder)
        size = os.fstat(file.fileno()).st_size
        response = Response(FileWrapper(file, _DUMP_BLOCK_BYTES), mimetype="application/gzip")
        response.content_length = size
        response.headers.update(attachment("dump.nt.gz"))
        response.set_etag(public.snapshot)
        try:
            response.make_conditional(request, accept_ranges=True, complete_length=size)
        except RequestedRangeNotSatisfiable:
            response.close()
            raise
        return stream.send(shared(response))


@blueprint.get("/sitemap.xml")
def sitemap() -> Response:
    with _public_view() as public:
        body = public.linked.sitemap_xml(public.totals().units, number_argument("page", least=1))
    return Response(body, mimetype="application/xml")


@blueprint.get("/robots.txt")
def robots() -> Response:
    """Keeps crawlers to the pages of things, away from endless listings and costly bytes."""
    costly = ("sparql", "find", "search", "login", "reconcile", "dump.nt.gz")
    costly += ("*/download", "*/preview", "print/*format=pdf", "questions/")
    lines = [
        "User-agent: *",
        *(f"Disallow: {request.script_root}/{each}" for each in costly),
        f"Sitemap: {view().base_url}/sitemap.xml\n",
    ]
    return Response("\n".join(lines), mimetype="text/plain")


@blueprint.route("/oai", methods=["GET", "POST"])
@csrf_exempt
def harvest() -> Response:
    arguments = [(name, value) for name, values in request.values.lists() for value in values]
    settings = catalogue().settings
    with ExitStack() as stack:
        public = stack.enter_context(_public_view())
        reply = public.linked.answer_harvester(settings, arguments, partial(_picture_links, public))
        if not reply.fonds:
            return shared(Response(reply.envelope, mimetype="text/xml"))

        def finding_aid(path: str) -> Iterator[bytes]:
            return export_description(public, "ead", path, name=settings.name).chunks

        with Stream() as stream:
            stream.reading(public)
            stack.pop_all()
            return stream.send(shared(Response(reply.filled(finding_aid), mimetype="text/xml")))


def _picture_links(public: View, path: str) -> list[str]:
    """A thumbnail of the first of a unit's own files that is shown, and its IIIF manifest."""
    gallery, settings = catalogue().gallery(public), catalogue().settings
    if not gallery.has_own_pictures(settings, path):
        return []
    rows = public.find(Filters(unit=path, own_files_only=True), limit=_FILES_TRIED).results
    first = list(gallery.documents(settings, rows))[:1]
    return [
        *(f"{public.iri('file', uuid)}/preview?size=thumbnail" for uuid in first),
        f"{public.base_url}/iiif/manifest/{quote(path)}",
    ]
