"""A Dask cluster on loopback."""

import json
import os
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


class Dask:
    """A real scheduler and its workers, each a process on loopback."""

    def __init__(self, folder, stack):
        self._folder, self._stack = folder, stack
        note = folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", 0, "--scheduler-file", note)
        while not (note.exists() and note.read_text().rstrip().endswith("}")):
            assert self.scheduler.poll() is None
            time.sleep(0.05)
        self.address = json.loads(note.read_text())["address"]

    def worker(self, release=""):
        """With a `release`, it believes that it has that one of fondsgraph."""
        environment = dict(os.environ)
        if release:
            record = self._folder / release / f"fondsgraph-{release}.dist-info"
            record.mkdir(parents=True)
            (record / "METADATA").write_text(f"Name: fondsgraph\nVersion: {release}\n")
            environment["PYTHONPATH"] = str(record.parent)
        options = ("--no-nanny", "--nthreads", 1, "--local-directory", self._folder)
        return self._start("worker", self.address, *options, env=environment)

    def _start(self, *arguments, env=None):
        command = [sys.executable, "-m", "dask", *map(str, arguments), *LOOPBACK]
        process = subprocess.Popen(command, stderr=subprocess.DEVNULL, cwd=self._folder, env=env)
        self._stack.callback(process.wait)
        self._stack.callback(process.kill)
        return process


@pytest.fixture
def dask(tmp_path):
    pytest.importorskip("distributed", reason="the extra `cluster` is not installed")
    with ExitStack() as stack:
        yield Dask(tmp_path, stack)
