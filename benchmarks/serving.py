"""How fast a real server on loopback answers, over HTTP, to addresses drawn at random."""

import os
import random
import selectors
import socket
import subprocess
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from itertools import cycle, pairwise, product
from pathlib import Path
from statistics import median
from urllib.parse import urlencode

import httpx
import inputs
from ingesting import ingest
from measure import command, report, timed

from fondsgraph.graph import Catalogue, Filters

_REQUESTS = 200
_CLIENTS = 32
_SUGGESTIONS = "suggestions"
_LOAD_SECONDS = 60
_ROUNDS, _ROUND_SECONDS = 5, 4
_VISITORS = 16
_PHRASE = "search for the commonest phrase"
_ORDERS = ("unit", "file", "package_name", "package_uuid", "date")

Addresses = dict[str, Callable[[], str]]


@contextmanager
def server(catalogue: Path, *flags: str) -> Iterator[httpx.Client]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    line = command(catalogue, "serve", "--port", port, *flags)
    # Lists then have to choose their pictures, as they do for an archive that shows any.
    environment = os.environ | {"FONDSGRAPH_PUBLIC_PREVIEWS": "true"}
    quiet = subprocess.DEVNULL
    process = subprocess.Popen(line, stdout=quiet, stderr=quiet, env=environment)
    try:
        with httpx.Client(
            base_url=f"http://127.0.0.1:{port}", timeout=300, trust_env=False
        ) as client:
            for _ in range(300):
                with suppress(httpx.ConnectError):
                    client.get("/").raise_for_status()
                    break
                time.sleep(0.1)
            yield client
    finally:
        process.terminate()
        process.wait()


