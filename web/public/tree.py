"""Lists of units, with their dates, boxes and pictures, and the tree beside a unit's page."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from flask import Blueprint, abort, render_template, request, url_for
from flask.typing import ResponseReturnValue
from flask_babel import gettext

from ...graph import Search
from ...graph.reading.browsing import contents
from ...graph.reading.browsing.references import ABOVE_THE_FONDS, is_call_number
from ...graph.results.things import Page, UnitSummary
from ...graph.search.loosening import with_prefixes
from ..http.context import catalogue, gallery, view
from ..http.responses import Paging, paging, wants_json
from ..http.wording import years
from .texts import checked_query

blueprint = Blueprint("tree", __name__)
blueprint.add_app_template_test(is_call_number, "call_number")

#: How many siblings the side tree shows at a time, and how many a unit's page lists.
BRANCH_SIZE = 20
LIST_SIZE = 100

_DEEPEST = 12
_LONGEST_DATE = 40


@dataclass(frozen=True)
class Branch:
    """One page of the children of `parent`."""

    parent: str
    number: int
    total: int
    units: list[UnitSummary]

    @property
    def before(self) -> int:
        return (self.number - 1) * BRANCH_SIZE

    @property
    def after(self) -> int:
        return max(0, self.total - self.before - len(self.units))

    def list_url(self, number: int) -> str:
        """Where a browser without JavaScript finds that page's units."""
        page = (number - 1) * BRANCH_SIZE // LIST_SIZE + 1
        if not self.parent:
            return url_for("home.home", page=page)
        return url_for("things.unit", path=self.parent, page=page, _anchor="units")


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
    #: The words with which a search finds something at any level; "" if none do.
    wider: str


def open_branches(lineage: Sequence[UnitSummary]) -> dict[str, Branch]:
    """By parent, from the fonds down: the pages that hold a unit, its ancestors and children."""
    top, *below = list(filter(askable, lineage))[-_DEEPEST:] or lineage[-1:]
    branches = {"": Branch("", 1, 1, [top])}
    for parent, unit in pairwise([top, *below]):
        is_paged = parent.children > BRANCH_SIZE
        number = view().position(unit.unit) // BRANCH_SIZE + 1 if is_paged else 1
        path, is_alone = parent.unit, parent.children == 1
        branches[path] = Branch(path, 1, 1, [unit]) if is_alone else _branch(path, number)
    if lineage[-1].children:
        branches[lineage[-1].unit] = _branch(lineage[-1].unit, 1)
    return branches


@blueprint.get("/tree")
def branch() -> ResponseReturnValue:
    """Serves a page of a unit's children, as JSON or as an HTML fragment for the side tree."""
    parent, page = request.args.get("unit", ""), paging(LIST_SIZE)
    if wants_json():
        found = view().children(parent, offset=page.offset, limit=page.limit)
        return page.listing(found.total, found.results)
    return render_template("branch.html", branch=_branch(parent, page.number))


def _branch(parent: str, number: int) -> Branch:
    found = view().children(parent, offset=(number - 1) * BRANCH_SIZE, limit=BRANCH_SIZE)
    return Branch(parent, number, found.total, found.results)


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
    wider = (Search(words=each, unit=parent) for each in (words, with_prefixes(words)) if words)
    offer = next(filter(view().searching.finds, wider), Search())
    return Contents(found, words, can_filter, offer.words)
