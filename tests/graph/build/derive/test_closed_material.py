"""What the public view lacks, and when."""

from datetime import date

import pytest

from fondsgraph.graph import BadInput, Filters, Gone, NotFound, Search, Settings
from fondsgraph.graph.build.derive import sources
from fondsgraph.graph.build.derive.publisher import Publisher
from fondsgraph.sample import CLOSED_WORDS, SampleFile, SampleRight
from support.catalogues import listing, run, select, store_package

R = "BR_RJANRIO"


def dossier(number, series="FOT", **more):
    return {"dc.identifier": f"BR RJANRIO Q0.0.{series}.{number}", **more}


@pytest.fixture
def add(catalogue, tmp_path):
    def add(name, files, **more):
        package, path = store_package(tmp_path / "store", name, files, **more)
        catalogue.ingest(path)
        return package

    return add


def public_text(catalogue):
    """All that the public can learn from the graph and the index."""
    with catalogue.view() as view:
        units = [view.unit(each.unit) for each in view.tree()]
        rows = list(view.find_all(Filters()))
        things = [(view.file(row.file_uuid), view.package(row.package_uuid)) for row in rows]
        found = view.search(Search(from_year=1), limit=1000), view.choices(Filters())
    graph = select(
        catalogue, "SELECT * { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }", staff=False
    )
    return repr((units, things, found, graph)).lower()


def public_files(catalogue):
    with catalogue.view() as view:
        return sorted(row.file for row in view.find_all(Filters()))


def on_day(monkeypatch, day):
    for name in ("today", "last_day_begun"):
        monkeypatch.setattr(Settings, name, lambda _: date.fromisoformat(day))


def test_the_sample_shows_no_closed_word(sample_catalogue):
    shown = public_text(sample_catalogue)
    with sample_catalogue.view() as public, sample_catalogue.view(staff=True) as staff:
        for word in CLOSED_WORDS:
            assert word.lower() not in shown
            assert public.search(Search(words=word)).total == 0
            assert public.find(Filters(text=word)).total == 0
            assert staff.search(Search(words=word)).total > 0


@pytest.mark.parametrize(
    ("right", "closed"),
    [
        (SampleRight("Disseminate", "Disallow"), True),
        (SampleRight("consultar", "conditional"), True),
        (SampleRight("Publish", "Allow"), False),
        (SampleRight("DELETE", "Disallow"), False),
        (SampleRight(end="2001-01-01"), False),
        (SampleRight(end="until further notice"), True),
        (SampleRight(end="31/12/19"), True),
        (SampleRight(start="2999-01-01"), False),
        (SampleRight(start="", end=""), True),
    ],
)
def test_which_rights_close_a_file(add, catalogue, right, closed):
    add("p", [SampleFile("x.tif", metadata=dossier(1), rights=[right])])
    assert public_files(catalogue) == ([] if closed else ["x.tif"])


def test_a_closed_file_leaves_no_trace_beside_an_open_one(add, catalogue):
    secret = {"dc.title": "Segredo", "dc.subject": "Zumbido", "dc.date": "1888"}
    files = [
        SampleFile("aberto.tif", metadata=dossier(1, **{"dc.title": "Aberto"})),
        SampleFile(
            "oculto.png",
            metadata=dossier(1, **secret),
            rights=[SampleRight()],
            preservation_copy=True,
        ),
        SampleFile(
            "pasta/sozinho.tif", metadata=dossier(2, "SIG", **secret), rights=[SampleRight()]
        ),
    ]
    package = add("misto", files, folder_metadata={"pasta": {"dc.description": "Murmúrio"}})
    shown = public_text(catalogue)
    hidden = [
        "segredo",
        "zumbido",
        "'1888",
        "oculto",
        "sozinho",
        "/sig",
        "murmúrio",
        "metadata.csv",
    ]
    assert [word for word in [*hidden, files[1].uuid] if word in shown] == []
    with catalogue.view() as view:
        assert (view.summary(R).files, view.package(package.uuid).summary.files) == (1, 1)
        assert view.resolve("oculto.png") == view.resolve(files[1].uuid) == []
        for ask, uuid in (
            (view.download_file, files[1].uuid),
            (view.download_package, package.uuid),
        ):
            with pytest.raises(NotFound):
                ask(uuid)


def test_a_unit_can_be_restricted_before_it_is_ingested(add, catalogue):
    catalogue.restrict("br rjanrio q0.0.fot")
    add("p", {"1.tif": dossier(1), "2.tif": dossier(1, "MAP")})
    assert public_files(catalogue) == ["2.tif"]
    catalogue.lift(f"{R}/Q0/FOT")
    assert public_files(catalogue) == ["1.tif", "2.tif"]


def test_any_witness_in_a_closed_unit_closes_the_file(add, catalogue):
    package = add("p", {f"{R}_XX_0_FOT_0001_m0001de0001.tif": dossier(1), "2.tif": dossier(1)})
    catalogue.restrict("BR RJANRIO XX")
    assert public_files(catalogue) == ["2.tif"]
    catalogue.place(package.uuid, "BR RJANRIO Q0.0.MAP.5")
    assert public_files(catalogue) == ["2.tif"]


