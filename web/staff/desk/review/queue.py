"""The pages of the queue: all that waits or is held, by cause, and each group in full."""

from contextlib import suppress
from typing import NamedTuple

from flask import Blueprint, abort, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from .....graph import BadInput, NotFound, Page, Queued, QueueGroup, UnitSummary
from .....graph.access.closures import CONDITIONS
from .....graph.staff.accounts import ARCHIVIST
from .....graph.store.ledger import DESCRIPTION_KEY
from .....mappings.values.paths import UNPLACED
from ....http.context import desk, has_role, staff_required
from ....http.responses import paging, wants_json
from .causes import HOLDS
from .gains import Gain, gain_of

blueprint = Blueprint("desk_queue", __name__, url_prefix="/staff/queue")

_GROUPS_A_PAGE = 10
_THINGS_A_PAGE = 200
_UNITS_A_PAGE = 25

#: The most things of a group that the queue's own page lists.
GLANCE = 12


class Review(NamedTuple):
    group: QueueGroup
    members: Page[Queued]
    #: The targets among those that can be released without the rest.
    separable: set[str]
    #: None if this page does not offer to release the group.
    gain: Gain | None
    #: What is not in the group, but would open with it: units above and below, and derivatives.
    also: list[Queued]
    #: Whether it has been released, and that is still being published.
    is_released: bool


@blueprint.get("")
@staff_required
def index() -> ResponseReturnValue:
    groups = desk().groups()
    if wants_json():
        page = paging()
        return page.listing(len(groups), page.of(groups))
    page, waiting = paging(_GROUPS_A_PAGE), [each for each in groups if each.can_release]
    return render_template(
        "desk/queue.html",
        reviews=[_glance_at(each) for each in page.of(waiting)],
        kept=[each for each in groups if not each.can_release],
        page=page,
        total=len(waiting),
    )


@blueprint.get("/<path:name>")
@staff_required
def group(name: str) -> ResponseReturnValue:
    if not (found := desk().group_named(name)):
        if "released" not in request.args:
            abort(404)
        # The last of its things has just been released.
        return redirect(url_for(".index", released=request.args["released"]))
    if wants_json():
        page = paging()
        members = desk().members(found.name, page.offset, page.limit)
        return page.listing(members.total, members.results, group=found)
    return group_page(found)


def group_page(found: QueueGroup, refused: str = "") -> str:
    page = paging(_THINGS_A_PAGE)
    return render_template(
        "desk/group.html",
        review=_review_of(found, page.offset, page.limit),
        page=page,
        units=units_with_wording(found),
        units_page=paging(_UNITS_A_PAGE, "units_page"),
        refused=refused,
    )


def has_only_waiting() -> bool:
    """Whether the public's side is empty, and the queue has what would fill it."""
    if desk().has_public_units():
        return False
    return any(each.can_release for each in desk().groups())


def _review_of(group: QueueGroup, offset: int, limit: int) -> Review:
    return _review(group, desk().members(group.name, offset, limit), is_offered=True)


def _glance_at(group: QueueGroup) -> Review:
    """A group's short review for the queue's page, with a release only if all of it fits."""
    members = desk().members(group.name, 0, GLANCE)
    review = _review(group, members, is_offered=members.total <= GLANCE)
    return review._replace(gain=None, also=[]) if len(review.also) > GLANCE else review


def units_with_wording(group: QueueGroup) -> list[UnitSummary]:
    """The units that state a group's wording of access, and have files for which it still holds."""
    if group.kind != CONDITIONS:
        return []
    return desk().units_with_wording(group.name)


def _review(group: QueueGroup, members: Page[Queued], *, is_offered: bool) -> Review:
    is_released = desk().is_being_released(group.name)
    may_release = group.can_release and not is_released and has_role(ARCHIVIST)
    gain = None
    if may_release and is_offered:
        # The ledger may be a moment ahead of the generation that still lists the group.
        with suppress(BadInput, NotFound):
            gain = gain_of(desk().releasing(group.name))
    return Review(
        group,
        members,
        separable=_separable(group, members.results) if may_release else set(),
        gain=gain,
        also=_outside(group, members, gain.forecast.named) if gain else [],
        is_released=is_released,
    )


def _separable(group: QueueGroup, members: list[Queued]) -> set[str]:
    """The targets that can be released alone: no file held with its unit or under conditions."""
    packages = {each.package for each in members} - {""}
    targets = {e.target for e in members if not e.target.startswith(DESCRIPTION_KEY)} | packages
    if group.kind not in HOLDS:
        return packages if group.kind == CONDITIONS else targets
    own = {each.target for each in desk().holds() if each.group == group.name} & targets
    return own | {each.package for each in members if each.package and each.target in own}


def _outside(group: QueueGroup, members: Page[Queued], named: list[Queued]) -> list[Queued]:
    """What would open besides the group's own things; only units, if it fills several pages."""
    # An unplaced package is a unit too, whose name the list already has.
    packages = {f"{UNPLACED}/{each.package}": each.package_name for each in members.results}
    named = [each for each in named if packages.get(each.target) != each.title]
    if members.total == len(members.results):
        own = {each.target for each in members.results}
        return [each for each in named if each.target not in own]
    rows = desk().holds()
    own = {row.target for row in rows if row.group == group.name}
    return [each for each in named if each.kind == "unit" and each.target not in own]
