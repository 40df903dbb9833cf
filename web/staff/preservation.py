"""For staff: the preservation dashboard, and the history on the pages of files and packages."""

from datetime import date
from typing import NamedTuple

from flask import Blueprint, render_template
from flask.typing import ResponseReturnValue
from flask_babel import format_date, pgettext

from ...graph.reading.overview import Share
from ..http.context import catalogue, desk, staff_required, view
from ..http.responses import json_response, paging, wants_json

blueprint = Blueprint("preservation", __name__)

#: The key of the share that stands for all those not shown.
OTHERS = "\0others"

_BARS = 12
_MONTHS = 60


class Growth(NamedTuple):
    """One month, with what was added in it and the total at its end."""

    month: str
    added: Share
    total: Share


@blueprint.get("/dashboard")
@staff_required
def dashboard() -> ResponseReturnValue:
    page = paging(25)
    figures = desk().overview(catalogue().settings.zone.key)
    rejected = desk().rejected(page.offset, page.limit)
    if wants_json():
        return json_response({"totals": view().totals(), "figures": figures, "rejected": rejected})
    fonds = leading(figures.fonds)
    return render_template(
        "preservation/dashboard.html",
        totals=view().totals(),
        figures=figures,
        fonds=fonds,
        units=desk().units_of(fonds),
        formats=leading(figures.formats),
        growth=growth(figures.months),
        rejected=rejected,
        page=page,
        percent=percent,
        OTHERS=OTHERS,
    )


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
        "modification": pgettext("event", "Replacement"),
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


def leading(shares: list[Share]) -> list[Share]:
    """The first few shares, then one for the rest."""
    if len(shares) <= _BARS:
        return shares
    return [*shares[: _BARS - 1], _sum(OTHERS, shares[_BARS - 1 :])]


def growth(shares: list[Share]) -> list[Growth]:
    """Growth in each recent month, idle ones too, on top of all earlier and undated files."""
    dated = {_ordinal(share.key): share for share in shares if share.key}
    if not dated:
        return []
    first = max(min(dated), max(dated) - _MONTHS + 1)
    total = _sum("", [share for share in shares if not share.key or _ordinal(share.key) < first])
    months = []
    for ordinal in range(first, max(dated) + 1):
        month = f"{ordinal // 12:04}-{ordinal % 12 + 1:02}"
        added = dated.get(ordinal, Share(month, 0, 0))
        total = _sum(month, [total, added])
        months.append(Growth(month, added, total))
    return months


def percent(part: float, whole: float) -> str:
    """`part` as a percentage of `whole`, written as an SVG length."""
    return f"{100 * part / whole if whole else 0:.2f}%"


def _ordinal(month: str) -> int:
    return int(month[:4]) * 12 + int(month[5:]) - 1


def _sum(key: str, shares: list[Share]) -> Share:
    return Share(key, sum(each.files for each in shares), sum(each.bytes for each in shares))
