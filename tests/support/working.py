"""A worker in a thread of the test, so that it sees the test's clock and patches."""

import threading
from contextlib import contextmanager

from fondsgraph.graph.store.turns import has_worker
from fondsgraph.graph.worker.jobs import Order
from fondsgraph.graph.worker.loop import work
from support.stores import until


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
