import pytest

from fondsgraph.graph import Catalogue, NotFound, Settings
from fondsgraph.graph.reading.overview import Share, overview
from fondsgraph.sample import OPERATOR, SampleFile, SampleRight
from fondsgraph.web.staff import preservation
from support.catalogues import select, store_package
from support.web import BROWSER, client, html, text_of

EVENTS = "SELECT ?event WHERE { ?event a premis:Event }"
AGENTS = "SELECT ?name WHERE { ?agent a ?kind ; rdfs:label ?name FILTER (?kind = premis:Person) }"


@pytest.fixture
def eventful(catalogue, tmp_path):
    right = SampleRight("Disseminate", "Allow", note="<b>Deed</b> of gift")
    files = [
        SampleFile("a.jpg", preservation_copy=True, failed_event="validation", rights=[right]),
        SampleFile("b.jpg"),
    ]
    name, created = "BR_RJANRIO_Q0_0_FOT_0001", "2020-11-01T00:30:00"
    package, path = store_package(tmp_path / "store", name, files, created=created)
    store_package(tmp_path / "store", "loose", {"c.txt": {}}, created="2021-01-15T12:00:00")
    (tmp_path / "store/<i>broken.7z").write_text("?")
    catalogue.ingest(tmp_path / "store")
    return package, path


def test_a_file_shows_its_history_to_staff_alone(catalogue, eventful):
    address = f"/file/{eventful[0].files[0].uuid}"
    with client(catalogue, staff=True) as staff, client(catalogue) as public:
        page = staff.get(address)
        moments = [" ".join(e.text_content().split()) for e in html(page).find_class("what")]
        assert moments[0].startswith("Ingestion")
        assert OPERATOR in moments[0]
        assert "first_name" not in moments[0]
        assert any(each.startswith("Validation Failed") for each in moments)
        assert any(each.startswith("Normalisation") and "copy: a-" in each for each in moments)
        assert "<b>Deed</b> of gift" in text_of(page)
        for answer in (public.get(address), public.get(f"{address}?format=json")):
            assert answer.status_code == 200
            assert OPERATOR not in answer.text
            assert "Preservation history" not in answer.text


def test_a_failed_audit_shows_until_one_passes(catalogue, eventful):
    package, path = eventful
    damaged, sound = (f"/file/{file.uuid}" for file in package.files)
    warning = "The last fixity check failed"
    (path / "data/objects/a.jpg").write_bytes(b"rot")
    catalogue.audit()
    with client(catalogue, staff=True) as staff:
        assert warning in text_of(staff.get(damaged)).partition("Preservation history")[0]
        assert "changed: its sha256" in text_of(staff.get(damaged))
        assert "data/objects/a.jpg" in text_of(staff.get(f"/package/{package.uuid}"))
        assert "data/objects/a.jpg" in text_of(staff.get("/dashboard"))
        assert warning not in text_of(staff.get(sound))
        (path / "data/objects/a.jpg").write_bytes(package.files[0].content)
        catalogue.audit()
        assert warning not in text_of(staff.get(damaged))
        assert "Fixity check Passed Details fondsgraph audit" in text_of(staff.get(sound))


def test_a_setting_puts_every_event_in_the_graph(catalogue, eventful):
    few = select(catalogue, EVENTS)
    with Catalogue(catalogue.folder, settings=Settings(all_events=True)) as fuller:
        fuller.rebuild()
        assert len(select(fuller, EVENTS)) > 3 * len(few) > 0
        assert all(OPERATOR in name for (name,) in select(fuller, AGENTS) or [("",)])
        assert select(fuller, AGENTS, staff=False) == []


def test_the_dashboard_adds_up(catalogue, eventful):
    catalogue.audit(eventful[0].uuid)
    with client(catalogue, staff=True, time_zone="America/Sao_Paulo") as staff:
        data = staff.get("/dashboard?format=json").json
        page = staff.get("/dashboard")
    figures = data["figures"]
    for kind in ("fonds", "formats", "months"):
        for measure in ("files", "bytes"):
            assert sum(share[measure] for share in figures[kind]) == data["totals"][measure]
    assert [(each["key"], each["files"]) for each in figures["fonds"]] == [
        ("BR_RJANRIO/Q0", 2),
        ("", 1),
    ]
    assert [each["key"] for each in figures["months"]] == ["2020-10", "2021-01"]
    assert {state: n for state, n in figures["coverage"].items() if n} == {"recent": 1, "never": 1}
    assert [run["kind"] for run in figures["runs"]] == ["audit", "ingest"]
    assert len(html(page).xpath("//figure[1]//g")) == 4
    assert "<i>broken.7z does not hold what its name says" in text_of(page)


def test_the_dashboard_is_for_staff_and_copes_with_nothing(catalogue, tmp_path):
    (tmp_path / "empty").mkdir()
    catalogue.ingest(tmp_path / "empty")
    with client(catalogue, staff=True) as staff, client(catalogue) as public:
        assert "No source is rejected" in text_of(staff.get("/dashboard"))
        assert public.get("/dashboard", headers=BROWSER).status_code in (302, 303, 401)
    with catalogue.view() as view, pytest.raises(NotFound):
        overview(view.reader, "UTC")


def test_charts_leave_no_file_out():
    shares = [Share(f"{year}-06", 1, 10) for year in range(1990, 2020)]
    assert sum(share.files for share in preservation.leading(shares)) == 30
    growth = preservation.growth([Share("", 5, 0), *shares])
    assert (len(growth), growth[-1].month, growth[-1].total.files) == (60, "2019-06", 35)
