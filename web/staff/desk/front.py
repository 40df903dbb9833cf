"""The staff's front page, which leads with what needs them, and the log of decisions."""

from datetime import date
from zoneinfo import ZoneInfo

from flask import Blueprint, abort, render_template, request
from flask.typing import ResponseReturnValue
from flask_babel import gettext

from ....graph.staff.accounts import ARCHIVIST
from ....graph.staff.attention import NOTICE_DAYS
from ....graph.staff.decision_log import COLUMNS, LogFilter
from ....mappings.values.paths import UNPLACED
from ...http.context import catalogue, desk, role_required, staff_required, view
from ...http.responses import json_response, paging, wants_json
from ...http.tables import table_download, wants_table, wants_workbook, workbook_download
from .subjects import subject_of
from .wording import decision_detail, decision_name, log_headings, via_name

blueprint = Blueprint("desk", __name__, url_prefix="/staff")

_ROWS_A_PAGE = 25
_GROUPS_SHOWN = 8


@blueprint.get("", strict_slashes=False)
@staff_required
def front() -> ResponseReturnValue:
    attention = desk().needing_attention(catalogue().settings)
    if wants_json():
        return json_response(attention)
    page = paging(_ROWS_A_PAGE, "unplaced")
    return render_template(
        "desk/front.html",
        attention=attention,
        unplaced=view().children(UNPLACED, offset=page.offset, limit=page.limit)
        if view().extent(UNPLACED).units
        else None,
        unplaced_page=page,
        running=desk().running_jobs(),
        groups=[each for each in attention.queue if each.can_release],
        groups_shown=_GROUPS_SHOWN,
        ending_page=paging(_ROWS_A_PAGE, "ending"),
        notice_days=NOTICE_DAYS,
    )


@blueprint.get("/log")
@role_required(ARCHIVIST)
def log() -> ResponseReturnValue:
    target = request.args.get("target", "").strip()
    wanted = LogFilter(
        author=request.args.get("author", ""),
        action=request.args.get("action", ""),
        target=target and subject_of(target).id,
        first_day=_day("from"),
        last_day=_day("to"),
    )
    found = desk().log(wanted, ZoneInfo(catalogue().settings.time_zone))
    if wants_workbook():
        rows = (
            (
                e.time,
                e.author,
                via_name(e.via),
                decision_name(e.action),
                e.target,
                decision_detail(e),
                e.reason,
            )
            for e in found.entries()
        )
        return workbook_download("decisions", log_headings(), rows)
    if wants_table():
        rows = ([getattr(each, name) for name in COLUMNS] for each in found.entries())
        return table_download("decisions", COLUMNS, rows)
    page = paging(50)
    entries, total = list(found.entries(page.offset, page.limit)), found.count()
    if wants_json():
        return page.listing(total, ({name: getattr(e, name) for name in COLUMNS} for e in entries))
    return render_template("desk/log.html", log=found, entries=entries, page=page, total=total)


def _day(name: str) -> date | None:
    typed = request.args.get(name, "").strip()
    try:
        return date.fromisoformat(typed) if typed else None
    except ValueError:
        abort(400, gettext("Write a day as 2031-12-31."))
