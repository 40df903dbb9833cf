"""A format-1 catalogue keeps its addresses and restrictions, which then survive revisions.

The saved one was made by the first release from three descriptions and a package, with the faults
of that release: "Trial" of b.xml was blended with "Deeds", and "Second" stood at dossier 3. A
component "Lost" had gone from `_4`. Staff restricted "Wills" and "Second", and lifted the internal
"Maps" and the package's rights.
"""

import sqlite3
from contextlib import closing

import pytest

from fondsgraph.graph import Catalogue, Filters, Gone, Moved
from fondsgraph.mappings.values.tokens import is_token
from fondsgraph.sample import SampleFile, SampleRight
from support.access import public_files
from support.catalogues import store_package
from support.saving import unpack_saved
from support.trees import addresses, papers, public_titles, saved
from support.trees import component as c

TOP = "town-archive-p1-aid"
PUBLIC = {"Letters", "First", "Papers", "Deeds", "Trial", "Maps"}


@pytest.fixture(params=["with its index", "from the ledger alone"])
def upgraded(request, tmp_path):
    folder = unpack_saved("format-1-finding-aids", tmp_path)
    with closing(sqlite3.connect(folder / "ledger.sqlite")) as db, db:
        moved = (
            "location = replace(location, '/srv/saved', ?1), key = replace(key, '/srv/saved', ?1)"
        )
        db.execute(f"UPDATE source SET {moved}", (str(tmp_path),))
    if request.param == "from the ledger alone":
        (folder / "index.sqlite").unlink()
    with Catalogue(folder) as catalogue:
        yield catalogue


def test_addresses_and_decisions_are_as_they_were(upgraded):
    found = addresses(upgraded)
    assert [found[title] for title in ("Deeds", "Wills", "Ames", "Maps")] == [
        f"{TOP}/{end}" for end in ("_1", "_2", "_2/ref4", "M")
    ]
    assert (public_titles(upgraded), upgraded.status().held) == (PUBLIC, [])
    # Staff had lifted the rights of an unplaced package, which now needs only a voucher.
    upgraded.release("unplaced")
    assert public_titles(upgraded) == PUBLIC | {"gift"}
    assert found["Second"] == "BR_XXAMVS/P/A/B/2"
    # It never had an address of its own, so it is given one as a new unit is.
    assert is_token(found["Trial"].removeprefix(f"{TOP}/"))
    with upgraded.view(staff=True) as view:
        with pytest.raises(Moved):
            view.summary("BR_XXAMVS/P/A/B/3")
        with pytest.raises(Gone):
            view.summary(f"{TOP}/_4")


def test_they_survive_a_revision_that_comes_before_anything_else(upgraded, tmp_path):
    wills = c("Wills", c("Ames", own_id="ref9"))
    parts = (c("Fees"), c("Rents"), c("Deeds"), c("Tolls"), wills)
    aid = papers(*parts, c("Maps", identifier="M", internal=True), title="Family papers")
    rights = [SampleRight(basis="Statute")]
    _, gift = store_package(
        tmp_path / "store", "gift", [SampleFile("gift.txt", rights=rights)], "mets"
    )
    upgraded.ingest(saved(tmp_path / "store", "a.xml", aid), gift)
    found = addresses(upgraded)
    assert (found["Wills"], found["Ames"]) == (f"{TOP}/_2", f"{TOP}/_2/ref4")
    assert f"{TOP}/_4" not in found.values()
    added = {"Fees", "Rents", "Tolls", "Family papers"}
    assert public_titles(upgraded) == PUBLIC - {"Papers", "gift"} | added
    with upgraded.view() as view:
        assert view.find(Filters()).total == 0


def test_a_tie_does_not_take_files_out_of_what_staff_had_restricted(tmp_path):
    """This ledger has the sample's railway records, unplaced then, and `unplaced` restricted."""
    with Catalogue(unpack_saved("format-1-unplaced", tmp_path)) as catalogue:
        catalogue.restore()
        with catalogue.view(staff=True) as view:
            assert view.summary("MS.0007").files == 5
        assert not public_files(catalogue)
