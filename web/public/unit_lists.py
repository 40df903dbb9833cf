"""What a list of units shows beside each title: its dates, its box and folder, and a picture."""

from collections.abc import Sequence
from typing import NamedTuple

from flask import Blueprint, abort, request
from flask_babel import gettext

from ...graph.reading.browsing import contents
from ...graph.reading.browsing.references import is_call_number
from ...graph.results.things import Page, UnitSummary
from ..http.context import catalogue, gallery, view
from ..http.responses import Paging
from ..http.wording import years
from .texts import checked_query

blueprint = Blueprint("unit_lists", __name__)
blueprint.add_app_template_test(is_call_number, "call_number")

ABOVE_THE_FONDS = ("repository", "unplaced")

_LONGEST_DATE = 40


class Line(NamedTuple):
    """One unit in a list."""

    unit: UnitSummary
    containers: str
    #: The UUID of the file whose thumbnail stands for it; "" if there is none.
    cover: str


class Contents(NamedTuple):
    """One page of the units directly below one, as narrowed by the request's `filter`."""

    found: Page[UnitSummary]
    words: str
    #: Whether the list is short enough to be narrowed in place, and not by the search.
    can_filter: bool


@blueprint.app_template_global()
def list_lines(units: Sequence[UnitSummary]) -> list[Line]:
    containers = view().browsing.containers_of(units)
    pictures = gallery().covers(catalogue().settings, (each.unit for each in units if each.files))
    return [Line(each, containers[each.unit], pictures.get(each.unit, "")) for each in units]


@blueprint.app_template_filter()
def shown_dates(unit: UnitSummary) -> str:
    """A unit's date as the archivist wrote it, unless the years at and below it say more."""
    span = years(unit.first, unit.last)
    is_enough = len(unit.date) <= _LONGEST_DATE and all(y in unit.date for y in span.split("–"))
    return unit.date if unit.date and (is_enough or not span) else span


@blueprint.app_template_test()
def askable(unit: UnitSummary) -> bool:
    """Whether a unit is material that a reader could ask for, and not a level above the fonds."""
    return unit.level not in ABOVE_THE_FONDS


def contents_of(parent: str, total: int, page: Paging) -> Contents:
    """A page of the children of `parent`, of which there are `total`, narrowed by `?filter=`."""
    words = checked_query(request.args.get("filter", ""))
    can_filter = total <= contents.MOST_FILTERED
    if words and can_filter:
        found = view().browsing.children_with(parent, words, page.offset, page.limit)
    elif words:
        message = gettext("This list is too long to filter. Search within the unit instead.")
        abort(400, message)
    else:
        found = view().children(parent, offset=page.offset, limit=page.limit)
    return Contents(found, words, can_filter)
