"""The finder: a filter for each level, offering what exists under those above, and the files."""

from collections import defaultdict
from dataclasses import dataclass

from flask import Blueprint, Response, abort, render_template, request
from flask.typing import ResponseReturnValue
from flask_babel import gettext, pgettext

from ...graph import Filters
from ...graph.reading.scope import FINDER_LEVELS
from ...graph.results.things import Choices, FileRow
from ...mappings.tree.finder_levels import UNSTATED, level_and_depth
from ...mappings.values.text import slug
from ...mappings.values.tokens import is_token
from ..http.context import view
from ..http.responses import address_with, number_argument, paging, wants_json
from ..http.tables import table_download, wants_table
from ..http.wording import level_name, unit_title

blueprint = Blueprint("finder", __name__)
blueprint.add_app_template_test(is_token, "token")

#: The filters whose parameters are just their names. Any other level's is like `level.folder`.
_PLAIN = ("package", *FINDER_LEVELS, "object")
_OTHER_LEVEL = "level."
_MOST_OTHER_LEVELS = 30
_TABLE_COLUMNS = FileRow.__struct_fields__[: FileRow.__struct_fields__.index("checksum") + 1]


@dataclass(frozen=True)
class Control:
    """One filter, as the form shows it."""

    name: str
    label: str
    value: str
    choices: Choices
    #: The parameters of the filters below it.
    below: list[str]

    @property
    def is_absent(self) -> bool:
        return not (self.value or self.choices.options or self.choices.more)

    @property
    def title(self) -> str:
        """The title of the option that was typed or picked."""
        typed = slug(self.value)
        for spelling in (typed, typed.lstrip("0")):
            for option in self.choices.options:
                if slug(option.value) == spelling:
                    return option.title
        return ""

    def url(self, value: str | None) -> str:
        """The address that sets this filter to `value`, and clears the filters below it."""
        return address_with(**dict.fromkeys((*self.below, "page")) | {self.name: value})


@blueprint.get("/find")
def find() -> ResponseReturnValue:
    filters = Filters(
        **{name: _typed(name) for name in ("unit", "package", "text", *FINDER_LEVELS)},  # type: ignore[arg-type]
        levels=_other_levels(),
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
        places=_places_of_namesakes(found.results),
        page=page,
        sorting=(sort, descending),
    )


def _typed(name: str) -> str:
    return request.args.get(name, "").strip()


def _other_levels() -> tuple[tuple[str, str], ...]:
    given = [name for name in request.args if name.startswith(_OTHER_LEVEL) and _typed(name)]
    if len(given) > _MOST_OTHER_LEVELS:
        abort(400, gettext("The finder takes up to %(count)s levels.", count=_MOST_OTHER_LEVELS))
    levels = {name.removeprefix(_OTHER_LEVEL): _typed(name) for name in given}
    return tuple((level, typed) for level, typed in levels.items() if level not in _PLAIN)


def _controls(filters: Filters) -> list[Control]:
    offered, levels = view().choices(filters), view().searching.finder_levels()
    names = [key if key in _PLAIN else _OTHER_LEVEL + key for key in offered]
    controls = []
    for number, (key, name) in enumerate(zip(offered, names, strict=True)):
        below = names[number + 1 :] if number else []
        control = Control(name, _label(key, levels.tops), _typed(name), offered[key], below)
        if key in ("package", "object") or key in levels.fixed or not control.is_absent:
            controls.append(control)
    return controls


def _label(key: str, tops: list[str]) -> str:
    level, depth = level_and_depth(key)
    if key == "package":
        return gettext("AIP UUID")
    if key == "fonds" and tops:
        return " / ".join(map(level_name, tops))
    if level == UNSTATED:
        name = pgettext("level", "Part")
    else:
        name = level_name("digital-object" if key == "object" else level)
    return name if depth == 1 else gettext("%(level)s, level %(depth)s", level=name, depth=depth)


def _next_to_offer(controls: list[Control]) -> Control | None:
    """The first level below the last choice that is not absent."""
    start = max((index + 1 for index, each in enumerate(controls) if each.value), default=0)
    return next((each for each in controls[start:] if each.choices.options), None)


def _places_of_namesakes(rows: list[FileRow]) -> dict[str, str]:
    """By file UUID, the unit's title where that is all that tells two rows apart."""
    units = defaultdict(set)
    for row in rows:
        units[row.file, row.folder, row.package_uuid].add(row.unit)
    alike = [row for row in rows if len(units[row.file, row.folder, row.package_uuid]) > 1]
    summaries = view().browsing.summaries({row.unit for row in alike}) if alike else ()
    titles = {each.unit: unit_title(each) for each in summaries}
    return {row.file_uuid: titles[row.unit] for row in alike}


def _as_table(filters: Filters, sort: str, descending: bool) -> Response:
    found = view().find_all(filters, sort=sort, descending=descending)
    rows = ([getattr(row, name) for name in _TABLE_COLUMNS] for row in found)
    return table_download("files", _TABLE_COLUMNS, rows)
