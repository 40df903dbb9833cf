"""The one search box: an identifier goes straight to its thing, and words are searched for."""

from typing import Any, NamedTuple
from urllib.parse import quote, urlencode

from flask import Blueprint, Response, abort, redirect, render_template, request
from flask.typing import ResponseReturnValue
from flask_babel import gettext
from msgspec.structs import asdict, replace

from ...graph import Search
from ...graph.results.things import Hit, Match, SearchResults
from ...graph.search.facets import HEADINGS
from ...graph.search.loosening import as_meant, composed
from ...graph.search.selection import FIELDS, SORTS
from ...graph.search.suggestions import Suggestion
from ..http.archive import own_repository, repository_name
from ..http.context import site_linker, view
from ..http.responses import (
    address_with,
    every_result,
    listing,
    number_argument,
    paging,
    wants_json,
)
from ..http.tables import table_download, wants_table
from . import search_filters
from .pasted import own_page
from .search_filters import PARAMETERS
from .texts import checked_query
from .things import answer_with, list_matches, thing_url

blueprint = Blueprint("search", __name__)

_HEADINGS_SHOWN = 6
_TABLE_COLUMNS = ("title", "identifier", "level", "first", "last", "unit", "file_uuid")
#: What stays when the words change.
_KEPT = (*PARAMETERS.values(), "from_year", "to_year", "unit", "field", "pictures", "sort", "view")
#: The boxes of the advanced form.
_BOXES = ("all", "any", "phrase", "none")
_VALUES_A_PAGE = 200


class Result(NamedTuple):
    """A hit as the page shows it."""

    hit: Hit
    address: str
    #: In pieces, each with whether it matches.
    title: list[tuple[str, bool]]
    #: The titles of the units above it.
    place: list[str]


@blueprint.get("/search")
def search() -> ResponseReturnValue:
    if any(box in request.args for box in _BOXES):
        words = composed(*(checked_query(request.args.get(box, "")) for box in _BOXES))
        field = request.args.get("field") or None
        return redirect(address_with(q=words, field=field, **dict.fromkeys(_BOXES)))
    is_page = not (wants_json() or wants_table())
    if is_page and (address := own_page(request.args.get("q", ""), {})):
        return redirect(address)
    is_grid = request.args.get("view") == "grid"
    wanted, page = _wanted(), paging(100 if wants_json() else 24 if is_grid else 20)
    if wants_table():
        return _as_table(wanted)
    if "facet" in request.args:
        return _whole_facet(wanted, request.args["facet"])
    is_plain = wanted.words and wanted == Search(words=wanted.words, sort=wanted.sort)
    found = view().search(wanted, offset=page.offset, limit=page.limit)
    matches, is_certain = _identified(wanted.words, found) if is_plain else ([], False)
    if is_certain:
        return list_matches(matches) if wants_json() else answer_with(matches)
    shows_headings = is_plain and page.number == 1
    named = (
        view().searching.matching_headings(wanted.words, _HEADINGS_SHOWN) if shows_headings else []
    )
    headings = list(map(_suggestion_as_json, named))
    if wants_json():
        return page.listing(
            found.total,
            (for_json(hit, wanted.words) for hit in found.results),
            facets=found.facets,
            suggestion=found.suggestion or None,
            headings=headings,
            cut_facets=found.cut_facets,
        )
    is_dead_end = not found.total
    unfiltered = Search(words=wanted.words, sort=wanted.sort)
    return render_template(
        "search/results.html",
        wanted=wanted,
        is_blank=wanted == Search(sort=wanted.sort, field=wanted.field),
        is_grid=is_grid,
        found=found,
        results=for_page(found.results, wanted.words),
        other_searches=view().searching.other_searches(wanted)
        if is_dead_end and not found.suggestion
        else [],
        matches=matches,
        headings=headings,
        facets=search_filters.facet_links(wanted, found),
        bars=search_filters.date_bars(wanted, found),
        applied=search_filters.applied(wanted, found),
        fields=search_filters.field_names(),
        kept={name: request.args[name] for name in _KEPT if request.args.get(name)},
        finds_more=is_dead_end and wanted != unfiltered and view().searching.finds(unfiltered),
        page=page,
    )


@blueprint.get("/suggest")
def suggest() -> ResponseReturnValue:
    words = checked_query(request.args.get("q", ""))
    found = list(map(_suggestion_as_json, view().searching.suggestions(words)))
    if wants_json() or "text/html" not in request.accept_mimetypes.values():
        return listing(len(found), found, None)
    return render_template("search/suggestions.html", words=words, suggestions=found)


@blueprint.get("/timeline")
def timeline() -> ResponseReturnValue:
    decades = view().searching.decades()
    if wants_json():
        return listing(len(decades), decades, None)
    centuries = search_filters.by_century(decades)
    return render_template("search/timeline.html", centuries=centuries)


