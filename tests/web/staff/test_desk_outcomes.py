"""The desk says what a decision will do and has done, and what became of what is not there."""

import io
from datetime import UTC, datetime
from itertools import permutations
from zoneinfo import ZoneInfo

import pytest
from python_calamine import CalamineWorkbook

from fondsgraph.graph import Outranking, WouldMerge
from fondsgraph.graph.access.journal import Actor
from fondsgraph.graph.staff import writing
from fondsgraph.graph.store.database import locked
from fondsgraph.graph.store.turns import PUBLISH_LOCK
from support import web
from support.catalogues import listing, run, store_package
from support.desk.forms import submit
from support.trees import component, finding_aid, papers, saved
from support.web import html, text_of

URI = "http://www.wikidata.org/entity/Q1"
BIA, RUI = "agent/lima-bia", "agent/melo-rui"
FOT, TITLE = "BR_RJANRIO/Q0/FOT", "dcterms:title"


@pytest.fixture
def admin(catalogue):
    catalogue._writing.create()
    with web.client(catalogue, staff=True) as client:
        yield client


def name(catalogue, path, *people):
    """Ingests a finding aid with a unit for each name and its number."""
    mention = "<controlaccess><persname authfilenumber='{1}'>{0}</persname></controlaccess>"
    units = (component(f"Unit {n}", mention.format(*each)) for n, each in enumerate(people))
    catalogue.ingest(saved(path.parent, path.name, papers(*units, identifier=path.stem)))


def people(catalogue):
    with catalogue.view() as view:
        found = view.headings.alphabetical("agent", "", 0, 20).results
    return [each.address for each in found if each.kind == "person"]


def panel(page):
    return " ".join(html(page).get_element_by_id("desk").text_content().split())


@pytest.mark.parametrize("by", ["source", "staff", "unpublished"])
def test_a_uri_that_another_has_is_refused(catalogue, tmp_path, monkeypatch, by):
    name(catalogue, tmp_path / "a.xml", ("Lima, Bia", ""), ("Melo, Rui", URI * (by == "source")))
    if by == "staff":
        catalogue.link(RUI, URI)
    monkeypatch.setattr(writing, "_BROWSER_WAITS_SECONDS", 0)
    with locked(catalogue.folder, PUBLISH_LOCK, wait=False):
        browser = catalogue.acting_as(Actor("ana", "browser"))
        browser.link(RUI, URI) if by == "unpublished" else None
        with pytest.raises(WouldMerge) as refusal:
            browser.link(BIA, "https://www.wikidata.org/wiki/Q1")
    assert refusal.value.others == [RUI]
    refused = run(catalogue, "link", BIA, URI)
    assert (refused.exit_code, RUI in refused.stderr, len(people(catalogue))) == (2, True, 2)
    assert RUI in run(catalogue, "link", BIA, URI, "--yes").stderr
    assert len(people(catalogue)) == 1


def test_the_desk_asks_before_it_merges_and_an_undone_merger_is_gone(catalogue, admin, tmp_path):
    name(
        catalogue, tmp_path / "a.xml", ("Lima, Bia", ""), ("Melo, Rui", URI), ("Sá, Eva", URI + "2")
    )
    asked = submit(admin, f"/staff/link?target={BIA}", uri=URI, link="")
    assert "already has this address. Melo, Rui" in text_of(asked)
    assert "Sá, Eva" in text_of(submit(admin, asked, uri=URI + "2", same=""))
    submit(admin, asked, link="")
    assert len(people(catalogue)) == 3
    submit(admin, asked, same="")
    assert len(people(catalogue)) == 2
    catalogue.unlink(BIA)

    merged = submit(admin, f"/staff/link?target={BIA}", other=RUI, merge="")
    assert "Merged into another heading ← Lima, Bia Live" in panel(merged)
    parted = submit(admin, f"/staff/link?target={BIA}", undo=f"{BIA} {RUI}")
    assert "taken back ← Lima, Bia Live" in panel(parted)
    for page in (parted, admin.get(f"/{BIA}")):
        assert "Merged into" not in page.text and "Also written" not in page.text


def test_no_address_of_namesakes_is_lost_by_a_merger(catalogue, admin, tmp_path):
    name(catalogue, tmp_path / "a.xml", ("Reis, Ana", "P1"))
    name(catalogue, tmp_path / "b.xml", ("Reis, Ana", "P2"), ("Reis, Ana", ""))
    before = people(catalogue)
    with web.client(catalogue) as public:
        for one, other in permutations(before, 2):
            landing = submit(admin, f"/staff/link?target={one}", other=other, merge="")
            assert "Merged into" in panel(landing), (one, other)
            for each in before:
                assert public.get(f"/{each}", follow_redirects=True).status_code == 200
                assert admin.get(f"/staff/link?target={each}").status_code == 200
            catalogue.unlink(one)
        catalogue.remove(tmp_path / "a.xml")
        statuses = [public.get(f"/{each}", follow_redirects=True).status_code for each in before]
        assert sorted(statuses) == [200, 404, 404]


