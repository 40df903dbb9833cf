"""Placing by a table: how it is read and checked, what it forecasts, and how it is undone."""

import io

import openpyxl
import pytest

from fondsgraph.graph import BadInput, BadRows, Catalogue, Filters
from fondsgraph.graph.access.journal import Actor, Clash
from fondsgraph.graph.staff.placing import table as tables
from fondsgraph.sample import SampleFile
from support.access import public_files
from support.catalogues import listing, run
from support.placing.university import DEAN, REF_ID, deposit, ingest
from support.trees import addresses, saved

FILM, ROWING = "Convocation film", "Rowing club photographs"
PAIRS = [("Doação", "MS-0042-1-1"), ("b.tif", "2019-044")]


@pytest.fixture
def store(tmp_path):
    return tmp_path / "store"


@pytest.fixture
def made(store):
    """The UUID of each package, by its name."""
    contents = {"one": ["a.tif"], "two": ["b.tif"], "laptop": ["cv.txt", "Private/1998/notes.txt"]}
    return {name: deposit(store, name, *files).uuid for name, files in contents.items()}


@pytest.fixture
def units(catalogue, store, made):
    return ingest(catalogue, store)


def homes(catalogue):
    """By its name, the title of the unit that each file lies in."""
    with catalogue.view(staff=True) as view:
        return {row.file: view.summary(row.unit).title for row in view.find_all(Filters())}


def seen(catalogue):
    """The public's units, files, and files with their pictures."""
    with catalogue.view() as view:
        extents = [view.extent(each.unit) for each in view.children().results]
        return [
            sum(getattr(e, name) for e in extents) for name in ("units", "files", "shown_files")
        ]


def workbook(*sheets):
    book = openpyxl.Workbook()
    for number, rows in enumerate(sheets):
        sheet = book.create_sheet() if number else book.active
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        b"package,unit\nDoa\xc3\xa7\xc3\xa3o,MS-0042-1-1\nskipped,\nb.tif,'2019-044\n",
        "Nota\n\nUnidade;Obs.;Pacote\nMS-0042-1-1;é;Doação\n;;x\n 2019-044 ;;b.tif".encode(),
        " PACKAGE \tUnit\r\nDoação\tMS-0042-1-1\r\nskipped\r\nb.tif\t2019-044\r\n".encode("utf-16"),
        workbook(
            [["notes"]], [["file", "package", "unit"], *(["x", *e] for e in PAIRS), [1, "skipped"]]
        ),
    ],
    ids=["plain", "portuguese", "utf-16", "workbook"],
)
def test_a_table_reads_however_it_was_saved(content):
    table = tables.parse_table(content, "t")
    assert ([each[1:] for each in table.wishes], table.skipped) == (PAIRS, 1)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "no row of headings"),
        (b"package,suggestion\na,b", "no row of headings"),
        (b"package,unit,Unidade\na,b,c", "mean the same"),
        (workbook(*[[["package", "unit"]]] * 2), "several sheets"),
        (b"package,unit\na,b\nc,d\ne,f", "at most 2 rows"),
    ],
    ids=range(5),
)
def test_a_doubtful_table_is_refused(content, words, monkeypatch):
    monkeypatch.setattr(tables, "MAX_PLACEMENTS", 2)
    with pytest.raises(BadInput, match=words):
        tables.parse_table(content, "t")


