"""The pages of the queue: all that waits or is held, by cause, and each group in full."""

from flask import Blueprint, abort, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from .....graph import QueueGroup
from ....http.context import staff_required
from ....http.responses import paging, wants_json
from ....http.topics import desk
from .reviews import glance_at, review_of, units_with_wording

blueprint = Blueprint("desk_queue", __name__, url_prefix="/staff/queue")

_GROUPS_A_PAGE = 10
_THINGS_A_PAGE = 200
_UNITS_A_PAGE = 25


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
        reviews=[glance_at(each) for each in page.of(waiting)],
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
        review=review_of(found, page.offset, page.limit),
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
