"""Counts each request by its route and status, with the time until its answer begins."""

import time

from flask import Flask, Response, g, request

from ...graph.monitoring.traffic import Traffic

TRAFFIC = "fondsgraph.traffic"


def install(app: Flask, traffic: Traffic) -> None:
    """Call it before any other hook is added, so that their time and refusals count too."""
    app.extensions[TRAFFIC] = traffic

    @app.before_request
    def start() -> None:
        g.started = time.monotonic()

    @app.after_request
    def count(response: Response) -> Response:
        now = time.monotonic()
        # Never the address or the method, of which a visitor can make up any number.
        traffic.count(request.endpoint or "none", response.status_code, now - g.get("started", now))
        return response