def test_all_faults_are_listed_and_nothing_is_done(catalogue, store, made, tmp_path):
    deposit(store, "three", "a.tif")
    deposit(store, "BR_XXAMVS_P_0_0_0004", "coded.tif")
    units = ingest(catalogue, store)
    catalogue.place(made["laptop"], units[ROWING])
    rows = {
        "one,MS-0042-1-1": "",
        "nothing,MS-0042-1-1": "no package or file nothing",
        "two,Convocation film": "no unit Convocation film",
        "a.tif,MS-0042-1-1": "names 2 things",
        f"{made['one']},MS-0042-1-2": "row 2 puts one in another unit",
        ",MS-0042-1-1": "no package",
        f"two,unplaced/{made['one']}": "no place itself",
        "two,BR XXAMVS Q.0.0.4": "only directly below",
        "two,MS-0042-1-1,oops": "3 cells",
        "two,laptop": "no unit laptop",
        f"laptop,{addresses(catalogue)['1998']}": "itself to move",
        "three,BR XXAMVS P.0.0.5": "",
    }
    before = homes(catalogue)
    table = saved(tmp_path, "t.csv", "\n".join(["package,unit", *rows]))
    result = run(catalogue, "place", "--table", table, "--yes")
    faults = [(number, words) for number, words in enumerate(rows.values(), 2) if words]
    for line, (number, words) in zip(result.stderr.splitlines()[:-1], faults, strict=True):
        assert line.startswith(f"t.csv, row {number}: ") and words in line
    assert (result.exit_code, homes(catalogue), catalogue.placings()) == (1, before, [])
    with pytest.raises(BadRows) as refused:
        catalogue.place_many([("nothing", "nowhere")])
    assert len(refused.value.faults) == 2

    film = units[FILM]
    spellings = (film, "ms 42 1 1", f"aspace_{REF_ID}", f"https://x.example/a/unit/{film}?lang=en")
    things = (made["two"].upper(), "two", f"/package/{made['two']}", f"two-{made['two']}.7z")
    plan = catalogue.place_many(zip(things, spellings, strict=True), dry_run=True)
    assert [(each.uuid, each.unit) for each in plan.moves] == [(made["two"], film)]
    plan = catalogue.place_many([("two", "cv.txt"), ("one", "BR XXAMVS P.0.0.5")], dry_run=True)
    expected = [(units[ROWING], False), ("BR_XXAMVS/P/5", True)]
    assert [(each.unit, each.is_new) for each in plan.moves] == expected


def test_a_table_asks_first_and_is_one_decision(catalogue, units, made, tmp_path):
    catalogue.show(units[FILM])
    catalogue.place(made["two"], "MS-0042-1-3")
    before = homes(catalogue)
    text = "package,unit\none,MS-0042-1-1\ntwo,MS-0042-1-1\nlaptop,MS-0042-1-2"
    table = saved(tmp_path, "t.csv", text)
    for answer in ("", "n\n"):
        asked = run(catalogue, "place", "--table", table, stdin=answer)
        assert (asked.exit_code, homes(catalogue)) == (2, before)
    for words in ("publishes 2 files", "text of 2 files", "1 file in folders will wait", "cv.txt"):
        assert words in asked.stderr
    assert "notes.txt" not in asked.stderr
    assert run(catalogue, "place", "--table", table, "--reason", "Why", stdin="y\n").exit_code == 0
    assert homes(catalogue) == {"a.tif": FILM, "b.tif": FILM, "cv.txt": ROWING, "notes.txt": "1998"}
    assert public_files(catalogue) == ["a.tif", "b.tif", "cv.txt"]
    assert "Nothing was moved" in run(catalogue, "place", "--table", table).stderr
    (placing,) = listing(catalogue, "place", "--list")
    assert (placing["moved"], placing["table"], placing["reason"]) == (3, "t.csv", "Why")

    assert run(catalogue, "place", "--table", table, "--undo", "--yes").exit_code == 0
    assert (homes(catalogue), public_files(catalogue)) == (before, ["b.tif"])
    actions = [row["action"] for row in listing(catalogue, "user", "decisions")]
    assert actions == ["undo-place-many", "place-many", "place", "show"]
    assert "undone already" in run(catalogue, "place", placing["name"], "--undo").stderr


def test_undoing_spares_later_decisions_and_follows_revisions(catalogue, units, made, store):
    catalogue.place(made["one"], units[ROWING])
    first = catalogue.place_many((name, "MS-0042-1-3") for name in made).name
    second = catalogue.place_many([("one", "MS-0042-1-1")]).name
    catalogue.place(made["two"], "UA-7")
    group = "<dsc><c><did><unittitle>Faculty</unittitle></did>"
    regrouped = DEAN.replace("<dsc>", group).replace("</dsc>", "</c></dsc>")
    saved(store, "dean.xml", regrouped)
    catalogue.ingest(store)
    assert addresses(catalogue)[ROWING] != units[ROWING]
    assert catalogue.undo_placing(first).unchanged == 2
    now = homes(catalogue)
    assert (now["a.tif"], now["b.tif"], now["cv.txt"]) == (FILM, "Choir records", "laptop")
    catalogue.undo_placing(second)
    assert homes(catalogue)["a.tif"] == ROWING


