"""How fast `/sparql` answers, beside Virtuoso with the same triples.

Both are asked over HTTP for the first 1,000 rows, and timed after one asking that warms their
caches. Where a worked question sums the totals, Virtuoso gets that of `walking_questions/`, which
gives the same answer from the files.
"""

import os
import shutil
import statistics
import tempfile
import time
from collections.abc import Callable
from functools import partial
from itertools import count
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import httpx
import virtuoso
from measure import report, timed
from serving import catalogue_of, server

from fondsgraph.graph import Catalogue
from fondsgraph.graph.linked.questions import questions
from fondsgraph.graph.sparql.row_limit import RowLimit

_CUT_OFF_SECONDS = 4
_COMPARED, _ROWS = 12, 1000
_WORDS = {
    "a subject": ('"eleicoes"', 200),
    "a common word, best 1,000": ('("ponte" 1000)', 200),
    "a common word, best 10,000": ('"ponte"', 400),
}
#: As a visitor would write them who knows nothing of the totals or of text:query.
_UNAIDED = {
    "count triples": "SELECT (COUNT(*) AS ?n) { ?s ?p ?o }",
    "count by class": "SELECT ?c (COUNT(*) AS ?n) { ?s a ?c } GROUP BY ?c",
    "count originals": "SELECT (COUNT(*) AS ?n) { ?f a fg:Original }",
    "bytes of all files": "SELECT (SUM(?size) AS ?n) { ?f premis:size ?size }",
    "files by format": "SELECT ?k (COUNT(*) AS ?n) { ?f a premis:File ; dcterms:format ?k }"
    " GROUP BY ?k",
    "the largest files": "SELECT * { ?f premis:size ?size } ORDER BY DESC(?size) LIMIT 10",
    "the fullest packages": "SELECT ?p (COUNT(*) AS ?n) { ?f fg:inPackage ?p }"
    " GROUP BY ?p ORDER BY DESC(?n) LIMIT 10",
    "count a series' files": "SELECT (COUNT(*) AS ?n) "
    " { ?f dcterms:isPartOf+ $unit ; a fg:Original }",
    "titles that contain a word": "SELECT (COUNT(*) AS ?n) { ?u dcterms:title ?t"
    ' FILTER (CONTAINS(LCASE(?t), "ponte")) }',
    "a file by its name": "SELECT * { ?f premis:originalName $name ; fg:inPackage ?p }",
    "a subject's units": 'SELECT ?t { ?s skos:prefLabel "Ferrovias" .'
    " ?u rico:hasOrHadSubject ?s ; dcterms:title ?t }",
    "units by decade": "SELECT ?d (COUNT(*) AS ?n) { ?u a fg:Unit ; rico:beginningDate ?day"
    " BIND (SUBSTR(STR(?day), 1, 3) AS ?d) } GROUP BY ?d",
}

_askings = count()


class _Timing(NamedTuple):
    seconds: float
    #: None if it failed or was cut off.
    rows: int | None


def sparql(work: Path, sizes: list[int]) -> None:
    if not shutil.which("virtuoso-t"):
        print("sparql: skipped, because Virtuoso is not installed")
        return
    files = max(sizes)
    catalogue = catalogue_of(work, files)
    worked, walking, unaided = _queries(catalogue)
    with server(catalogue) as ours:
        our_times = {name: _warm(ours, query) for name, query in worked.items()}
        _report_pages(ours, files, list(worked))
        _report_words(ours, files)
        _ask(ours, worked["who-with-whom"])
        again = [_ask(ours, worked["who-with-whom"]).seconds for _ in range(9)]
        report(f"{files:,} files: a repeated query", 1000 * statistics.median(again), "ms", 20)
    limit = {"FONDSGRAPH_QUERY_TIMEOUT": str(_CUT_OFF_SECONDS)}
    with patch.dict(os.environ, limit), server(catalogue) as ours:
        our_unaided = {name: _after_start(ours, query) for name, query in unaided.items()}
    with (
        tempfile.TemporaryDirectory(dir=work) as scratch,
        virtuoso.loaded_with(catalogue, Path(scratch) / "virtuoso") as peer,
    ):
        peer_times = {name: _warm(peer, query) for name, query in walking.items()}
        _report_worked(files, our_times, peer_times)
        for name, query in unaided.items():
            theirs = _ask(peer, query, timeout=str(1000 * _CUT_OFF_SECONDS))
            _report(f"without totals: {name}", our_unaided[name])
            _report("    Virtuoso", theirs)


def _queries(catalogue: Path) -> tuple[dict[str, str], ...]:
    """The worked questions, their texts without totals, and a visitor's own."""
    with Catalogue(catalogue) as opened, opened.view() as view:
        every = questions(view.reader)
        worked = {each.name: RowLimit(each.query).of(_ROWS) for each in every}
        series = view.iri("unit", every[0].values["unit"].id)
        head = "".join(f"PREFIX {name}: <{iri}>\n" for name, iri in view.reader.prefixes.items())
        (file,) = view.select(
            "SELECT ?name { ?f a fg:Original ; premis:originalName ?name } LIMIT 1"
        )

    def whole(text: str) -> str:
        return head + text.replace("$unit", f"<{series}>").replace("$name", f'"{file["name"]}"')

    walking = dict(list(worked.items())[:_COMPARED])
    for path in (Path(__file__).parent / "walking_questions").glob("*.rq"):
        walking[path.stem.partition("-")[2]] = RowLimit(whole(path.read_text("utf-8"))).of(_ROWS)
    return worked, walking, {name: whole(text) for name, text in _UNAIDED.items()}


