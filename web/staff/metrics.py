"""`/metrics`, in Prometheus's format. Every label's values come from a fixed set."""

import shutil
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import accumulate
from typing import Any

from flask import Blueprint, Response, current_app, g, request
from prometheus_client import CollectorRegistry, Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.exposition import choose_encoder
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString

from ...graph import Catalogue, CatalogueError
from ...graph.monitoring.health import CHECKS
from ...graph.monitoring.traffic import BOUNDS, QUEUES, Traffic
from ...graph.staff.accounts import ADMIN
from ...graph.staff.job_log import KINDS
from ..http.context import catalogue, role_required
from ..http.counting import TRAFFIC

blueprint = Blueprint("metrics", __name__)


@blueprint.get("/metrics")
def metrics() -> Response:
    """Any token will do, so that a monitor needs none that could read closed material."""
    return _scrape() if g.get("token") else role_required(ADMIN)(_scrape)()


def _scrape() -> Response:
    registry = CollectorRegistry()
    registry.register(_Everything())
    encode, media_type = choose_encoder(request.headers.get("Accept", ""))
    return Response(encode(registry), content_type=media_type)


class _Everything(Collector):
    def collect(self) -> Iterator[Metric]:
        yield from _of_health(catalogue())
        yield from _of_contents(catalogue())
        # A full disk may leave no file of counts, just when the rest is most wanted.
        with suppress(CatalogueError):
            yield from _of_requests(current_app.extensions[TRAFFIC])


def _of_health(catalogue: Catalogue) -> Iterator[Metric]:
    failing = Counter(each.name for each in catalogue.health().checks if not each.ok)
    yield _family(
        "failing_checks",
        "Checks of health that fail; for stores, how many.",
        {name: failing[name] for name in CHECKS},
        "check",
    )
    free = shutil.disk_usage(catalogue.folder).free
    yield _family("disk_free_bytes", "Room on the catalogue's disk.", {(): free})


def _of_contents(catalogue: Catalogue) -> Iterator[Metric]:
    with catalogue.view(staff=True) as view:
        found = catalogue.desk(view).figures()
    runs = found.runs.items()
    for name, about, figure in (
        ("runs_total", "Ingests and audits that came to an end.", "count"),
        ("last_run_timestamp_seconds", "When the last ingest or audit ended.", "ended"),
        ("last_run_duration_seconds", "How long it took.", "seconds"),
    ):
        yield _family(name, about, {kind: getattr(each, figure) for kind, each in runs}, "kind")
    yield _family(
        "last_run_outcomes",
        "Its sources or packages, by what became of them.",
        {(kind, name): count for kind, each in runs for name, count in each.totals.items()},
        *("kind", "outcome"),
    )
    for name, about, kinds in (
        ("job_running", "Whether a job of this kind runs.", found.running),
        ("job_failed", "Whether the latest failed or was interrupted.", found.stopped),
    ):
        yield _family(name, about, {kind: kind in kinds for kind in KINDS}, "kind")
    yield _family("rejected_sources", "Sources that could not be read.", {(): found.rejected})
    yield _family("holds", "Holds that are in force.", {(): found.holds})
    yield _family("waiting", "What waits for a release.", found.waiting, "kind", "things")
    yield _family(
        "unpublished_decisions", "Decisions that are not yet live.", {(): found.unpublished}
    )
    yield _family("fixity_packages", "Packages, by their last audit.", found.fixity, "state")


def _of_requests(traffic: Traffic) -> Iterator[Metric]:
    rows, queued = traffic.totals()
    answered, seconds = Counter(), defaultdict(float)
    by_duration = defaultdict(Counter)
    for row in rows:
        answered[row.server, row.route, str(row.status)] += row.number
        by_duration[row.server, row.route][row.bound] += row.number
        seconds[row.server, row.route] += row.seconds
    yield _family("requests_total", "Requests answered.", answered, "server", "route", "status")
    durations = HistogramMetricFamily(
        "fondsgraph_request_duration_seconds",
        "Time until the answer begins.",
        labels=("server", "route"),
    )
    for labels, counts in by_duration.items():
        within = accumulate(counts[bound] for bound in BOUNDS)
        buckets = list(zip(map(floatToGoString, BOUNDS), within, strict=True))
        durations.add_metric(labels, buckets, seconds[labels])
    yield durations
    servers = sorted({traffic.server, *(key[0] for key in (*answered, *queued))})
    yield _family(
        "queued_requests",
        "Requests that run or wait in a queue.",
        {(server, queue): queued[server, queue] for server in servers for queue in QUEUES},
        *("server", "queue"),
    )


def _family(name: str, about: str, values: Mapping[Any, float], *labels: str) -> Metric:
    """A key of `values` is a tuple of the labels' values, or the only label's."""
    kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
    family = kind(f"fondsgraph_{name}", about, labels=labels)
    for key, value in values.items():
        family.add_metric(key if isinstance(key, tuple) else (key,), value)
    return family
