"""Serves the RDF of units, packages and files, and the indexes and pages of headings."""

import math
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple
from urllib.parse import unquote

from flask import Blueprint, Response, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from ...graph import BadInput, NotFound
from ...graph.linked import documents, headings
from ...graph.linked.headings import Heading, Occurrence
from ...graph.linked.schema_org import embedded
from ...graph.reading.headings.listing import Companion
from ...graph.results.things import FieldValue, File, FileRow, Filters, Package, Unit, UnitSummary
from ...mappings.model.authorities import HISTORY
from ...mappings.model.roles import ROLES
from ..http.context import catalogue, cited_address, gallery, site_linker, view
from ..http.negotiation import alternates, rdf_form, rdf_response, with_validators
from ..http.responses import (
    address_with,
    every_result,
    listing,
    number_argument,
    paging,
    wants_json,
)
from ..http.tables import table_download, wants_table
from ..http.wording import web_address
from ..public.media import with_thumbnails
from ..public.things import by_other_identifier

blueprint = Blueprint("linked", __name__)
blueprint.add_app_template_global(alternates, "rdf_alternates")

_THINGS = ("things.unit", "things.package", "things.file", "linked.heading")
_INDEXES = ("agent", "subject", "place")
_OCCURRENCES_A_PAGE = 50
_ENTRIES_A_PAGE = 120
_LONGEST_START = 100

#: How many companions the drawing has room for.
_MOST_COMPANIONS = 12

_RELATED_MATERIAL = "fg:column-relatedResources"
_HISTORIES_TRIED = 3
_MOST_PICTURES = 8
_UNITS_TRIED = 16
_FILES_TRIED = 20
_RADIUS_X, _RADIUS_Y = 165, 150
_LABEL_GAP = 16
_THICKEST = 7


class History(NamedTuple):
    values: list[FieldValue]
    #: The unit whose description tells it, if no authority record does.
    source: Occurrence | None = None


class Picture(NamedTuple):
    """A file that stands for one of the units that name a heading."""

    use: Occurrence
    file_uuid: str


class Spoke(NamedTuple):
    """A companion's place in the drawing, whose centre is at 0, 0."""

    companion: Companion
    x: int
    y: int
    label_x: int
    #: SVG's `text-anchor`.
    anchor: str
    width: float


@blueprint.before_app_request
def follow_heading() -> ResponseReturnValue | None:
    """Redirects a heading's former address to it, or lists the namesakes that shared that."""
    if request.endpoint != "linked.heading" or request.method == "OPTIONS":
        return None
    address = "{kind}/{slug}".format_map(request.view_args or {})
    found = view().headings.candidates(address)
    if found in ([], [address]):
        return None
    if len(found) == 1:
        moved = heading_url(found[0]) + "".join(address_with().partition("?")[1:])
        # Staff may undo a merger, and browsers would keep this answer for good.
        return redirect(moved, 301), {"Cache-Control": "no-cache"}
    namesakes = sorted(view().headings.entries(found).values(), key=lambda each: each.dates)
    if wants_json():
        return listing(len(namesakes), namesakes, None)
    if form := rdf_form():
        return rdf_response(view().headings.pointers(address, found), form)
    return render_template("linked/namesakes.html", namesakes=namesakes)


@blueprint.before_app_request
def answer_in_rdf() -> ResponseReturnValue | None:
    """Stands in for a thing's page when RDF is asked for."""
    is_thing = request.endpoint in _THINGS and request.method != "OPTIONS"
    if not (is_thing and (form := rdf_form())):
        return None
    names = request.view_args or {}
    kind = names.get("kind") or str(request.endpoint).removeprefix("things.")
    identifier = names.get("path") or names.get("uuid") or names["slug"]
    number = number_argument("page", least=1) or 1
    try:
        subject = view().linked.subject_of(kind, str(identifier))
    except NotFound as absence:
        if "uuid" not in names:
            raise
        return by_other_identifier(kind, names["uuid"], absence)
    found = view().linked.document_page(subject, number)
    if not found.has_next:
        return rdf_response(found.triples, form)
    host, following = request.host_url.rstrip("/"), address_with(page=number + 1)
    link = documents.next_link(host + address_with(), host + following)
    response = rdf_response(list(dict.fromkeys([*found.triples, *link])), form)
    response.headers["Link"] = f'<{following}>; rel="next"'
    return response


@blueprint.after_app_request
def validate_things(response: Response) -> Response:
    return with_validators(response) if request.endpoint in _THINGS else response


@blueprint.app_template_global()
def schema_org(thing: Unit | Package | File | headings.Heading) -> dict[str, Any]:
    return embedded(view().mapping.vocabulary, thing)


@blueprint.get("/data")
def about() -> str:
    return render_template("linked/about.html")


@blueprint.app_template_global()
def heading_url(address: str) -> str:
    kind, _, slug = address.partition("/")
    return url_for("linked.heading", kind=kind, slug=slug)


@blueprint.get(f"/<any({', '.join(_INDEXES)}):kind>")
def index(kind: str) -> ResponseReturnValue:
    page = paging(_ENTRIES_A_PAGE)
    start = request.args.get("start", "").strip()[:_LONGEST_START]
    entries_at = partial(view().headings.alphabetical, kind, start)
    if wants_table():
        iri, link = view().iri, site_linker()
        rows = (
            (each.label, each.dates, link(iri(*each.address.split("/", 1))))
            for each in every_result(lambda offset, limit: entries_at(offset, limit).results)
        )
        return table_download(kind, ("name", "dates", "address"), rows)
    found = entries_at(page.offset, page.limit)
    if wants_json():
        return page.listing(found.total, found.results)
    return render_template(
        "linked/heading_index.html",
        kind=kind,
        kinds=_INDEXES,
        start=start,
        initials=view().headings.initials(kind),
        found=found,
        unused=view().headings.unused(found.results),
        page=page,
    )


