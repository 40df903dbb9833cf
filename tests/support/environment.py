"""What a test needs from the machine, and the skip that says why when it is absent."""

import csv
import os
import shutil
from pathlib import Path

import pytest

REPOSITORY = Path(__file__).resolve().parents[2]
CORPUS = REPOSITORY.parent / "shared" / "corpus"

IS_CI = os.environ.get("CI") == "true"

#: Such a test counts as slow.
needs_corpus = pytest.mark.corpus


def expected_rows(folder):
    """The rows of a corpus folder's EXPECTED.tsv; none if the corpus is absent."""
    path = CORPUS / folder / "EXPECTED.tsv"
    if not path.exists():
        return []
    with path.open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream, delimiter="\t", quoting=csv.QUOTE_NONE))


def program(name):
    """The path of a system program. Its absence skips the test, or fails it under CI."""
    path = shutil.which(name)
    if path is None:
        stop = pytest.fail if IS_CI else pytest.skip
        stop(f"{name} is not installed (.ci/run installs it)")
    return path
