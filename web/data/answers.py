"""A query's answer for people: a table with a chart, a workbook with names, or plain rows."""

import re
from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple

from flask import Response
from flask_babel import gettext

from ...graph.linked.answer_table import Cell, Solution, plain_rows, solutions_in
from ...graph.sparql.errors import QuerySyntaxError, QueryTooLong, ResultTooLarge
from ...graph.sparql.execute import Answer
from ...graph.sparql.row_limit import RowLimit
from ...graph.sparql.text_query import MOST_MATCHES
from ...mappings.values.spreadsheet import MAX_LINKS, Link
from ..http import tables
from ..http.context import catalogue, is_staff, site_address, site_linker, view
from ..http.tables import column_heading
from ..http.wording import local_time, number, unit_title, web_address

RESULTS_JSON = "application/sparql-results+json"
TSV = "text/tab-separated-values"

#: Answers a query, in the first of some media types that fits it.
Ask = Callable[[str, list[str]], Answer]
#: What a workbook's second sheet says, each under a name.
Notes = Sequence[tuple[str, object]]

_TURTLE = "text/turtle"
_ROWS_SHOWN, _ROWS_COUNTED = 1000, 10_000
_TURTLE_BYTES_SHOWN = 200_000
_COUNT = re.compile(r"\(\s*(?:COUNT|SUM)\s*\([^()]*\)\s*AS\s+\?(\w+)", re.IGNORECASE)
_MOST_BARS, _MOST_YEARS = 15, 300
_YEAR_COLUMNS = ("year", "ano")


class Chart(NamedTuple):
    heading: str
    #: Each label with its count.
    bars: list[tuple[str, float]]
    is_by_year: bool
    is_partial: bool


def shown(ask: Ask, text: str, without: Collection[str] = ()) -> dict[str, Any]:
    """What a page shows of an answer, less some variables. It asks for one row past any LIMIT."""
    limit = RowLimit(text)
    is_limited = limit.stated is not None and limit.stated < _ROWS_COUNTED
    most = (limit.stated or 0) + 1 if is_limited else _ROWS_COUNTED
    answer = _first(ask, text, most, [RESULTS_JSON, _TURTLE])
    outcome: dict[str, Any] = {"cuts": _cuts_of_search(text)}
    if answer.media_type == _TURTLE:
        turtle = answer.body[:_TURTLE_BYTES_SHOWN].decode(errors="ignore")
        return outcome | {"turtle": turtle, "is_cut": len(answer.body) > _TURTLE_BYTES_SHOWN}
    if isinstance(results := solutions_in(answer), bool):
        return outcome | {"verdict": results}
    variables, solutions = _less(*results, without)
    is_full = len(solutions) == most
    if is_full and is_limited:
        solutions.pop()
        outcome["cuts"].append(_cut_by_limit(len(solutions)))
    rows = view().linked.labelled_rows(solutions[:_ROWS_SHOWN], unit_title)
    return outcome | {
        "variables": variables,
        "headings": [column_heading(name) for name in variables],
        "rows": rows,
        "total": len(solutions),
        "has_more": is_full and not is_limited,
        "unlimited": limit.of(None) if is_full and limit.stated is not None else "",
        "chart": _chart(text, variables, rows),
    }


def workbook(
    ask: Ask, text: str, stem: str, notes: Notes = (), without: Collection[str] = ()
) -> Response:
    """Things go by their labels, as links. A second sheet says what was asked, and when."""
    stated, most = RowLimit(text).stated, tables.MAX_WORKBOOK_ROWS
    answer = _first(ask, text, (most if stated is None else min(stated, most)) + 1, [RESULTS_JSON])
    results = solutions_in(answer)
    cuts = _cuts_of_search(text)
    if isinstance(results, bool):
        headings, rows = [column_heading("value")], [[results]]
    else:
        variables, solutions = _less(*results, without)
        if stated is not None and len(solutions) > stated:
            solutions.pop()
            cuts.append(_cut_by_limit(stated))
        tables.check_fits_workbook(len(solutions))
        headings, rows = _sheet(variables, view().linked.labelled_rows(solutions, unit_title))
    if is_staff():
        cuts.append(gettext("Made for staff: it may include closed material."))
    about = [
        *notes,
        (gettext("Catalogue"), catalogue().settings.name or site_address()),
        (gettext("As it stood on"), local_time(view().published)),
        *((gettext("Note"), each) for each in cuts),
        (gettext("Query"), text),
    ]
    return tables.workbook_download(stem, headings, rows, about)


