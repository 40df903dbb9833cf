"""The front page, the archive's logo, and the health check."""

from contextlib import suppress

from flask import Blueprint, Response, abort, render_template, send_from_directory
from flask.typing import ResponseReturnValue

from ...graph import FondsgraphError
from ...graph.results.things import Page, UnitSummary
from ..http import archive
from ..http.context import catalogue, gallery, is_staff, view
from ..http.responses import json_response, paging, wants_json
from .tree import contents_of

blueprint = Blueprint("home", __name__)

# With no more units than this at the top, the page also shows what is in each.
_FEW = 3
_SHOWN_OF_EACH = 24
_PICTURES = 9
#: How many pictures fill whole rows.
_FULL_ROWS = (9, 6, 4, 3, 2, 1, 0)


@blueprint.get("/")
def home() -> ResponseReturnValue:
    page, totals = paging(), view().totals()
    top = contents_of("", view().children(limit=0).total, page)
    if wants_json():
        return page.listing(top.found.total, top.found.results, totals=totals)
    opened = [] if top.words else _to_open(top.found)
    return render_template(
        "home.html",
        introduction=archive.introduction(),
        pictures=_pictures(),
        totals=totals,
        top=top,
        opened=[(each, view().children(each.unit, limit=_SHOWN_OF_EACH)) for each in opened],
        others=[each for each in top.found.results if each not in opened],
        page=page,
    )


@blueprint.app_template_global()
def has_headings(kind: str) -> bool:
    """Whether an index has entries. An error's page asks too, and must not fail for it."""
    with suppress(FondsgraphError):
        return view().headings.has_any(kind)
    return False


def _to_open(top: Page[UnitSummary]) -> list[UnitSummary]:
    """The top units whose children the front page lists; the archive's own is always first."""
    own = archive.own_repository()
    units = [each for each in top.results if top.total <= _FEW or each.unit == own]
    return sorted(units, key=lambda each: each.unit != own)


def _pictures() -> list[tuple[UnitSummary, str]]:
    """Units, each with the UUID of the file that stands for it."""
    covers = gallery().showcase(catalogue().settings, _PICTURES)
    count = next(each for each in _FULL_ROWS if each <= len(covers))
    return [(view().summary(each.unit), each.file_uuid) for each in covers[:count]]


@blueprint.get("/logo")
def logo() -> Response:
    if not catalogue().settings.logo:
        abort(404)
    path = catalogue().folder / catalogue().settings.logo
    return send_from_directory(path.parent, path.name, max_age=3600)


@blueprint.get("/healthz")
def health() -> Response:
    """200 while pages can be served. Only staff are told which check fails."""
    served = {"generation": view().generation, "snapshot": view().snapshot}
    found = catalogue().health()
    checks = {"checks": found.checks} if is_staff() else {}
    return json_response({"status": found.status, **served, **checks})