def _whole_facet(wanted: Search, kind: str) -> ResponseReturnValue:
    if kind not in PARAMETERS or kind == "decade":
        abort(404)
    values, page = view().searching.facet_values(wanted, kind), paging(_VALUES_A_PAGE)
    if wants_json():
        return page.listing(len(values), page.of(values))
    links = search_filters.option_links(wanted, kind, page.of(values))
    return render_template(
        "search/facet.html", kind=kind, links=links, page=page, total=len(values)
    )


def _identified(words: str, found: SearchResults) -> tuple[list[Match], bool]:
    """The things that the words identify, and whether to go to them instead of showing hits."""
    # Some source may use "1950" or "Cartas" as an identifier; that must not hide the search.
    is_word = bool(found.total) and (words.isdigit() or words.isalpha())
    if matches := view().searching.resolve_whole(words):
        return matches, not is_word
    matches = view().searching.resolve_part(words)
    hits = {hit.file_uuid for hit in found.results if not hit.page}
    adds_nothing = not is_word and len(hits) == found.total and hits <= {m.id for m in matches}
    return matches, bool(matches) and (not found.total if wants_json() else adds_nothing)


def _as_table(wanted: Search) -> Response:
    held, link = view(), site_linker()

    def row(hit: Hit) -> list[str]:
        address = link(held.iri(hit.kind, hit.file_uuid or hit.unit))
        address += f"?page={hit.page}" if hit.page else ""
        address += "" if hit.seconds is None else f"&t={hit.seconds}"
        return [*(getattr(hit, name) for name in _TABLE_COLUMNS), address]

    hits = every_result(
        lambda offset, limit: held.search(wanted, offset=offset, limit=limit, count_up_to=0).results
    )
    return table_download("results", (*_TABLE_COLUMNS, "address"), map(row, hits))


def _wanted() -> Search:
    first, last = number_argument("from_year"), number_argument("to_year")
    if first is not None and last is not None and first > last:
        first, last = last, first
    wanted = Search(
        words=checked_query(request.args.get("q", "")),
        from_year=first,
        to_year=last,
        unit=request.args.get("unit", "").strip(),
        pictures=bool(number_argument("pictures")),
        sort=request.args.get("sort") or Search().sort,
        field=request.args.get("field", ""),
    )
    if wanted.field not in FIELDS:
        abort(400, gettext("The field is one of: %(fields)s.", fields=", ".join(FIELDS[1:])))
    if wanted.sort not in SORTS:
        abort(400, gettext("The order of results is one of: %(sorts)s.", sorts=", ".join(SORTS)))
    chosen = {facet: request.args.get(name, "") for facet, name in PARAMETERS.items()}
    # A link may name a heading by an address that it has left.
    chosen |= {each: view().headings.identify(chosen[each]) for each in HEADINGS if chosen[each]}
    return replace(wanted, **chosen)


def _suggestion_as_json(each: Suggestion) -> dict[str, str]:
    is_heading = each.kind not in ("unit", "file")
    url = quote(f"{request.script_root}/{each.id}") if is_heading else thing_url(each.kind, each.id)
    return asdict(each) | {"url": url}


def for_page(hits: list[Hit], words: str) -> list[Result]:
    """Hits for the page. An untitled file takes its unit's title, unless its own name matched."""
    untitled = {hit.unit for hit in hits if _is_bare_file(hit)}
    titles = {each.unit: each.title for each in view().browsing.summaries(untitled)}
    own = own_repository()

    def result(hit: Hit) -> Result:
        # The archive's own name would open nearly every line.
        title, place = hit.title_pieces, hit.ancestors[hit.unit.startswith(f"{own}/") :]
        if _is_bare_file(hit) and titles.get(hit.unit):
            title, place = [(titles[hit.unit], False)], place[:-1]
        elif not hit.title:
            title = [(repository_name(hit.unit) or hit.identifier or gettext("Untitled"), False)]
        return Result(hit, _address(hit, words), title, place)

    return list(map(result, hits))


def _is_bare_file(hit: Hit) -> bool:
    return bool(hit.file_name) and hit.title_pieces == [(hit.file_name, False)]


def for_json(hit: Hit, words: str) -> dict[str, Any]:
    fields = asdict(hit) | {"url": _address(hit, words)}
    top = hit.unit.partition("/")[0]
    if hit.ancestors and (name := repository_name(top)) and not view().summary(top).title:
        fields["ancestors"] = [name, *hit.ancestors[1:]]
    del fields["title_pieces"]
    return fields | {"snippet": "".join(text for text, _ in hit.snippet)}


def _address(hit: Hit, words: str) -> str:
    """A hit's URL. For a match in text, it opens the viewer at that page with the words marked."""
    address = thing_url(hit.kind, hit.file_uuid or hit.unit)
    query = urlencode({"page": hit.page, "q": as_meant(words)})
    query += "" if hit.seconds is None else f"&t={hit.seconds}"
    return f"{address}?{query}" if hit.page else address