def whole_table(ask: Ask, text: str) -> tuple[list[str], Any]:
    """The variables, and every row as plain values. An ASK's verdict stands alone."""
    # Of the formats that tell a number from text, this one takes the least of the size limit.
    results = solutions_in(ask(text, [TSV]))
    # A lower limit is the asker's own. A plain table has no place to tell of ours.
    if MOST_MATCHES in view().linked.match_limits_reached(text):
        raise ResultTooLarge(
            "The words have more than {0} matches, so this file would not be whole. Add words, or"
            " download the list from the search page.",
            MOST_MATCHES,
        )
    if isinstance(results, bool):
        return [str(results).lower()], []
    return results[0], plain_rows(results[1])


def _first(ask: Ask, text: str, rows: int, accept: list[str]) -> Answer:
    try:
        return ask(RowLimit(text).of(rows), accept)
    except (QuerySyntaxError, QueryTooLong):
        # A fault is reported of the text as it was typed.
        return ask(text, accept)


def _less(
    variables: list[str], solutions: Any, without: Collection[str]
) -> tuple[list[str], list[Solution]]:
    kept = [place for place, name in enumerate(variables) if name not in without]
    return [variables[place] for place in kept], [[row[p] for p in kept] for row in solutions]


def _cut_by_limit(rows: int) -> str:
    return gettext(
        "There are more rows: the query's LIMIT cut this answer at %(count)s.", count=number(rows)
    )


def _cuts_of_search(text: str) -> list[str]:
    return [
        gettext(
            "The words have more matches: only the best %(count)s are in this answer.",
            count=number(limit),
        )
        for limit in view().linked.match_limits_reached(text)
    ]


def _sheet(variables: list[str], rows: list[list[Cell]]) -> tuple[list[str], list[list[Any]]]:
    """A workbook's headings and values. Past Excel's limit on links, addresses get columns."""
    headings, link = [column_heading(name) for name in variables], site_linker()
    linked = [place for row in rows for place, cell in enumerate(row) if cell.iri]
    apart = sorted(set(linked)) if len(linked) > MAX_LINKS else []

    def value(cell: Cell) -> object:
        if web_address(cell.iri) and not apart:
            return Link(cell.text, link(cell.iri))
        return cell.text if cell.number is None else cell.number

    headings += [f"{headings[place]}: {column_heading('address')}" for place in apart]
    return headings, [[*map(value, row), *(link(row[at].iri) for at in apart)] for row in rows]


def _chart(text: str, variables: list[str], rows: list[list[Cell]]) -> Chart | None:
    """Bars for the first count or sum, named by the columns before it."""
    counted = set(_COUNT.findall(text))
    place = next((place for place, name in enumerate(variables) if name in counted), 0)
    counts = [count for row in rows if place and (count := row[place].number) is not None]
    if len(rows) < 2 or len(counts) < len(rows) or min(counts) < 0 or len(set(counts)) < 2:
        return None
    heading = column_heading(variables[place])
    years = {
        year: count
        for row, count in zip(rows, counts, strict=True)
        if isinstance(year := row[0].number, int)
    }
    is_by_year = place == 1 and variables[0] in _YEAR_COLUMNS and len(years) == len(rows)
    if is_by_year and max(years) - min(years) < _MOST_YEARS:
        every = range(min(years), max(years) + 1)
        return Chart(heading, [(str(year), years.get(year, 0)) for year in every], True, False)
    names = (dict.fromkeys(cell.text or "—" for cell in row[:place]) for row in rows[:_MOST_BARS])
    bars = [(" · ".join(name), count) for name, count in zip(names, counts, strict=False)]
    return Chart(heading, bars, False, len(rows) > len(bars))
