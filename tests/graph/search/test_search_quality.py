"""Whether searches over the whole corpus put first what a person would want."""

from pathlib import Path

import pytest

from fondsgraph.graph import Search
from support.catalogues import release_waits
from support.environment import CORPUS, needs_corpus

pytestmark = pytest.mark.slow

FOLDERS = ("an", "archivematica", "atom-csv", "authorities", "ead", "eark", "mets-other")


def misses(view):
    """How many searches there are, and those whose first three hits lack the wanted one."""
    lines = Path(__file__).with_name("wanted_searches.tsv").read_text("utf-8").splitlines()
    cases = [line.split("\t") for line in lines if not line.startswith("#")]
    missed = {}
    for words, title, path in cases:
        hits = view.search(Search(words=words), limit=3).results
        if not any(title in hit.title and hit.unit.startswith(path) for hit in hits):
            missed[words] = [hit.title for hit in hits]
    return len(cases), missed


@needs_corpus
def test_nine_searches_in_ten_have_the_wanted_unit_among_the_first_three(catalogue):
    catalogue.ingest(*(CORPUS / folder for folder in FOLDERS))
    release_waits(catalogue)
    with catalogue.view() as view:
        count, missed = misses(view)
    assert count >= 30
    assert len(missed) <= count // 10, missed
