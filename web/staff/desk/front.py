"""The pages about the catalogue as a whole: what needs staff, the log, jobs, accounts, backups."""

from datetime import UTC, datetime

from flask import Blueprint, abort, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from flask_babel import gettext

from ....graph import BadInput, FondsgraphError
from ....graph.staff.accounts import ADMIN, ARCHIVIST, PASSWORD_LENGTHS, ROLES, account_name
from ....graph.staff.attention import NOTICE_DAYS
from ....graph.staff.decision_log import COLUMNS, LogFilter
from ....graph.staff.job_log import KINDS
from ....mappings.values.paths import UNPLACED
from ...http.context import (
    account,
    accounts,
    catalogue,
    close_view,
    desk,
    role_required,
    staff_required,
    view,
)
from ...http.responses import json_response, listing, paging, wants_json
from ...http.tables import table_download, wants_table, wants_workbook, workbook_download
from ...http.translation import translated
from .forms import (
    acting,
    actor,
    changed_since,
    form_page,
    is_confirmed,
    refusable,
    refuse,
    refuse_tokens,
    subject_of,
    typed_day,
    typed_reason,
)
from .log_workbook import log_workbook
from .wording import job_outcome

blueprint = Blueprint("desk", __name__, url_prefix="/staff")

_ROWS_A_PAGE = 25
_GROUPS_SHOWN = 8

_REPORT_COLUMNS = ("outcome", "subject", "detail", "package")
#: The outcomes that a report lists last.
_ROUTINE = ("added", "updated", "skipped")
_LARGEST_ID = 1 << 62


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
        if view().browsing.summaries([UNPLACED])
        else None,
        unplaced_page=page,
        running=desk().running_jobs(),
        groups=[each for each in attention.queue if each.can_release],
        groups_shown=_GROUPS_SHOWN,
        ending_page=paging(_ROWS_A_PAGE, "ending"),
        notice_days=NOTICE_DAYS,
    )


@blueprint.get("/losses")
@staff_required
def losses() -> ResponseReturnValue:
    page = paging(100)
    found = desk().losses(page.offset, page.limit)
    if wants_json() and request.method != "POST":
        return page.listing(found.total, found.results)
    return form_page("desk/losses.html", found=found, page=page, figures=_figures_of_losses())


@blueprint.post("/losses")
@role_required(ARCHIVIST)
def acknowledge() -> ResponseReturnValue:
    with refusable():
        uuids = request.form.getlist("uuid")
        if "confirmed" in request.form:
            uuids = [each.uuid for each in desk().losses().results]
            if not is_confirmed(_figures_of_losses()):
                raise changed_since()
        if not uuids:
            raise BadInput(gettext("Tick the losses to acknowledge."))
        acting().acknowledge(*uuids, reason=typed_reason())
        return redirect(url_for(".losses"), 303)
    return losses()


def _figures_of_losses() -> list[object]:
    """Their number and the latest, so that a yes to all covers none that came after the page."""
    found = desk().losses(0, 1)
    return [found.total, *(f"{each.since} {each.uuid}" for each in found.results)]


@blueprint.get("/log")
@role_required(ARCHIVIST)
def log() -> ResponseReturnValue:
    target = request.args.get("target", "").strip()
    wanted = LogFilter(
        author=request.args.get("author", ""),
        action=request.args.get("action", ""),
        target=target and subject_of(target).id,
        first_day=typed_day("from"),
        last_day=typed_day("to"),
    )
    found = desk().log(wanted, catalogue().settings.zone)
    if wants_workbook():
        return log_workbook(found.entries())
    if wants_table():
        rows = ([getattr(each, name) for name in COLUMNS] for each in found.entries())
        return table_download("decisions", COLUMNS, rows)
    page = paging(50)
    entries, total = list(found.entries(page.offset, page.limit)), found.count()
    if wants_json():
        return page.listing(total, ({name: getattr(e, name) for name in COLUMNS} for e in entries))
    return render_template("desk/log.html", log=found, entries=entries, page=page, total=total)


