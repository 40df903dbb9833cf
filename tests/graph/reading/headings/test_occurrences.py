"""The units that name a heading, each with those of its files that do so themselves."""

import pytest

from fondsgraph.graph.build.derive.publisher import Publisher
from fondsgraph.graph.linked.headings import occurrences
from fondsgraph.sample import SampleFile, SampleRight
from support.catalogues import store_package
from support.web import BROWSER, client


def test_files_that_name_a_heading_are_listed_for_those_who_may_see_them(catalogue, tmp_path):
    def scan(name, creator, **more):
        row = {"dc.identifier": "BR XXAMVS A.0.0.1", "dc.creator": creator}
        return SampleFile(name, metadata=row, **more)

    files = [scan("10.tif", "Prado, Ana"), scan("2.tif", "Prado, Aninha"), scan("3.tif", "Lima")]
    files.append(scan("4.tif", "Prado, Ana", rights=[SampleRight()]))
    store_package(tmp_path / "store", "scans", files)
    catalogue.ingest(tmp_path / "store")
    catalogue.link("agent/prado-aninha", "agent/prado-ana")
    for staff, names in ((False, ["2.tif", "10.tif"]), (True, ["2.tif", "4.tif", "10.tif"])):
        with catalogue.view(staff=staff) as view:
            (use,) = occurrences(view.reader, "agent", "prado-ana", 0, 10).results
        assert [file.title for file in use.files] == names


@pytest.mark.parametrize(
    ("dossier", "removed"),
    [
        (1, {"dc.creator": "Prado, Ana"}),
        (1, {"dc.creator": "Prado, Ana", "dc.subject": "Leprosy"}),
        (1, {"dc.creator": "Quarles, Zenobia"}),
        (2, {"dc.creator": "Prado, Ana", "dc.contributor": "Quarles, Zenobia"}),
        (2, {"dc.contributor": "Prado, Ana"}),
    ],
)
def test_a_heading_has_its_page_while_a_removal_is_being_published(
    catalogue, tmp_path, monkeypatch, dossier, removed
):
    kept = {"dc.identifier": "BR XXAMVS A.0.0.1", "dc.creator": "Prado, Ana"}
    removed = {"dc.identifier": f"BR XXAMVS A.0.0.{dossier}", **removed}
    store_package(tmp_path / "store", "kept", {"kept.jpg": kept})
    package, _ = store_package(tmp_path / "store", "removed", {"removed.jpg": removed})
    catalogue.ingest(tmp_path / "store")
    with client(catalogue, public_previews=True) as visitor:
        monkeypatch.setattr(Publisher, "_take_in_changes", lambda _, state: state)
        catalogue.remove(package.uuid)
        page = visitor.get("/agent/prado-ana", headers=BROWSER)
        assert (page.status_code, "removed.jpg" in page.text) == (200, False)
        assert "/unit/BR_XXAMVS/A/1" in page.text
        assert "Prado, Ana" in visitor.get("/agent", headers=BROWSER).text
        assert "Quarles" not in page.text + visitor.get("/agent", headers=BROWSER).text
        gone = ("/agent/quarles-zenobia", "/subject/leprosy")
        assert [visitor.get(each, headers=BROWSER).status_code for each in gone] == [404, 404]


def test_a_heading_stays_listed_in_either_of_its_roles(catalogue, tmp_path, monkeypatch):
    roles = {1: "dc.creator", 2: "dc.contributor"}
    for number, role in roles.items():
        row = {"dc.identifier": f"BR XXAMVS A.0.0.{number}", role: "Prado, Ana"}
        store_package(tmp_path / "store", f"box-{number}", {f"{number}.jpg": row})
    catalogue.ingest(tmp_path / "store")
    for number in roles:
        with monkeypatch.context() as patch:
            patch.setattr(Publisher, "_take_in_changes", lambda _, state: state)
            catalogue.restrict(f"BR XXAMVS A.0.0.{number}")
            with catalogue.view() as view:
                assert view.reader.is_masked and view.headings.entries(["agent/prado-ana"])
        catalogue.lift(f"BR XXAMVS A.0.0.{number}")
