"""The tree beside a unit's page: its fonds down to that unit, with other branches on demand."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from flask import Blueprint, render_template, request, url_for
from flask.typing import ResponseReturnValue

from ...graph.results.things import UnitSummary
from ..http.context import view
from ..http.responses import paging, wants_json
from .unit_lists import askable

blueprint = Blueprint("tree", __name__)

#: How many siblings the side tree shows at a time, and how many a unit's page lists.
BRANCH_SIZE = 20
LIST_SIZE = 100

_DEEPEST = 12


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
