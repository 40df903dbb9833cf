import subprocess
import sys

import pytest

from support.environment import REPOSITORY
from support.fuzzing.targets import TARGETS

pytestmark = pytest.mark.slow

ROUNDS = dict.fromkeys(TARGETS, 100) | {
    "codes": 2000,
    "dates": 2000,
    "sparql": 500,
    "text-query": 500,
    "image-requests": 1000,
    "code-pages": 60,
    "bzip2": 40,
}


def test_each_input_gives_a_result_or_one_of_our_errors():
    runs = (f"{target}={rounds}" for target, rounds in ROUNDS.items())
    line = [sys.executable, "-m", "support.fuzzing", *runs]
    done = subprocess.run(line, cwd=REPOSITORY / "tests", capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    results = dict(map(str.split, done.stdout.splitlines()))
    starved = [name for name, rounds in ROUNDS.items() if int(results[name]) <= rounds // 50]
    assert starved == [], "too few mutations got past the first check"