def test_a_restored_backup_repeats_it_and_can_undo_it(catalogue, units, made, tmp_path):
    catalogue.place(made["one"], units[ROWING])
    before = homes(catalogue)
    catalogue.backup(tmp_path / "backup")
    catalogue.undo_placing(catalogue.place_many([("laptop", "UA-7")]).name)
    name = catalogue.place_many([("one", "MS-0042-1-1"), ("two", "MS-0042-1-1")]).name
    with Catalogue(tmp_path / "backup") as restored:
        assert restored.restore(catalogue.folder).taken_in == 3
        assert (homes(restored), seen(restored)) == (homes(catalogue), seen(catalogue))
        with restored.view(staff=True) as view:
            assert restored.desk(view).decisions_on(made["two"], 5)[0].target == name
        restored.undo_placing(name)
        assert homes(restored) == before


def test_only_the_plan_that_was_seen_is_carried_out(catalogue, units, made):
    pairs = [("one", "MS-0042-1-1")]
    plan = catalogue.place_many(pairs, dry_run=True)
    catalogue.show(units[FILM])
    with pytest.raises(BadInput, match="has changed"):
        catalogue.place_many(pairs, expected=plan.digest)
    catalogue.place_many(pairs)
    late = catalogue.acting_as(Actor("ana", seen=1))
    with pytest.raises(Clash):
        late.place(made["one"], "UA-7")
    with pytest.raises(Clash):
        late.place_many([("one", "UA-7")])


def test_what_is_closed_or_undone_leaves_the_site_before_it_is_published(catalogue, units):
    name = catalogue.place_many([("one", "UA-7"), ("two", "UA-7")]).name
    with Catalogue(catalogue.folder, publishes=False) as server:
        server.place_many([("one", "MS-0042-1-5")])
        assert public_files(server) == ["b.tif"]
        server.undo_placing(name)
        assert public_files(server) == []


def test_forecasts_are_what_then_happens(catalogue, store, made):
    tied = SampleFile("Kept/tied.tif", metadata={"dc.identifier": "MS-0042-1-2"})
    for name, files in {"drive": ["A/B/c.txt", "A/d.txt"], "tied": [tied], "x": ["x.tif"]}.items():
        made[name] = deposit(store, name, *files).uuid
    deposit(store, "BR_XXAMVS_P_0_0_0004", "coded.tif")
    units = ingest(catalogue, store)
    catalogue.show(units[FILM])

    def check(forecast, act, *expected):
        before = seen(catalogue)
        act()
        gained = tuple(max(0, now - was) for now, was in zip(seen(catalogue), before, strict=True))
        assert forecast.figures[:3] == gained == expected
        return forecast

    def single(name, unit, *expected):
        forecast = catalogue.would_place(made[name], unit)
        return check(forecast, lambda: catalogue.place(made[name], unit), *expected)

    def many(pairs, *expected):
        forecast = catalogue.place_many(pairs, dry_run=True).forecast
        return check(forecast, lambda: catalogue.place_many(pairs), *expected)

    assert single("drive", units[FILM], 2, 2, 2).folders == ["A", "A/B"]
    assert single("drive", units[ROWING], 0, 0, 0).folders == []
    many([("one", "MS-0042-1-5"), ("two", "MS-0042-1-6")], 0, 0, 0)
    assert many([("laptop", "BR XXAMVS P.0.0.5")], 1, 1, 0).waiting == 1
    many([("notes.txt", units[FILM])], 0, 1, 1)
    many([("laptop", units[ROWING]), ("x", units[ROWING])], 0, 1, 0)
    assert many([("tied", "UA-7")], 0, 0, 0).waiting == 1
    name = catalogue.placings()[0].name
    undoing = catalogue.undo_placing(name, dry_run=True).forecast
    check(undoing, lambda: catalogue.undo_placing(name), 0, 1, 0)


def test_hidden_content_stays_hidden_in_a_unit_that_was_shown_later(catalogue, units, made):
    catalogue.place(made["one"], units[ROWING])
    catalogue.show(units[ROWING], hide=True)
    catalogue.show(units[FILM])
    plan = catalogue.place_many([("one", units[FILM])])
    assert (plan.forecast.shown, seen(catalogue)[2]) == (0, 0)
