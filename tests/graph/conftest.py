import pytest

from support.catalogues import store_package


@pytest.fixture
def store(tmp_path):
    return tmp_path / "store"


@pytest.fixture
def deposit(catalogue, store):
    def deposit(*files, name="p", form="mets", **more):
        package, path = store_package(store, name, files, form, **more)
        catalogue.ingest(store)
        return package, path

    return deposit
