"""The links that narrow a search or widen it again: facets, timelines, and the filters set."""

from collections.abc import Iterable
from math import sqrt
from typing import NamedTuple

from flask import url_for
from flask_babel import gettext

from ...graph import Search
from ...graph.results.things import Option, SearchResults
from ...graph.search.selection import FACETS
from ...mappings.values.paths import UNPLACED
from ..http.context import view
from ..http.responses import address_with
from ..http.wording import level_name, unit_title

#: The parameter of each facet. `format` already chooses between HTML and JSON.
PARAMETERS = {facet: facet for facet in FACETS} | {"format": "file_format"}

#: Up to this many years are drawn one by one.
_MOST_YEARS = 20


class Link(NamedTuple):
    """A filter's value. Following the link chooses it, or drops it if it is chosen."""

    label: str
    url: str
    hits: int = 0
    is_chosen: bool = False


class Bar(NamedTuple):
    """A year or a decade in a timeline."""

    label: str
    #: The years that it covers, spelt out.
    span: str
    url: str
    hits: int
    #: In hundredths of the tallest.
    height: int


def facet_links(wanted: Search, found: SearchResults) -> dict[str, list[Link]]:
    kinds = (facet for facet in PARAMETERS if facet != "decade")
    return {facet: option_links(wanted, facet, found.facets[facet]) for facet in kinds}


def option_links(wanted: Search, facet: str, options: Iterable[Option]) -> list[Link]:
    """A chosen value hides the others, whose counts would be of overlaps."""
    chosen = getattr(wanted, facet)
    return [
        Link(
            _label(facet, option.value, option.title),
            _changed(**{PARAMETERS[facet]: None if chosen else option.value}),
            option.count,
            bool(chosen),
        )
        for option in options
        if chosen in ("", option.value)
    ]


def applied(wanted: Search, found: SearchResults) -> list[Link]:
    """A link that drops each filter that is set, even a filter that nothing passes."""
    links = []
    if wanted.unit:
        label = gettext("Within: %(unit)s", unit=unit_title(view().summary(wanted.unit)))
        links.append(Link(label, _changed(unit=None)))
    titles = view().searching.heading_labels((wanted.creator, wanted.subject, wanted.place))
    titles |= {each.unit: unit_title(each) for each in view().browsing.summaries([wanted.fonds])}
    for facet, parameter in PARAMETERS.items():
        if value := getattr(wanted, facet):
            title = {each.value: each.title for each in found.facets[facet]}.get(value)
            label = _label(facet, value, title or titles.get(value, ""))
            links.append(Link(label, _changed(**{parameter: None})))
    if (ends := (wanted.from_year, wanted.to_year)) != (None, None):
        label = "–".join(dict.fromkeys("…" if year is None else str(year) for year in ends))
        links.append(Link(label, _changed(from_year=None, to_year=None)))
    if wanted.field:
        links.append(Link(field_names()[wanted.field], _changed(field=None)))
    if wanted.pictures:
        links.append(Link(gettext("With pictures"), _changed(pictures=None)))
    return links


def field_names() -> dict[str, str]:
    return {
        "": gettext("Anywhere"),
        "title": gettext("In titles"),
        "names": gettext("In people, subjects and places"),
        "description": gettext("In descriptions"),
        "text": gettext("In the text of documents"),
    }


def date_bars(wanted: Search, found: SearchResults) -> list[Bar]:
    """The timeline's bars: decades, or years once the filters or the hits keep to a few."""
    first, last = wanted.from_year or 0, 9999 if wanted.to_year is None else wanted.to_year
    if wanted.decade.isdecimal() and found.total:
        first, last = max(first, int(wanted.decade)), min(last, int(wanted.decade) + 9)
    years = [each for each in found.years if first <= int(each.value) <= last]
    if len(years) <= _MOST_YEARS:
        return [
            Bar(year, year, _changed(from_year=year, to_year=year), each.count, height)
            for each, height in zip(years, _heights(years), strict=True)
            for year in [str(int(each.value))]
        ]
    decades = [each for each in found.facets["decade"] if first - 9 <= int(each.value) <= last]
    return [
        _decade_bar(each, _changed(decade=each.value), height)
        for each, height in zip(decades, _heights(decades), strict=True)
    ]


def by_century(decades: list[Option]) -> dict[int, list[Bar]]:
    """Each century's decades, by its first year. The latest, where most lies, comes first.

    It ends with the last decade that has anything.
    """
    bars = {
        int(each.value): _decade_bar(each, url_for("search.search", decade=each.value), height)
        for each, height in zip(decades, _heights(decades), strict=True)
    }
    return {
        century: [
            bars.get(start) or _decade_bar(Option(str(start), "", 0), "", 0)
            for start in range(century, min(century + 100, max(bars) + 10), 10)
        ]
        for century in sorted({start // 100 * 100 for start in bars}, reverse=True)
    }


def _decade_bar(decade: Option, url: str, height: int) -> Bar:
    return Bar(str(int(decade.value)), _label("decade", decade.value), url, decade.count, height)


def _heights(options: list[Option]) -> list[int]:
    """Bar heights in percent, by square root, so a few documents still show beside thousands."""
    most = max((each.count for each in options), default=1)
    return [max(4, round(100 * sqrt(each.count / most))) for each in options]


def _changed(**changes: object) -> str:
    return address_with(**changes, page=None, facet=None)


def _label(facet: str, value: str, title: str = "") -> str:
    if facet == "decade" and value.isdecimal() and value.endswith("0"):
        return f"{value}–{value[:-1]}9"
    is_level = facet == "level" or (facet, value) == ("fonds", UNPLACED)
    return level_name(value) if is_level else title or value
