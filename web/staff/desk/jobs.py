"""The pages that start an ingest, a prepare or an audit, follow it, and give its report."""

from flask import Blueprint, abort, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from flask_babel import gettext

from ....graph.staff.accounts import ADMIN
from ....graph.staff.job_log import KINDS
from ...http.context import desk, role_required, staff_required
from ...http.responses import paging, wants_json
from ...http.tables import table_download, wants_table, wants_workbook, workbook_download
from ...http.translation import translated
from .forms import acting
from .wording import job_outcome

blueprint = Blueprint("desk_jobs", __name__, url_prefix="/staff/jobs")

_COLUMNS = ("outcome", "subject", "detail", "package")
#: The outcomes that a report lists last.
_ROUTINE = ("added", "updated", "skipped")
_LARGEST_ID = 1 << 62


@blueprint.get("")
@staff_required
def index() -> ResponseReturnValue:
    page = paging(20)
    # Asked first, so that a job which ends meanwhile is not left on the page as running.
    started = desk().ordered_jobs()
    running = {job.kind: job for job in desk().running_jobs()}
    jobs, total = desk().latest_jobs(page.offset, page.limit), desk().count_jobs()
    if wants_json():
        return page.listing(total, jobs)
    return render_template(
        "desk/jobs.html",
        kinds=KINDS,
        busy=started | running.keys(),
        running=running,
        jobs=jobs,
        page=page,
        total=total,
    )


@blueprint.post("/start")
@role_required(ADMIN)
def start() -> ResponseReturnValue:
    """Orders a job. The form picks only its kind: it reads what the catalogue already knows."""
    if (kind := request.form.get("kind", "")) not in KINDS:
        abort(400, gettext("Choose the job to start."))
    acting().order_job(kind)
    return redirect(url_for("desk_jobs.index"), 303)


@blueprint.get(f"/<int(max={_LARGEST_ID}):number>")
@staff_required
def report(number: int) -> ResponseReturnValue:
    job, rows = desk().job_report(number)
    rows.sort(key=lambda row: row.outcome in _ROUTINE)
    outcomes = sorted({row.outcome for row in rows})
    if outcome := request.args.get("outcome"):
        rows = [row for row in rows if row.outcome == outcome]
    if wants_workbook():
        headings = [gettext("Outcome"), gettext("About"), gettext("Details"), gettext("AIP UUID")]
        worded = (
            (job_outcome(r.outcome), r.subject, translated(r.detail), r.package) for r in rows
        )
        return workbook_download(f"{job.kind}-{job.id}", headings, worded)
    if wants_table():
        cells = ([getattr(row, name) for name in _COLUMNS] for row in rows)
        return table_download(f"{job.kind}-{job.id}", _COLUMNS, cells)
    page = paging()
    if wants_json():
        objects = ({name: getattr(row, name) for name in _COLUMNS} for row in page.of(rows))
        return page.listing(len(rows), objects, job=job)
    return render_template("desk/job.html", job=job, rows=rows, outcomes=outcomes, page=page)
