"""Slots that hold across processes."""

import subprocess
import sys
import time

import pytest

from fondsgraph.graph.limiting import Limiter, Overloaded, WaitedTooLong

HOLDER = """
import sys
from fondsgraph.graph.limiting import Limiter
limiter = Limiter(int(sys.argv[1]))
with limiter.queued("work", 1, 1):
    print(flush=True)
    sys.stdin.read()
"""


def test_another_process_takes_a_turn_until_it_is_killed():
    limiter = Limiter()
    line = [sys.executable, "-c", HOLDER, str(limiter.descriptor)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(line, pass_fds=[limiter.descriptor], **pipes) as holder:
        holder.stdout.readline()
        with pytest.raises(Overloaded) as refusal:
            limiter.queued("work", 1, 0)
        assert refusal.type is Overloaded
        with pytest.raises(WaitedTooLong):
            limiter.queued("work", 1, 1, time.monotonic())
        with limiter.queued("other work", 1, 0):
            holder.kill()
        with limiter.queued("work", 1, 1), pytest.raises(Overloaded):
            limiter.queued("work", 1, 1, time.monotonic())
