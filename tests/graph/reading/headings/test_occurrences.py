"""The units that name a heading, each with those of its files that do so themselves."""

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


def test_a_heading_has_its_page_while_a_removal_is_being_published(
    catalogue, tmp_path, monkeypatch
):
    for name in ("kept", "removed"):
        row = {"dc.identifier": "BR XXAMVS A.0.0.1", "dc.creator": "Prado, Ana"}
        package, _ = store_package(tmp_path / "store", name, {f"{name}.jpg": row})
    catalogue.ingest(tmp_path / "store")
    with client(catalogue, public_previews=True) as visitor:
        monkeypatch.setattr(Publisher, "_take_in_changes", lambda _, state: state)
        catalogue.remove(package.uuid)
        assert visitor.get("/agent/prado-ana", headers=BROWSER).status_code == 200
