"""The list of what has no place, the placing of many at once, and its undoing."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import msgspec
from flask import Blueprint, Response, redirect, request, url_for
from flask.typing import ResponseReturnValue
from flask_babel import gettext, pgettext

from ....graph import BadInput, BadRows, Page, Proposal, Suggestion
from ....graph.staff.accounts import ARCHIVIST
from ....graph.staff.editing.uploading import MAX_UPLOAD_BYTES
from ....graph.staff.placing.table import (
    COLUMNS,
    Table,
    as_csv,
    as_workbook,
    parse_table,
    rows_of,
)
from ....sources.limits import MEBIBYTE
from ...http.context import catalogue, desk, role_required
from ...http.responses import attachment, paging, wants_json
from ...http.tables import WORKBOOK, column_heading, wants_table, wants_workbook
from ...http.translation import translated
from .forms import acting, form_page, refusable, refuse, typed_reason

blueprint = Blueprint("desk_placing", __name__, url_prefix="/staff/placing")

_PACKAGES_A_PAGE = 25
_FILES_OF_A_PACKAGE = 20
_UNITS_FOUND = 8
_LONGEST_SEARCH = 300
_ROWS_SHOWN = 1000
#: Stands for a thing's UUID in the names of the fields that concern the whole page.
_ALL = "all"


class _Entry(NamedTuple):
    """A proposal as the form has it."""

    proposal: Proposal
    chosen: str
    #: The suggestions, what a search found, and any other unit that is chosen.
    options: list[Suggestion]
    words: str
    found: Page[Suggestion] | None
    #: How many more files of its package the page leaves out.
    left_out: int


@blueprint.url_value_preprocessor
def _allow_long_forms(*_: object) -> None:
    """A preview carries its whole table in one field."""
    request.max_form_memory_size = request.max_content_length


@blueprint.route("", methods=["GET", "POST"])
@role_required(ARCHIVIST)
def index() -> ResponseReturnValue:
    """Serves the list. Each search resends its form, so that no choice is lost."""
    uuids = desk().unplaced(request.args.get("name", ""))
    if wants_table():
        return _download(desk().proposals(uuids))
    if wants_json():
        page = paging(_PACKAGES_A_PAGE)
        return page.listing(len(uuids), desk().proposals(page.of(uuids)))
    form = request.form
    with refusable():
        if "filled" in form:
            pairs = [(each.uuid, each.unit) for each in desk().proposals(uuids) if each.unit]
            return _preview(_table_of(pairs, gettext("No suggestion is strong enough for that.")))
        # Words that were typed and not yet looked for would be lost.
        if "place" in form and all(_words(e) == form.get(f"sought-{e}") for e in _sent()):
            pairs = [(each, unit) for each in _sent() if (unit := form.get(f"unit-{each}"))]
            return _preview(_table_of(pairs, gettext("Choose a unit for at least one of them.")))
    return _list_page(uuids)


@blueprint.post("/table")
@role_required(ARCHIVIST)
def upload() -> ResponseReturnValue:
    with refusable():
        if not (sent := request.files.get("file")):
            raise BadInput(gettext("Choose the file to upload."))
        return _preview(parse_table(sent.read(), sent.filename or ""))
    return _list_page(desk().unplaced())


@blueprint.post("/confirm")
@role_required(ARCHIVIST)
def confirm() -> ResponseReturnValue:
    try:
        table = msgspec.json.decode(request.form.get("table", ""), type=Table)
    except msgspec.DecodeError:
        raise BadInput(gettext("Choose a unit for at least one of them.")) from None
    with refusable():
        plan = acting().place_many(table, reason=typed_reason(), expected=_confirmed())
        return redirect(url_for(".made", name=plan.name) if plan.name else url_for(".index"), 303)
    return _preview(table)


@blueprint.route("/made/<name>", methods=["GET", "POST"])
@role_required(ARCHIVIST)
def made(name: str) -> ResponseReturnValue:
    """Shows a placing. A first POST previews its undoing, and a second one confirms that."""
    placing, plan = desk().placing_named(name), None
    if "confirmed" in request.form:
        with refusable():
            acting().undo_placing(placing.name, reason=typed_reason(), expected=_confirmed())
            return redirect(url_for(".made", name=placing.name), 303)
    if request.method == "POST" and not placing.undone:
        plan = catalogue().undo_placing(placing.name, dry_run=True)
    page = paging()
    moves = [] if plan else desk().placed_by(placing.name, page.offset, page.limit)
    if wants_json() and request.method != "POST":
        return page.listing(placing.moved, moves, placing=placing)
    values = {"plan": plan, "moves": moves, "page": page, "most": _ROWS_SHOWN}
    return form_page("desk/placing_made.html", placing=placing, **values)


def _confirmed() -> str:
    """The digest of the plan that was shown. Without one, no plan matches."""
    return request.form.get("confirmed") or "-"


def _sent() -> Iterator[str]:
    """The things that the sent form listed, and `_ALL`."""
    return (key.removeprefix("sought-") for key in request.form if key.startswith("sought-"))


def _words(uuid: str) -> str:
    return " ".join(request.form.get(f"find-{uuid}", "").split())[:_LONGEST_SEARCH]


def _table_of(pairs: list[tuple[str, str]], if_empty: str) -> Table:
    if not pairs:
        raise BadInput(if_empty)
    return Table.of(pairs)


def _preview(table: Table) -> ResponseReturnValue:
    plan, faults = None, []
    try:
        plan = catalogue().place_many(table, dry_run=True)
    except BadRows as error:
        refuse(gettext("Nothing was placed. Mend these rows, and send the table again."))
        faults = error.faults
    carried = msgspec.json.encode(Table(table.wishes, table.name, table.skipped)).decode()
    values = {"plan": plan, "faults": faults, "table": carried, "most": _ROWS_SHOWN}
    return form_page("desk/placing_plan.html", **values)


def _list_page(uuids: list[str]) -> ResponseReturnValue:
    page, entries = paging(_PACKAGES_A_PAGE), []
    for _, group in groupby(desk().proposals(page.of(uuids)), key=lambda each: each.package):
        proposals = list(group)
        *first, last = proposals[:_FILES_OF_A_PACKAGE]
        left_out = len(proposals) - len(first) - 1
        entries += [*(_entry(each, 0) for each in first), _entry(last, left_out)]
    return form_page(
        "desk/placing.html",
        entries=entries,
        page=page,
        total=len(uuids),
        words=_words(_ALL),
        found=_found(_ALL),
        placings=desk().placings()[:_PACKAGES_A_PAGE],
        most_bytes=MAX_UPLOAD_BYTES,
        limit=MAX_UPLOAD_BYTES // MEBIBYTE,
    )


def _entry(proposal: Proposal, left_out: int) -> _Entry:
    chosen = request.form.get(f"unit-{proposal.uuid}", proposal.unit) or request.form.get(_ALL, "")
    found = _found(proposal.uuid)
    options: dict[str, Suggestion] = {}
    for each in (
        *proposal.suggestions,
        *(found.results if found else ()),
        *desk().offers([chosen]),
    ):
        options.setdefault(each.summary.unit, each)
    return _Entry(proposal, chosen, list(options.values()), _words(proposal.uuid), found, left_out)


def _found(uuid: str) -> Page[Suggestion] | None:
    return desk().units_found(words, _UNITS_FOUND) if (words := _words(uuid)) else None


def _download(proposals: list[Proposal]) -> Response:
    names = {"suggestion": pgettext("column", "Suggestion"), "evidence": gettext("Evidence")}
    parts = (column.partition("_") for column in COLUMNS)
    headings = [f"{names.get(name) or column_heading(name)} {n}".strip() for name, _, n in parts]
    rows = rows_of(proposals, translated)
    if wants_workbook():
        body, kind, name = as_workbook(headings, rows), WORKBOOK, "proposals.xlsx"
    else:
        body, kind, name = as_csv(headings, rows), "text/csv", "proposals.csv"
    return Response(body, mimetype=kind, headers=attachment(name))