def addresses(folder: Path) -> Addresses:
    draw = random.Random(0)
    with Catalogue(folder) as catalogue, catalogue.view() as view:
        units = list(view.tree())
        offsets = (draw.randrange(view.totals().files) for _ in range(_REQUESTS))
        files = [view.find(Filters(), offset=offset, limit=1).results[0] for offset in offsets]
        named = view.select("SELECT ?it { { ?it a skos:Concept } UNION { ?it a rico:Agent } }")
        headings = [row["it"].removeprefix(view.base_url) for row in named] or ["/subject"]
    branches = [each for each in units if each.children]
    fonds = [each for each in units if each.level == "fonds"]
    titles = [each.title.split() for each in units if each.title]

    ((commonest, _),) = Counter(word for title in titles for word in title).most_common(1)
    ((pair, _),) = Counter(pair for title in titles for pair in pairwise(title)).most_common(1)
    phrase = " ".join(pair)

    def anew(words: str) -> str:
        """The same search under another spelling, so that no answer is remembered."""
        return f"{words} {''.join(draw.choices('.,;:', k=8))}"

    def finder_page() -> str:
        one = draw.choice(fonds)
        page = draw.randint(1, max(1, one.files // 100))
        return f"/find?fonds={one.code}&sort={draw.choice(_ORDERS)}&page={page}"

    def finder_dossier() -> str:
        codes = draw.choice(files).unit.split("/")[1:]
        levels = ("fonds", "section", "series", "dossier")
        return f"/find?{urlencode(dict(zip(levels, codes, strict=True)))}"

    def tree_page() -> str:
        one = draw.choice(branches)
        return f"/unit/{one.unit}?page={draw.randint(1, max(1, one.children // 100))}"

    def search() -> str:
        words = draw.choice(titles)
        return f"/search?{urlencode({'q': ' '.join(draw.sample(words, draw.randint(1, 2)))})}"

    def narrowed_search() -> str:
        first = draw.randrange(1850, 2000)
        return f"{search()}&fonds={draw.choice(fonds).unit}&from_year={first}&to_year={first + 20}"

    def some_word() -> str:
        return max(draw.sample(words := draw.choice(titles), min(2, len(words))), key=len)

    def asking(words: str, route: str = "search") -> str:
        return f"/{route}?{urlencode({'q': words})}"

    def with_inherited_word() -> str:
        above = draw.choice([each.title or each.code for each in fonds]).split()
        return asking(f"{draw.choice(above)} {some_word()}")

    def mistyped() -> str:
        word = some_word()
        return asking(f"{word[:2]}{draw.choice('qwxz')}{word[2:]}")

    def filtered_list() -> str:
        one = draw.choice([each for each in branches if each.children < 3000] or branches)
        return f"/unit/{one.unit}?filter={draw.randrange(100)}"

    def reading_list() -> str:
        items = [("item", f"file/{each.file_uuid}") for each in draw.choices(files, k=25)]
        items += [("item", f"unit/{each.unit}") for each in draw.choices(files, k=25)]
        return f"/list?{urlencode(items)}"

    return {
        "front page": lambda: "/",
        "children, filtered": filtered_list,
        "a list of 50 items": reading_list,
        "tree, any page of children": tree_page,
        "unit": lambda: f"/unit/{draw.choice(files).unit}",
        "file": lambda: f"/file/{draw.choice(files).file_uuid}",
        "finder, a dossier": finder_dossier,
        "finder, any page and order of a fonds": finder_page,
        "resolve": lambda: f"/resolve?id={draw.choice(files).file_uuid}",
        "search with facets": search,
        "search within a fonds and 20 years": narrowed_search,
        "search for the commonest word": lambda: asking(anew(commonest)),
        _PHRASE: lambda: asking(anew(f'"{phrase}"')),
        "search that leaves a word out": lambda: asking(f"{some_word()} -{some_word()}"),
        "search, a late page": lambda: f"{search()}&page={draw.randint(50, 500)}",
        "search with a word of the fonds": with_inherited_word,
        "search for a prefix": lambda: asking(f"{some_word()[: draw.randint(3, 6)]}*"),
        "search with OR": lambda: asking(f"{some_word()} OR {some_word()}"),
        "search that is corrected": mistyped,
        "search that finds nothing": lambda: asking(
            f"{some_word()} {some_word()} {some_word()} zzzyzx"
        ),
        "search within a unit": lambda: f"{search()}&unit={draw.choice(branches).unit}",
        "search, sorted": lambda: f"{search()}&sort={draw.choice(('date', 'title', 'code'))}",
        "search for pictures, as a grid": lambda: f"{search()}&pictures=1&view=grid",
        "a decade from the timeline": lambda: f"/search?decade={draw.randrange(185, 200)}0",
        "timeline": lambda: "/timeline",
        "an index of headings": lambda: draw.choice(("/agent", "/subject", "/place")),
        "a person or a subject": lambda: draw.choice(headings),
        "a dossier as one document": lambda: f"/print/{draw.choice(files).unit}",
        _SUGGESTIONS: lambda: asking(
            " ".join(draw.choice(titles))[: draw.randint(2, 16)], "suggest"
        ),
    }


def latencies(folders: dict[str, Path]) -> None:
    """The catalogues are asked in turns, so that the machine's drift favours none of them."""
    kinds = {label: addresses(folder) for label, folder in folders.items()}
    with ExitStack() as stack:
        clients = {label: stack.enter_context(server(folder)) for label, folder in folders.items()}
        for kind in next(iter(kinds.values())):
            times: dict[str, list[float]] = {label: [] for label in folders}
            for _, label in product(range(_REQUESTS), folders):
                times[label].append(timed(partial(_get, clients[label], kinds[label][kind]())))
            for label, seconds in times.items():
                p95 = sorted(seconds)[int(0.95 * _REQUESTS)]
                target = {_SUGGESTIONS: 30, _PHRASE: 250}.get(kind, 100)
                report(f"{label}: {kind}, p95", 1000 * p95, "ms", target)
                report(f"{label}: {kind}, slowest", 1000 * max(seconds), "ms")


def pages(work: Path, sizes: list[int]) -> None:
    latencies({f"{files:,} files": catalogue_of(work, files) for files in sizes})


def wide_series(work: Path, _: list[int]) -> None:
    folder = inputs.made(
        work / "catalogue-wide", lambda path: ingest(path, inputs.wide_series(work, 50_000))
    )
    latencies({"50,000 dossiers": folder})


def load(work: Path, sizes: list[int]) -> None:
    """Clients keep asking for a minute, while the catalogue is written to without a pause."""
    folder = inputs.fresh(work / "scratch")
    ingest(folder, inputs.store(work, min(sizes)))
    urls = [address() for address in addresses(folder).values() for _ in range(50)]
    more = inputs.store(work, 10_000, first_file=10**7)
    end = time.monotonic() + _LOAD_SECONDS

    def browse(seed: int) -> list[str]:
        """For each request, what went wrong with it; "" if nothing did."""
        draw, faults = random.Random(seed), []
        while time.monotonic() < end:
            url = draw.choice(urls)
            try:
                response = client.get(url)
                faults.append(f"{url[:60]}: {response.status_code}" * response.is_error)
            except httpx.HTTPError as error:
                faults.append(f"{url[:60]}: {error!r}")
        return faults

    with server(folder) as client, ThreadPoolExecutor(_CLIENTS) as pool:
        clients = [pool.submit(browse, seed) for seed in range(_CLIENTS)]
        for verb in cycle(("ingest", "remove")):
            if time.monotonic() > end:
                break
            subprocess.run(command(folder, verb, more), capture_output=True, check=True)
        outcomes = [outcome for each in clients for outcome in each.result()]
    for fault in filter(None, outcomes):
        print(fault)
    report(f"{_CLIENTS} clients during an ingest: requests", len(outcomes), "")
    report(
        f"{_CLIENTS} clients during an ingest: answered",
        100 * outcomes.count("") / len(outcomes),
        "%",
        at_least=100,
    )


def processes(work: Path, sizes: list[int]) -> None:
    """Units' pages from one process and from two, in turns, so that drift favours neither."""
    folder = catalogue_of(work, min(sizes))
    unit = addresses(folder)["unit"]
    urls = [unit() for _ in range(_REQUESTS)]
    with server(folder, "--processes", "1") as one, server(folder, "--processes", "2") as two:
        rounds = [[_pages_a_second(each, urls) for each in (one, two)] for _ in range(_ROUNDS + 1)]
    del rounds[0]  # It compiled the templates and filled the caches.
    report(f"{_VISITORS} visitors, one process: pages", median(a for a, _ in rounds), "/s")
    report(f"{_VISITORS} visitors, two processes: pages", median(b for _, b in rounds), "/s")
    report("two processes / one: pages", median(b / a for a, b in rounds), "x", at_least=1.6)


def _pages_a_second(client: httpx.Client, urls: list[str]) -> float:
    """On bare sockets, to leave the cores to the server. As nginx does, it reuses no connection."""
    requests = cycle(
        f"GET {url} HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n".encode()
        for url in urls
    )
    started, pages = time.perf_counter(), 0
    with selectors.DefaultSelector() as waiting:

        def ask() -> None:
            visitor = socket.create_connection(("127.0.0.1", client.base_url.port))
            visitor.sendall(next(requests))
            waiting.register(visitor, selectors.EVENT_READ, (visitor, bytearray()))

        for _ in range(_VISITORS):
            ask()
        while waiting.get_map():
            for visitor, answer in (key.data for key, _ in waiting.select()):
                if block := visitor.recv(1 << 16):
                    answer += block
                    continue
                if not answer.startswith(b"HTTP/1.1 200"):
                    raise SystemExit(f"a page answered {bytes(answer[:40])}")
                waiting.unregister(visitor)
                visitor.close()
                pages += 1
                if time.perf_counter() - started < _ROUND_SECONDS:
                    ask()
    return pages / (time.perf_counter() - started)


def first_file(work: Path, _: list[int]) -> None:
    folder, store = inputs.fresh(work / "scratch"), inputs.solid_archive(work, 30, 15)
    ingest(folder, store)
    with Catalogue(folder) as catalogue, catalogue.view(staff=True) as view:
        first = view.find(Filters(), limit=1).results[0]
        whole = timed(lambda: view.verify_package(first.package_uuid))
    address = f"/file/{first.file_uuid}/download"
    with server(folder, "--staff") as client:
        cold, *busy = (timed(lambda: _get(client, address)) for _ in range(6))
    # The first server went on to unpack the next files, on every core.
    with server(folder, "--staff") as client:
        warm = [timed(lambda: _get(client, address)) for _ in range(5)]
    report("solid bzip2 7z of 30 x 15 MB: unpacking it all", whole, "s")
    report("solid bzip2 7z: first file / unpacking it all", cold / whole, "x", 0.1)
    report(
        "solid bzip2 7z: first file once cached, median of five", 1000 * sorted(warm)[2], "ms", 50
    )
    report(
        "solid bzip2 7z: the same straight after the first request", 1000 * sorted(busy)[2], "ms"
    )


def catalogue_of(work: Path, files: int) -> Path:
    return inputs.made(
        work / f"catalogue-{files}", lambda path: ingest(path, inputs.store(work, files))
    )


def _get(client: httpx.Client, url: str) -> None:
    with client.stream("GET", url) as response:
        if response.is_error:
            raise SystemExit(f"{url} answered {response.status_code}")
        for _ in response.iter_raw():
            pass
