"""The log as a workbook for people: in the archive's time, with titles, in their language."""

from collections.abc import Iterable
from datetime import datetime
from functools import cache

from flask import Response, request
from flask_babel import gettext, pgettext

from ....graph.access.journal import Entry
from ...http.context import catalogue
from ...http.tables import workbook_download
from .forms import page_of
from .wording import decision_detail, decision_name, via_name

#: The decisions whose detail is one or more targets.
_BETWEEN_THINGS = ("place", "merge", "undo-link")


def log_workbook(entries: Iterable[Entry]) -> Response:
    zone, page = catalogue().settings.zone, cache(page_of)

    def row(entry: Entry) -> tuple[object, ...]:
        title, address = page(entry.target) if entry.target else ("", "")
        if entry.detail and entry.action in _BETWEEN_THINGS:
            detail = ", ".join(page(each)[0] for each in entry.detail.split(", "))
        else:
            detail = decision_detail(entry)
        return (
            datetime.fromisoformat(entry.time).astimezone(zone),
            entry.author,
            via_name(entry.via),
            decision_name(entry.action),
            title,
            detail,
            entry.reason,
            address and request.host_url.rstrip("/") + address,
        )

    headings = [
        f"{gettext('When')} ({zone.key})",
        gettext("Who"),
        gettext("How"),
        gettext("Decision"),
        gettext("About"),
        gettext("Details"),
        gettext("Reason"),
        pgettext("column", "Address"),
    ]
    return workbook_download("decisions", headings, map(row, entries))
