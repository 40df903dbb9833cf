import gc
import os
import shutil
from functools import partial

import pytest
from hypothesis import settings

from fondsgraph.graph import Catalogue
from fondsgraph.graph.staff import accounts
from fondsgraph.graph.store import snapshots
from fondsgraph.sample import write_sample_archive
from support.environment import CORPUS, IS_CI
from support.s3.servers import seal_environment
from support.small_store import SmallStore

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
snapshots.Store = SmallStore

for name in [name for name in os.environ if name.startswith("FONDSGRAPH_")]:
    del os.environ[name]
seal_environment()


def _has_room(folder):
    if not os.access(folder, os.W_OK) or os.statvfs(folder).f_flag & os.ST_NOEXEC:
        return False
    return shutil.disk_usage(folder).free > 3 << 30


# A catalogue syncs all that it writes, so on a disk the tests spend much of their time waiting.
if _has_room("/dev/shm"):
    os.environ.setdefault("PYTEST_DEBUG_TEMPROOT", "/dev/shm")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in (each for each in items if each.get_closest_marker("corpus")):
        item.add_marker("slow")
        if not (CORPUS.is_dir() or IS_CI):
            reason = "the test corpus is not beside the checkout (../shared/corpus)"
            item.add_marker(pytest.mark.skip(reason=reason))


def pytest_collection_finish():
    """Spares each full collection a walk over all modules and tests."""
    gc.freeze()


@pytest.fixture(scope="session")
def sample_sources(tmp_path_factory):
    """The sample archive's store and descriptions. Tests must not change them."""
    return write_sample_archive(tmp_path_factory.mktemp("sample"))


@pytest.fixture(scope="session")
def sample_catalogue(sample_sources, tmp_path_factory):
    """The sample, ingested. Tests must not change it; `own_sample` is for those that do."""
    with Catalogue(tmp_path_factory.mktemp("sample-catalogue")) as catalogue:
        catalogue.ingest(*sample_sources)
        yield catalogue


@pytest.fixture
def own_sample(sample_catalogue, tmp_path):
    others_logs = shutil.ignore_patterns("security.*")
    shutil.copytree(sample_catalogue.folder, tmp_path / "own-sample", ignore=others_logs)
    with Catalogue(tmp_path / "own-sample") as catalogue:
        yield catalogue


@pytest.fixture(autouse=True)
def small_stores(request):
    """A test's own catalogues do without RocksDB, unless it is marked as needing that."""
    SmallStore.is_wanted = not request.node.get_closest_marker("rocksdb")
    yield
    SmallStore.is_wanted = False


@pytest.fixture
def quick_hashes(monkeypatch):
    quick = partial(accounts.generate_password_hash, method="scrypt:256:8:1")
    monkeypatch.setattr(accounts, "generate_password_hash", quick)
    monkeypatch.setattr(accounts, "unknown_password_hash", lambda: quick("decoy"))


@pytest.fixture
def catalogue(tmp_path):
    """A catalogue that nothing has been ingested into."""
    with Catalogue(tmp_path / "catalogue") as catalogue:
        yield catalogue
