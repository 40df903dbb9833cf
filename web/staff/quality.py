"""Serves the findings of each fonds, and the check of an uploaded sheet."""

from base64 import b64encode
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from flask import Blueprint, Response, abort, make_response, render_template, request
from flask_babel import gettext, pgettext
from msgspec.structs import replace

from ...graph import BadInput
from ...graph.reports import validation
from ...mappings.checks.findings import (
    CATALOGUE_COLUMNS,
    SHEET_COLUMNS,
    Finding,
    SummaryLine,
    topics,
)
from ...sources.errors import Message
from ..http.context import language, staff_required, view
from ..http.responses import csv_download, listing, paging, wants_json
from ..http.security import csrf_exempt
from ..http.tables import table_download, wants_table, wants_workbook

blueprint = Blueprint("quality", __name__)

_FONDS_A_PAGE = 20
_SHEET_FINDINGS_SHOWN = 1000


@blueprint.get("/findings")
@staff_required
def findings() -> Response | str:
    unit = request.args.get("unit", "").strip()
    if wants_table():
        return _table(_wanted(validation.validate(view(), unit)), CATALOGUE_COLUMNS)
    return _findings_of(unit) if unit else _overview()


@blueprint.route("/check", methods=["GET", "POST"])
@csrf_exempt
@staff_required
def check() -> Response | str:
    """Checks an uploaded sheet. Nothing is stored: the clean copy is embedded in the page."""
    if request.method != "POST":
        return render_template("quality/check.html")
    upload = request.files.get("sheet")
    if not upload:
        abort(400, gettext("Choose the sheet to check."))
    name = upload.filename or ""
    try:
        checked = validation.check_upload(view(), upload.read(), name)
    except BadInput as error:
        if wants_json():
            raise
        return make_response(render_template("quality/check.html", refusal=Message(error)), 400)
    if wants_json():
        return listing(len(checked.findings), _objects(checked.findings, SHEET_COLUMNS), None)
    if wants_table():
        return _table(checked.findings, SHEET_COLUMNS)
    return render_template(
        "quality/check.html",
        name=name,
        counts=Counter(finding.severity for finding in checked.findings),
        total=len(checked.findings),
        findings=validation.graver_first(checked.findings)[:_SHEET_FINDINGS_SHOWN],
        copy=b64encode(checked.copy).decode(),
    )


@blueprint.app_template_filter()
def finding_kind(kind: str) -> str:
    return {
        "profile": pgettext("finding", "Profile"),
        "conflict": pgettext("finding", "Conflict"),
        "drag-fill": pgettext("finding", "Dragged cell"),
        "missing-object": pgettext("finding", "Missing object"),
        "duplicate": pgettext("finding", "Duplicate"),
        "unplaced": pgettext("finding", "Unplaced"),
        "date": pgettext("finding", "Date"),
        "file": pgettext("finding", "Digital file"),
        "sheet": pgettext("finding", "Sheet"),
    }.get(kind, kind)


@blueprint.app_template_filter()
def finding_severity(severity: str) -> str:
    return {
        "error": pgettext("finding", "Error"),
        "warning": pgettext("finding", "Warning"),
        "note": pgettext("finding", "Note"),
    }.get(severity, severity)


def _overview() -> Response | str:
    """Lists the fonds with their findings; a large one is checked only on its own page."""
    fonds, page = validation.fonds(view()), paging(_FONDS_A_PAGE)
    rows = [
        (each, validation.report(view(), each.unit) if validation.is_small(view(), each) else None)
        for each in page.of(fonds)
    ]
    if wants_json():
        results = (
            {"unit": each.unit, "title": each.title, "findings": report and report.counts}
            for each, report in rows
        )
        return page.listing(len(fonds), results)
    return render_template("quality/overview.html", rows=rows, page=page, total=len(fonds))


def _findings_of(unit: str) -> Response | str:
    summary, page = view().summary(unit), paging()
    report = validation.report(view(), summary.unit)
    wanted = list(_wanted(report.findings))
    if wants_json():
        return page.listing(len(wanted), _objects(page.of(wanted), CATALOGUE_COLUMNS))
    if topic := request.args.get("topic"):
        lines = [SummaryLine(each.unit, topic, each, Counter([each.severity])) for each in wanted]
    else:
        lines = validation.summary(view(), wanted, summary.unit)
    shown = page.of(lines)
    paths = {path for line in shown for path in (line.fonds, line.example.unit)}
    return render_template(
        "quality/findings.html",
        unit=summary,
        report=report,
        kinds=Counter(finding.kind for finding in report.findings),
        lines=shown,
        places={path: view().summary(path) for path in paths},
        page=page,
        total=len(lines),
    )


def _wanted(found: Iterable[Finding]) -> Iterator[Finding]:
    kind, severity = request.args.get("kind", ""), request.args.get("severity", "")
    kept = (each for each in found if kind in ("", each.kind) and severity in ("", each.severity))
    if wanted := request.args.get("topic"):
        return (part for each in kept for topic, part in topics(each) if topic == wanted)
    return kept


def _objects(found: Iterable[Finding], columns: Sequence[str]) -> list[dict[str, object]]:
    return [dict(zip(columns, each.cells(columns, language()), strict=True)) for each in found]


def _table(found: Iterable[Finding], columns: Sequence[str]) -> Response:
    spoken = language()
    if wants_workbook():
        worded = (
            replace(each, kind=finding_kind(each.kind), severity=finding_severity(each.severity))
            for each in found
        )
        return table_download("findings", columns, (each.cells(columns, spoken) for each in worded))
    rows = (finding.cells(columns, spoken) for finding in found)
    return csv_download("findings.csv", columns, rows, marked=True)