@blueprint.get(f"/<any({', '.join(headings.KINDS)}):kind>/<slug>")
def heading(kind: str, slug: str) -> ResponseReturnValue:
    page = paging(_OCCURRENCES_A_PAGE)
    found, role = view().headings.heading(kind, slug), request.args.get("role", "")
    if role and role not in ROLES:
        raise BadInput("{0} is not a role; choose from {1}", role, ", ".join(ROLES))
    uses_at = partial(view().headings.occurrences, kind, slug, role=role)
    if wants_table():
        iri, link = view().iri, site_linker()
        rows = (
            _as_row(use, link(iri(use.kind, use.id)))
            for use in every_result(lambda offset, limit: uses_at(offset, limit).results)
        )
        columns = ("title", "identifier", "date", "roles", "address", "fonds")
        return table_download(slug, columns, rows)
    uses, counts = uses_at(page.offset, page.limit), view().headings.role_counts(found.address)
    companions = view().headings.companions(found.address, _MOST_COMPANIONS)
    if wants_json():
        return page.listing(
            uses.total, uses.results, heading=found, roles=counts, appears_with=companions
        )
    return render_template(
        "linked/heading.html",
        thing=found,
        group=kind,
        address=cited_address(kind, slug),
        history_property=HISTORY,
        history=_history_of(found),
        related_units=_related_units(found),
        namesakes=view().headings.namesakes(found.address, found.label),
        role=role,
        roles=[(name, view().headings.role_label(name), n) for name, n in counts.items()],
        uses=uses,
        page=page,
        pictures=_pictures_of(uses.results),
        spokes=_spokes(companions),
    )


def _as_row(use: Occurrence, address: str) -> tuple[str, ...]:
    fonds = (use.fonds.title or use.fonds.identifier) if use.fonds else ""
    return use.title, use.identifier, use.date, "; ".join(use.roles), address, fonds


def _related_units(heading: Heading) -> dict[str, UnitSummary]:
    """The units that an authority record gives as related material by code or address alone."""
    own, found = f"{view().base_url}/unit/", {}
    values = (
        v for each in heading.fields if each.property == _RELATED_MATERIAL for v in each.values
    )
    for value in values:
        # A bare number, or a code with a link to another site, may be anyone's.
        links = (text for _, text in value.details if web_address(text))
        if not value.text.isdecimal() and all(link.startswith(own) for link in links):
            with suppress(NotFound):
                found[value.text] = view().summary(unquote(value.text.removeprefix(own)))
    return found


def _history_of(heading: Heading) -> History:
    """A heading's history, from its authority record or one of the first units that it made."""
    if own := [v for field in heading.fields if field.property == HISTORY for v in field.values]:
        return History(own)
    group, _, slug = heading.address.partition("/")
    if group == "agent":
        for use in view().headings.occurrences(group, slug, 0, _HISTORIES_TRIED, "creator").results:
            values = (v for field in view().headings.own_fields(use.id) for v in field.values)
            if own := [value for value in values if value.history_of == heading.address]:
                return History(own, use)
    return History([])


def _pictures_of(uses: list[Occurrence]) -> list[Picture]:
    """A picture for each of the first units that name a heading, where the audience may see one."""
    units = [use for use in uses if use.kind == "unit"][:_UNITS_TRIED]
    pictures: dict[str, Picture] = {}
    # Each unit costs a reading of its packages' records, so no more are tried than needed.
    for use in units:
        if len(pictures) < _MOST_PICTURES and (uuid := _picture_of(use)):
            pictures.setdefault(uuid, Picture(use, uuid))
    return list(pictures.values())


def _spokes(companions: list[Companion]) -> list[Spoke]:
    """Places companions to the right and left by turns, so that each label has a line to itself."""
    most = max((each.units for each in companions), default=1)
    placed = []
    for position, companion in enumerate(companions):
        row, is_left = divmod(position, 2)
        rows = len(companions[is_left::2])
        height = (2 * row + 1) / rows - 1
        side = -1 if is_left else 1
        x = round(side * _RADIUS_X * math.sqrt(1 - height**2))
        y = round(height * _RADIUS_Y * min(1, rows / 4))
        width = round(1 + (_THICKEST - 1) * (companion.units - 1) / max(most - 1, 1), 1)
        anchor = "end" if is_left else "start"
        placed.append(Spoke(companion, x, y, x + side * _LABEL_GAP, anchor, width))
    return placed


def _picture_of(use: Occurrence) -> str:
    rows = _files_of(use)
    if not (rows or use.files):
        # A fonds or a series has no files of its own, and is pictured by one from below.
        return gallery().covers(catalogue().settings, [use.id]).get(use.id, "")
    shown = with_thumbnails(rows)
    return next((row.file_uuid for row in rows if row.file_uuid in shown), "")


def _files_of(use: Occurrence) -> list[FileRow]:
    """A unit's first files; if some of its files name the heading themselves, only those."""
    own = Filters(unit=use.id, own_files_only=True)
    rows = view().find(own, limit=_FILES_TRIED).results
    naming = {file.id for file in use.files}
    return [row for row in rows if not naming or row.file_uuid in naming]