def test_a_dead_end_says_what_became_of_the_thing(catalogue, admin, tmp_path):
    package, _ = store_package(tmp_path / "store", "BR_RJANRIO_Q0_0_FOT_0001", {"a.jpg": {}})
    store_package(tmp_path / "store", "Attic", {"b.jpg": {}})
    catalogue.ingest(tmp_path / "store")
    ana, form = catalogue.acting_as(Actor("ana")), admin.get(f"/staff/correct?target={FOT}/1")
    number = ana.uploads().add("aid.xml", papers().encode())
    preview = admin.get(f"/staff/uploads/{number}")
    ana.uploads().discard(number)
    ana.release("unplaced", reason="Read them all")
    ana.remove(package.uuid)
    for answer, status, words in (
        (admin.get(f"/staff/uploads/{number}"), 410, "ana discarded aid.xml"),
        (admin.get(f"/staff/uploads/{number}/file"), 410, "ana discarded aid.xml"),
        (submit(admin, preview, action="accept"), 410, "ana discarded aid.xml"),
        (admin.get("/staff/queue/unplaced"), 410, "Read them all"),
        (admin.get(f"/staff/move?target={package.uuid}"), 410, "Removed from the catalogue"),
        (admin.get(f"/staff/content/show?target={FOT}/1"), 410, "left the catalogue on"),
        (submit(admin, form, text="A long text"), 410, "What you typed New value A long text"),
        (admin.get("/staff/link?target=agent/nobody"), 404, "has this heading now"),
        (admin.get("/staff/jobs/99"), 404, "the last 200"),
        (admin.get("/staff/placing/confirm"), 405, "the answer to a form"),
    ):
        assert (answer.status_code, words in text_of(answer)) == (status, True), text_of(answer)


def test_an_outranked_correction_says_by_what(catalogue, admin, tmp_path):
    units = (component(f"Aid {n}", identifier=f"BR RJANRIO Q0.0.FOT.{n}") for n in range(1, 5))
    aid = finding_aid(f"<did><unitid>BR RJANRIO Q0</unitid></did><dsc>{''.join(units)}</dsc>")
    store = saved(tmp_path / "store", "aid.xml", aid).parent
    rows = {f"BR_RJANRIO_Q0_0_FOT_000{n}_001.jpg": {"dc.title": "Own"} for n in (1, 2)}
    spread, _ = store_package(store, "Spread", rows)
    rows = {f"{n}.jpg": {"dc.title": f"Photograph {n}"} for n in (1, 2)}
    first, _ = store_package(store, "BR_RJANRIO_Q0_0_FOT_0003", rows)
    second, _ = store_package(store, "BR_RJANRIO_Q0_0_FOT_0003__Copia", {"c.jpg": {}})
    catalogue.ingest(store)
    catalogue.place(second.uuid, f"{FOT}/3")

    def outranked(target, value=None):
        catalogue.correct(target, TITLE, value) if value else None
        return catalogue.corrections(target)[0].outranked

    by_aid = [Outranking(f"{FOT}/{n}", [f"Aid {n}"], "source", "aid.xml") for n in (1, 2)]
    assert outranked(spread.uuid, "New") == by_aid
    assert outranked(first.files[0].uuid, "One of two") == []
    assert outranked(first.uuid, "First") == outranked(second.uuid, "Second") == []
    assert [(e.kind, e.by) for e in outranked(first.uuid)] == [("package-correction", second.name)]
    assert outranked(f"{FOT}/3", "Unit's") == []
    assert outranked(second.uuid) == [Outranking(f"{FOT}/3", ["Unit's"], "correction", "")]

    file = spread.files[0].uuid
    said = panel(submit(admin, f"/staff/correct?target={file}", text="New"))
    assert "takes the value from aid.xml: Aid 1" in said and "Live" not in said
    assert "still says Aid 1, by aid.xml" in run(catalogue, "correct", file, TITLE, "New").stderr
    assert listing(catalogue, "correct", file, "--list")[0]["outranked"][0]["by"] == "aid.xml"
    catalogue.correct(f"{FOT}/1", TITLE, "New")
    assert "Live" in panel(admin.get(f"/file/{file}"))


def test_the_log_as_a_workbook_has_local_times_and_titles(catalogue, tmp_path):
    package, _ = store_package(tmp_path / "store", "Attic", {"a.jpg": {}})
    catalogue.ingest(tmp_path / "store")
    catalogue.place(package.uuid, f"{FOT}/1")
    catalogue.correct(f"{FOT}/1", TITLE, "=Praça")
    with web.client(catalogue, staff=True, time_zone="America/Manaus") as admin:
        body = admin.get("/staff/log?format=xlsx&action=place&lang=pt-BR").data
        (logged,) = admin.get("/staff/log?format=json&action=place").json["results"]
    book = CalamineWorkbook.from_filelike(io.BytesIO(body))
    headings, (time, _, _, *row) = book.get_sheet_by_index(0).to_python()
    assert headings[0] == "Quando (America/Manaus)"
    in_utc = time.replace(tzinfo=ZoneInfo("America/Manaus")).astimezone(UTC)
    assert abs(in_utc - datetime.fromisoformat(logged["time"])).total_seconds() < 1
    assert row == ["Movido", "Attic", "=Praça", "", f"http://localhost/package/{package.uuid}"]
