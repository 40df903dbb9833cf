"""For staff: the preservation dashboard, and the history on the pages of files and packages."""

from datetime import date

from flask import Blueprint, render_template
from flask.typing import ResponseReturnValue
from flask_babel import format_date, pgettext

from ...graph.reading.timeline import Timeline
from ...graph.results.things import File, Package
from ..http.context import catalogue, staff_required, view
from ..http.responses import json_response, paging, wants_json
from ..http.topics import desk
from . import charts

blueprint = Blueprint("preservation", __name__)


@blueprint.get("/dashboard")
@staff_required
def dashboard() -> ResponseReturnValue:
    page = paging(25)
    figures = desk().overview(catalogue().settings.time_zone)
    rejected = desk().rejected(page.offset, page.limit)
    if wants_json():
        return json_response({"totals": view().totals(), "figures": figures, "rejected": rejected})
    fonds = charts.leading(figures.fonds)
    return render_template(
        "preservation/dashboard.html",
        totals=view().totals(),
        figures=figures,
        fonds=fonds,
        units=desk().units_of(fonds),
        formats=charts.leading(figures.formats),
        growth=charts.growth(figures.months),
        rejected=rejected,
        page=page,
        percent=charts.percent,
        OTHERS=charts.OTHERS,
    )


@blueprint.app_template_global()
def history_of(thing: File | Package) -> Timeline:
    return desk().timeline(thing)


@blueprint.app_template_filter()
def month_name(month: str) -> str:
    return format_date(date.fromisoformat(f"{month}-01"), "MMM y")


@blueprint.app_template_filter()
def event_name(kind: str) -> str:
    """A kind of event in the reader's language. An unknown kind keeps its source's words."""
    names = {
        "compression": pgettext("event", "Compression"),
        "creation": pgettext("event", "Creation"),
        "deletion": pgettext("event", "Deletion"),
        "filename change": pgettext("event", "Change of file name"),
        "name cleanup": pgettext("event", "Change of file name"),
        "fixity check": pgettext("event", "Fixity check"),
        "format identification": pgettext("event", "Format identification"),
        "ingestion": pgettext("event", "Ingestion"),
        "message digest calculation": pgettext("event", "Checksum calculation"),
        "normalization": pgettext("event", "Normalisation"),
        "registration": pgettext("event", "Registration"),
        "reingestion": pgettext("event", "Reingestion"),
        "replication": pgettext("event", "Replication"),
        "unpacking": pgettext("event", "Unpacking"),
        "validation": pgettext("event", "Validation"),
        "virus check": pgettext("event", "Virus check"),
        "": pgettext("event", "Event"),
    }
    return names.get(kind.lower()) or kind[:1].upper() + kind[1:]


@blueprint.app_template_filter()
def outcome_name(outcome: str) -> str:
    """What became of the sources of an ingest, or of the packages of an audit."""
    return {
        "added": pgettext("run", "added"),
        "updated": pgettext("run", "updated"),
        "unchanged": pgettext("run", "unchanged"),
        "skipped": pgettext("run", "skipped"),
        "rejected": pgettext("run", "rejected"),
        "removed": pgettext("run", "removed"),
        "passed": pgettext("run", "passed"),
        "failed": pgettext("run", "failed"),
        "not checked": pgettext("run", "not checked"),
        "out of time": pgettext("run", "out of time"),
        "checked recently": pgettext("run", "checked recently"),
        "without files": pgettext("run", "without files"),
    }.get(outcome, outcome)