def test_an_embargo_starts_and_ends_by_itself(add, catalogue, monkeypatch):
    on_day(monkeypatch, "2030-01-01")
    rights = [SampleRight(start="2030-02-01", end="2030-02")]
    add(
        "p", [SampleFile("x.tif", metadata={"dc.identifier": "BR RJANRIO PH.0.0.1"}, rights=rights)]
    )
    add("q", {"y.tif": dossier(1)})
    catalogue.restrict("BR RJANRIO Q0", until=date(2030, 2, 10))
    for day, shown in (
        ("01-31", "x"),
        ("02-01", ""),
        ("02-10", ""),
        ("02-11", "y"),
        ("03-01", "xy"),
    ):
        on_day(monkeypatch, f"2030-{day}")
        assert public_files(catalogue) == [f"{name}.tif" for name in shown], day


def test_lifting_opens_that_place_and_not_what_is_closed_below_it(add, catalogue):
    add("p", [SampleFile(f"{n}.tif", metadata=dossier(n), rights=[SampleRight()]) for n in (1, 2)])
    with pytest.raises(BadInput, match="nothing closes"):
        catalogue.lift("BR RJANRIO Q0")
    catalogue.lift("BR RJANRIO Q0.0.FOT.1")
    assert public_files(catalogue) == ["1.tif"]
    catalogue.restrict("BR RJANRIO Q0")
    assert public_files(catalogue) == []


def test_restrict_does_not_wait_for_the_writer(add, catalogue, tmp_path):
    add("p", {"1.tif": dossier(1)})
    _, path = store_package(tmp_path / "store", "q", {"2.tif": dossier(2)})
    seen = []

    def meanwhile(done, total):
        catalogue.restrict("BR RJANRIO Q0")
        seen.append(public_files(catalogue))

    catalogue.ingest(path, progress=meanwhile)
    assert (seen[0], public_files(catalogue)) == ([], [])


def test_a_restrict_that_died_before_publishing_still_takes_effect(add, catalogue, monkeypatch):
    add("p", {"1.tif": dossier(1)})
    with monkeypatch.context() as patch:
        patch.setattr(Publisher, "publish_briefly", lambda *_, **__: None)
        catalogue.restrict("BR RJANRIO Q0")
    assert public_files(catalogue) == []


def test_the_public_hears_only_of_what_was_public_before(add, catalogue):
    shown = add("p", {"1.tif": dossier(1)})
    hidden = add("q", [SampleFile("2.tif", metadata=dossier(2), rights=[SampleRight()])])
    catalogue.place(hidden.uuid, "BR RJANRIO Q0.0.FOT.1")
    with catalogue.view() as public, catalogue.view(staff=True) as staff:
        assert (public.resolve(f"{R}/Q0/FOT/2"), len(staff.resolve(f"{R}/Q0/FOT/2"))) == ([], 1)
    catalogue.remove(shown.uuid)
    catalogue.remove(hidden.uuid)
    for package, staff, error in (
        (shown, False, Gone),
        (hidden, True, Gone),
        (hidden, False, NotFound),
    ):
        with catalogue.view(staff=staff) as view, pytest.raises(NotFound) as raised:
            view.package(package.uuid)
        assert raised.type is error


def test_rights_are_listed_from_their_start_and_count_only_originals(catalogue, tmp_path):
    files = [SampleFile("1.tif", rights=[SampleRight(start="1958-03-01")], preservation_copy=True)]
    catalogue.ingest(store_package(tmp_path, f"{R}_PH_0_FOT_0001", files)[1])
    assert [(each.reason, each.since) for each in catalogue.closures()] == [
        ("Policy: Disallow Disseminate (originals: 1)", "1958-03-01")
    ]


def test_the_commands_say_what_is_closed_and_why(catalogue, tmp_path):
    files = [SampleFile("1.tif", rights=[SampleRight(end="2999-01-01")])]
    package, path = store_package(tmp_path, f"{R}_PH_0_FOT_0001", files)
    assert "1 file closed to the public by PREMIS rights" in run(catalogue, "ingest", path).stderr
    said = run(
        catalogue, "restrict", "BR RJANRIO Q0", "--until", "2998-01-01", "--reason", "Lei"
    ).stderr
    assert "not in the catalogue yet" in said
    rows = [(r["target"], r["kind"], r["until"]) for r in listing(catalogue, "restrict", "--list")]
    assert rows == [(f"{R}/Q0", "restricted", "2998-01-01"), (package.uuid, "rights", "2999-01-01")]
    assert run(catalogue, "restrict", package.uuid, "--lift").stderr == f"{package.uuid} is open.\n"
    assert run(catalogue, "restrict", "PH.0.FOT.2").exit_code == 2


def test_a_fonds_can_be_restricted_by_its_bare_code_before_it_is_ingested(add, catalogue):
    catalogue.restrict("Q0")
    add("p", {"1.tif": dossier(1), "2.tif": {"dc.identifier": "BR RJANRIO PH.0.FOT.1"}})
    assert public_files(catalogue) == ["2.tif"]


def test_a_package_that_can_no_longer_be_placed_does_not_stay_open(add, catalogue, monkeypatch):
    add("p", {"1.tif": dossier(1)})
    monkeypatch.setattr(sources, "lay_out_package", lambda *_, **__: [][0])
    catalogue.restrict("BR RJANRIO Q0")
    assert "1.tif" not in public_text(catalogue)
    assert len(catalogue.status().rejected) == 1
