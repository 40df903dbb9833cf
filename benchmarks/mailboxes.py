"""A mailbox of 100,000 messages: what reading, storing and indexing it cost, and its pages."""

import random
import uuid
from functools import partial
from pathlib import Path

import inputs
from ingesting import ingest
from measure import command, report, timed, watch
from preparing import words_drawn
from serving import server

from fondsgraph.sample import Place, SampleFile, SamplePackage, write_package

_MOST_MESSAGES, _WORDS_A_MESSAGE = 100_000, 150
_SMALLER_BY = 4
_REQUESTS = 40
_DOSSIER, _FILE = Place("F1", "S1", "", "R1", "", "1"), str(uuid.UUID(int=27, version=4))


def mailbox(work: Path, sizes: list[int]) -> None:
    """The largest of `--files`, up to 100,000, is the number of messages."""
    count, runs = min(max(sizes), _MOST_MESSAGES), []
    folder = work / "scratch"
    for each in (count // _SMALLER_BY, count):
        ingest(inputs.fresh(folder), inputs.made(work / f"mailbox-{each}", partial(_write, each)))
        runs.append(run := watch(command(folder, "prepare", "--workers", 1)))
        report(f"{each:,} messages: prepare, with indexing", run.seconds, "s")
        report(f"{each:,} messages: peak memory of all processes", run.memory, "MB")
    (small, large), label = runs, f"{count:,} messages"
    growth = large.seconds / small.seconds / _SMALLER_BY
    report(f"{label} over a quarter as many: time for each", growth, "x", 1.2)
    report(f"{label} over a quarter as many: memory", large.memory / small.memory, "x", 1.25)
    report(f"{label}: show", watch(command(folder, "show", _DOSSIER.path)).seconds, "s")
    draw, page = random.Random(0), f"/file/{_FILE}"
    kinds = {
        "any page of the list": lambda: f"{page}?messages_page={draw.randint(1, count // 50)}",
        "any message": lambda: f"{page}?page={draw.randint(1, count)}&q={words_drawn(draw, 1)}",
        "two words within it": lambda: f"{page}?q={words_drawn(draw, 2)}",
        "search for a word": lambda: f"/search?q={words_drawn(draw, 1)}",
        "search for one message": lambda: f"/search?q=ref{draw.randrange(count)}",
    }
    with server(folder) as client:
        for kind, address in kinds.items():
            urls = [address() for _ in range(_REQUESTS)]
            times = sorted(timed(lambda u=url: client.get(u).raise_for_status()) for url in urls)
            report(f"{label}: {kind}, p95", 1000 * times[int(0.95 * _REQUESTS) - 1], "ms", 100)


def _write(count: int, store: Path) -> None:
    """Each message has a word of its own, so the vocabulary grows as real mail's does."""
    draw, box = random.Random(1), bytearray()
    for number in range(count):
        kind = "html" if number % 4 == 0 else "plain"
        box += (
            f"From - Tue Mar  3 10:00:00 1998\nFrom: {words_drawn(draw, 2)} <a@b.example>\n"
            f"To: c@d.example\nDate: Tue, 3 Mar 1998 10:00:00 -0300\n"
            f"Subject: =?utf-8?q?Se=C3=A7=C3=A3o?= {words_drawn(draw, 4)}\n"
            f"Content-Type: text/{kind}; charset=utf-8\n\n"
            f"ref{number} {words_drawn(draw, _WORDS_A_MESSAGE)}\n\n"
        ).encode()
    file = SampleFile("inbox.mbox", bytes(box), _DOSSIER.columns(1), uuid=_FILE)
    write_package(SamplePackage("mail", [file]), store)
