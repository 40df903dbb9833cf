"""Small packages to ingest, and ways to look at what came of them."""

import json
import subprocess
import sys
import threading
from contextlib import contextmanager

from click.testing import CliRunner

from fondsgraph.cli import main
from fondsgraph.graph.store.turns import has_worker
from fondsgraph.graph.worker.jobs import Order
from fondsgraph.graph.worker.loop import work
from fondsgraph.sample import SampleFile, SamplePackage, write_package
from support.stores import until

COMMAND = [sys.executable, "-m", "fondsgraph.cli"]


def run(catalogue, *arguments, stdin=None):
    """Runs a command in this process. A traceback fails the test."""
    arguments = ["--catalogue", getattr(catalogue, "folder", catalogue), *arguments]
    return CliRunner().invoke(main, list(map(str, arguments)), stdin, catch_exceptions=False)


def listing(catalogue, *arguments):
    return json.loads(run(catalogue, *arguments, "--format", "json").stdout)


def start(catalogue, *arguments, **options):
    """Starts a command in a process of its own."""
    arguments = ["--catalogue", getattr(catalogue, "folder", catalogue), *arguments]
    return subprocess.Popen([*COMMAND, *map(str, arguments)], **options)


def store_package(store, name, files, form="folder", **more):
    """Writes a package. `files` maps each name to its metadata.csv row, or lists SampleFiles."""
    if isinstance(files, dict):
        files = [SampleFile(each, each.encode(), metadata=row) for each, row in files.items()]
    package = SamplePackage(name, files, **more)
    return package, write_package(package, store, form)


def release_waits(catalogue):
    """Releases all that waits for a voucher, as staff do with a first ingest. It ends no hold."""
    for group in catalogue.queue():
        if group.kind in ("unplaced", "folders", "conditions", "unread"):
            catalogue.release(group.name)


def quads(catalogue):
    """Every triple of the published graph, with the closed ones marked by their graph."""
    with catalogue.view(staff=True) as view:
        return {str(quad) for quad in view.reader.generation.snapshot.store}


def select(catalogue, sparql, *, staff=True):
    """The rows of a query, as tuples of text."""
    with catalogue.view(staff=staff) as view:
        results = json.loads(view.query(sparql).body)
    names = results["head"]["vars"]
    rows = results["results"]["bindings"]
    return [tuple(row[name]["value"] if name in row else None for name in names) for row in rows]


def release_all(catalogue):
    """Empties the queue. What one release lets through, the gate may hold for the next."""
    while groups := [each for each in catalogue.queue() if each.can_release]:
        catalogue.release(groups[0].name)


@contextmanager
def working(catalogue, refresh=None):
    stop, order = threading.Event(), Order(str(catalogue.folder), catalogue.settings, refresh)
    thread = threading.Thread(target=work, args=(order, stop))
    thread.start()
    try:
        until(lambda: has_worker(catalogue.folder))
        yield
    finally:
        stop.set()
        thread.join()