@blueprint.get("/jobs")
@staff_required
def list_jobs() -> ResponseReturnValue:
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


@blueprint.post("/jobs/start")
@role_required(ADMIN)
def start_job() -> ResponseReturnValue:
    """Orders a job. The form picks only its kind: it reads what the catalogue already knows."""
    if (kind := request.form.get("kind", "")) not in KINDS:
        abort(400, gettext("Choose the job to start."))
    acting().order_job(kind)
    return redirect(url_for(".list_jobs"), 303)


@blueprint.get(f"/jobs/<int(max={_LARGEST_ID}):number>")
@staff_required
def job_report(number: int) -> ResponseReturnValue:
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
        cells = ([getattr(row, name) for name in _REPORT_COLUMNS] for row in rows)
        return table_download(f"{job.kind}-{job.id}", _REPORT_COLUMNS, cells)
    page = paging()
    if wants_json():
        objects = ({name: getattr(r, name) for name in _REPORT_COLUMNS} for r in page.of(rows))
        return page.listing(len(rows), objects, job=job)
    return render_template("desk/job.html", job=job, rows=rows, outcomes=outcomes, page=page)


@blueprint.route("/accounts", methods=["GET", "POST"])
@role_required(ADMIN)
def manage_accounts() -> ResponseReturnValue:
    if request.form.get("change") == "remove":
        refuse_tokens()
        name = account_name(request.form.get("name", ""))
        if name != account() and accounts().role(name) and not is_confirmed([name]):
            return form_page("desk/remove_account.html", name=name)
    if request.method == "POST":
        with refusable():
            return redirect(url_for(".manage_accounts", changed=_change_account()), 303)
    every = accounts().all()
    if wants_json() and request.method != "POST":
        return listing(len(every), every, None)
    shown = {"accounts": every, "removed": accounts().removed(), "roles": ROLES}
    return form_page("desk/accounts.html", shortest=PASSWORD_LENGTHS.start, **shown)


def _change_account() -> str:
    """Makes the change to an account that the form asks for, and returns the account's name."""
    refuse_tokens()
    form = request.form
    name, change = account_name(form.get("name", "")), form.get("change")
    exists = bool(accounts().role(name))
    # So there is always an admin left.
    if change in ("role", "remove") and name == account():
        raise BadInput(gettext("Only another administrator can change or remove your account."))
    if change == "add" and exists:
        raise BadInput(gettext("There is already an account with this name."))
    if change == "add":
        accounts().add(name, form.get("password", ""), form.get("role", ""), actor())
    elif change == "password":
        accounts().set_password(name, form.get("password", ""), actor())
    elif change == "role":
        accounts().set_role(name, form.get("role", ""), actor())
    elif change == "remove":
        accounts().remove(name, actor())
    elif change == "admit":
        accounts().admit(name, actor())
    else:
        abort(400)
    return name


@blueprint.route("/restore", methods=["GET", "POST"])
@role_required(ADMIN)
def restore() -> ResponseReturnValue:
    """Makes a backup the catalogue in use."""
    made = desk().backup_made()
    if request.method == "POST" and made and not is_confirmed([made]):
        refuse(gettext("Tick the box to confirm that later decisions are lost."))
    elif request.method == "POST":
        if made:
            close_view()
            acting().restore()
        return redirect(url_for(".restore"), 303)
    # What was decided in the backup itself says nothing of how much it lacks.
    last = desk().last_decided_by(made)
    days = max(0, (datetime.now(UTC) - datetime.fromisoformat(last)).days) if last else 0
    return form_page("desk/restore.html", made=made, last=last, days=days)


def backup_made() -> str:
    """When this backup was made, for the banner; "" if it is no backup or cannot be read."""
    try:
        return desk().backup_made()
    except FondsgraphError:
        return ""