def _report_worked(files: int, ours: dict[str, _Timing], peer: dict[str, _Timing]) -> None:
    for name, timing in ours.items():
        _report(f"{files:,} files: {name}", timing, 3)
        if name in peer:
            _report("    Virtuoso, without totals", peer[name])
    total, peer_total = (sum(times[name].seconds for name in peer) for times in (ours, peer))
    report(f"{files:,} files: the twelve questions", total, "s")
    report("    Virtuoso, without totals", peer_total, "s")
    if unlike := [name for name in peer if ours[name].rows != peer[name].rows]:
        print(f"    the two gave unequal numbers of rows for: {', '.join(unlike)}")
    if all(ours[name].rows is not None for name in peer):
        report(f"{files:,} files: the twelve questions / Virtuoso", total / peer_total, "x", 1)


def _report_pages(client: httpx.Client, files: int, names: list[str]) -> None:
    """The questions as their pages ask them, and the longest answer as a whole."""

    def seconds(address: str) -> float:
        return timed(lambda: client.get(address).raise_for_status())

    slowest, name = max((seconds(f"/questions/{name}"), name) for name in names)
    report(f"{files:,} files: the slowest question's page ({name})", slowest, "s", 3)
    whole = _time_csv(partial(client.get, "/questions/files-of-a-series?format=csv"))
    _report(f"{files:,} files: all the files of a series, as CSV", whole)


def _report_words(client: httpx.Client, files: int) -> None:
    """The median of several askings, since each of the query workers has caches to warm."""
    for name, (words, target) in _WORDS.items():
        query = f"SELECT * {{ ?thing text:query {words} ; dcterms:title ?title }}"
        timing = sorted((_warm(client, query) for _ in range(7)), key=lambda each: each.seconds)[3]
        if not timing.rows:
            raise SystemExit(f"text:query found nothing for {words}")
        label = f"{files:,} files: text:query, {name} ({timing.rows:,} rows)"
        report(label, 1000 * timing.seconds, "ms", target)


def _report(label: str, timing: _Timing, at_most: float = 0) -> None:
    if timing.rows is None:
        report(f"{label} (NO ANSWER: failed or cut off)", timing.seconds, "s")
    else:
        report(f"{label} ({timing.rows:,} rows)", timing.seconds, "s", at_most)


def _warm(client: httpx.Client, query: str) -> _Timing:
    """A comment of its own keeps each asking from being answered from memory."""
    first = _ask(client, f"{query}\n# {next(_askings)}\n")
    return first if first.rows is None else _ask(client, f"{query}\n# {next(_askings)}\n")


def _after_start(client: httpx.Client, query: str) -> _Timing:
    """The query before may have cost the server its worker."""
    _warm(client, "SELECT * { ?unit fg:code ?code } LIMIT 1")
    return _ask(client, query)


def _ask(client: httpx.Client, query: str, **form: str) -> _Timing:
    data = {"query": query, **form}
    return _time_csv(partial(client.post, "/sparql", data=data, headers={"Accept": "text/csv"}))


def _time_csv(request: Callable[[], httpx.Response]) -> _Timing:
    started = time.perf_counter()
    try:
        response = request()
    except httpx.TimeoutException:
        return _Timing(time.perf_counter() - started, None)
    seconds = time.perf_counter() - started
    # Virtuoso gives a part of the answer when its time is up, and says so in this header.
    is_whole = response.is_success and "X-SQL-State" not in response.headers
    return _Timing(seconds, len(response.text.splitlines()) - 1 if is_whole else None)


def guide(work: Path, sizes: list[int]) -> None:
    """Whether the guide to the graph, and its examples, stay quick as a catalogue grows."""
    pages = []
    for files in sizes:
        catalogue = catalogue_of(work, files)
        with Catalogue(catalogue) as opened, opened.view() as view:
            examples = [e.example for kind in view.linked.guide() for e in (kind, *kind.terms)]
        with server(catalogue) as client:
            times = [timed(partial(_get, client, "/data/guide")) for _ in range(9)]
            _get(client, "/sparql", query="ASK {}")
            slowest = max(timed(partial(_get, client, "/sparql", query=e)) for e in examples)
        pages.append(statistics.median(times))
        report(f"{files:,} files: the guide, asked for the first time", 1000 * times[0], "ms")
        report(f"{files:,} files: the guide", 1000 * pages[-1], "ms")
        report(f"{files:,} files: the slowest of {len(examples)} examples", 1000 * slowest, "ms")
    report("the guide, largest catalogue / smallest", pages[-1] / pages[0], "x", 2)


def _get(client: httpx.Client, address: str, **parameters: str) -> None:
    client.get(address, params=parameters).raise_for_status()
