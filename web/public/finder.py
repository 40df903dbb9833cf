"""The finder: nine filters, each offering what exists under those above it, and the files."""

from dataclasses import dataclass

from flask import Blueprint, Response, abort, render_template, request
from flask.typing import ResponseReturnValue
from flask_babel import gettext

from ...graph import Filters
from ...graph.reading.scope import FINDER_LEVELS
from ...graph.results.things import Choices, FileRow
from ...mappings.values.tokens import is_token
from ..http.context import view
from ..http.responses import address_with, number_argument, paging, wants_json
from ..http.tables import table_download, wants_table
from ..http.wording import level_name

blueprint = Blueprint("finder", __name__)
blueprint.add_app_template_test(is_token, "token")

_CASCADE = (*FINDER_LEVELS, "object")
_TABLE_COLUMNS = FileRow.__struct_fields__[: FileRow.__struct_fields__.index("checksum") + 1]


@dataclass(frozen=True)
class Control:
    """One filter, as the form shows it."""

    name: str
    label: str
    value: str
    choices: Choices

    @property
    def is_absent(self) -> bool:
        return not (self.value or self.choices.options or self.choices.more)

    @property
    def title(self) -> str:
        """The title of the option that was typed or picked."""
        typed = self.value.casefold()
        for spelling in (typed, typed.lstrip("0")):
            for option in self.choices.options:
                if option.value.casefold() == spelling:
                    return option.title
        return ""

    def url(self, value: str | None) -> str:
        """The address that sets this filter to `value`, and clears the filters below it."""
        below = _CASCADE[_CASCADE.index(self.name) :] if self.name in _CASCADE else ()
        return address_with(**dict.fromkeys((*below, "page")) | {self.name: value})


@blueprint.get("/find")
def find() -> ResponseReturnValue:
    filters = Filters(
        **{name: _typed(name) for name in ("unit", "package", "text", *FINDER_LEVELS)},  # type: ignore[arg-type]
        object=number_argument("object"),
    )
    sort, order = _typed("sort") or "unit", _typed("order") or "asc"
    if order not in ("asc", "desc"):
        abort(400, gettext("The order is “asc” or “desc”."))
    descending = order == "desc"
    if wants_table():
        return _as_table(filters, sort, descending)
    page = paging(100 if wants_json() else 50)
    found = view().find(
        filters, sort=sort, descending=descending, offset=page.offset, limit=page.limit
    )
    if wants_json():
        return page.listing(found.total, found.results)
    controls = _controls(filters)
    return render_template(
        "finder.html",
        controls=controls,
        offered=_next_to_offer(controls[1:]),
        within=view().summary(filters.unit) if filters.unit else None,
        filters=filters,
        found=found,
        page=page,
        sorting=(sort, descending),
    )


def _typed(name: str) -> str:
    return request.args.get(name, "").strip()


def _controls(filters: Filters) -> list[Control]:
    labels = {"package": gettext("AIP UUID"), "object": level_name("digital-object")}
    return [
        Control(name, labels.get(name) or level_name(name), _typed(name), choices)
        for name, choices in view().choices(filters).items()
    ]


def _next_to_offer(controls: list[Control]) -> Control | None:
    """The first level below the last choice that is not absent."""
    start = max((index + 1 for index, each in enumerate(controls) if each.value), default=0)
    return next((each for each in controls[start:] if each.choices.options), None)


def _as_table(filters: Filters, sort: str, descending: bool) -> Response:
    found = view().find_all(filters, sort=sort, descending=descending)
    rows = ([getattr(row, name) for name in _TABLE_COLUMNS] for row in found)
    return table_download("files", _TABLE_COLUMNS, rows)
