"""Each hit of a search as a page or JSON gives it: its title, its place and its address."""

from typing import Any, NamedTuple
from urllib.parse import urlencode

from flask_babel import gettext
from msgspec.structs import asdict

from ...graph.results.things import Hit
from ...graph.search.loosening import as_meant
from ..http.archive import own_repository, repository_name
from ..http.context import view
from .things import thing_url


class Result(NamedTuple):
    """A hit as the page shows it."""

    hit: Hit
    address: str
    #: In pieces, each with whether it matches.
    title: list[tuple[str, bool]]
    #: The titles of the units above it.
    place: list[str]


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
    return f"{address}?{query}" if hit.page else address
