"""A unit keeps its address through revisions, and an address never comes to name another."""

import pytest

from fondsgraph.graph import Catalogue, Gone, Moved
from support import web
from support.catalogues import quads, store_package
from support.trees import addresses, outline, papers, public_titles, saved
from support.trees import component as c

ATOM = "legacyId,parentId,identifier,title,levelOfDescription\n"


@pytest.fixture
def revise(catalogue, tmp_path):
    def revise(content, name="aid.xml"):
        catalogue.ingest(saved(tmp_path / "in", name, content))
        return addresses(catalogue)

    return revise


def leads_to(catalogue, path):
    """The title at the end of an address, or None if it has gone."""
    with catalogue.view(staff=True) as view:
        try:
            return view.summary(path).title
        except Moved as moved:
            return view.summary(moved.unit).title
        except Gone:
            return None


def numbered(*titles, attribute):
    return [c(title, **{attribute: f"n{number}"}) for number, title in enumerate(titles, 1)]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ([c("Deeds"), c("Wills")], [c("Maps"), c("Deeds"), c("Wills")]),
        ([c("Deeds"), c("Wills")], [c("Wills"), c("Maps"), c("Deeds")]),
        (
            numbered("Deeds", "Wills", attribute="own_id"),
            numbered("Maps", "Deeds", "Wills", attribute="own_id"),
        ),
        (
            numbered("Deeds", "Wills", attribute="identifier"),
            numbered("Maps", "Deeds", "Wills", attribute="identifier"),
        ),
        (
            [c("Deeds"), c("Wills", identifier="7")],
            [c("Deeds"), c("Maps", identifier="7"), c("Wills", identifier="7")],
        ),
    ],
    ids=["inserted", "reordered", "ids renumbered", "identifiers renumbered", "a namesake"],
)
def test_units_keep_their_addresses_and_restrictions(revise, catalogue, old, new):
    before = revise(papers(*old))
    catalogue.restrict(before["Wills"])
    after = revise(papers(*new))
    assert {title: after[title] for title in before} == before
    assert after["Maps"] not in before.values()
    assert public_titles(catalogue) == {"Papers", "Deeds", "Maps"}
    graph = quads(catalogue)
    catalogue.rebuild()
    assert quads(catalogue) == graph


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (c("Ward regsters"), c("Ward registers")),
        (c("Wills"), c("Wills and inventories")),
        (c("Wills", dates="1820-1831"), c("Testaments", dates="1820-1831")),
        (c("Wills", box="4"), c("Testaments", box="4")),
        (c("Wills", own_id="ref9"), c("Testaments", own_id="ref9")),
        (c("Wills", identifier="W"), c("Testaments", identifier="W")),
        (c("Wills", c("Ames"), c("Byrd")), c("Testaments", c("Ames"), c("Byrd"))),
    ],
)
def test_a_retitled_unit_is_recognised_by_what_is_left(revise, catalogue, old, new):
    before = revise(papers(c("Deeds"), old, c("Maps")))
    revise(papers(c("Accounts"), c("Deeds"), new, c("Maps")))
    after = outline(catalogue)
    assert set(before.values()) < set(after)
    assert len(after) == len(before) + 1


@pytest.mark.parametrize(
    "change", [{"title": "Family papers"}, {"holder": "City Archive"}, {"identifier": "P2"}]
)
def test_a_corrected_top_keeps_every_address(revise, catalogue, change):
    before = revise(papers(c("Deeds"), c("Wills")))
    assert list(revise(papers(c("Deeds"), c("Wills"), **change)).values()) == list(before.values())


def test_a_retitled_atom_file_keeps_its_addresses(revise, catalogue):
    before = revise(ATOM + "1,,F,Hospitl,Fonds\n2,1,S,Wards,Series\n", "a.csv")
    catalogue.restrict(before["Wards"])
    after = revise(ATOM + "8,,F,Hospital,Fonds\n9,8,S,Wards,Series\n", "a.csv")
    assert (list(after.values()), public_titles(catalogue)) == (list(before.values()), {"Hospital"})


def test_a_regrouped_unit_redirects_and_takes_its_decisions_along(revise, catalogue, tmp_path):
    before = revise(papers(c("Deeds"), c("Wills", c("Ames"))))
    package, path = store_package(tmp_path, "loose", {"a.txt": {}})
    catalogue.ingest(path)
    catalogue.place(package.uuid, before["Ames"])
    catalogue.restrict(before["Wills"])
    after = revise(papers(c("Legal", c("Deeds"), c("Wills", c("Ames")))))
    assert after["Ames"].startswith(after["Legal"])
    assert {title: leads_to(catalogue, path) for title, path in before.items()} == {
        t: t for t in before
    }
    assert [(each.target, each.kind) for each in catalogue.closures()] == [
        (after["Wills"], "restricted")
    ]
    with catalogue.view(staff=True) as view:
        assert view.summary(after["Ames"]).files == 1
    with web.client(catalogue) as visitor:
        assert visitor.get(f"/unit/{before['Deeds']}").status_code == 301
        assert "Location" not in visitor.get(f"/unit/{before['Wills']}").headers
    assert revise(papers(c("Deeds"), c("Wills", c("Ames")))) == before


def test_a_unit_that_has_gone_answers_410_and_its_address_waits_for_it(revise, catalogue):
    before = revise(papers(c("Deeds"), c("Wills")))
    assert revise(papers(c("Deeds"), c("Maps")))["Maps"] != before["Wills"]
    with web.client(catalogue) as visitor:
        assert visitor.get(f"/unit/{before['Wills']}").status_code == 410
    assert revise(papers(c("Deeds"), c("Maps"), c("Wills")))["Wills"] == before["Wills"]


def test_another_finding_aid_saved_over_one_takes_none_of_its_addresses(revise, catalogue):
    before = revise(papers(c("Deeds")))
    other = papers(c("Logs"), title="Harbour board", identifier="H9").replace(">aid<", ">h9<")
    assert set(revise(other).values()).isdisjoint(before.values())
    assert [leads_to(catalogue, path) for path in before.values()] == [None, None]


def test_a_renamed_and_corrected_file_keeps_its_past(catalogue, tmp_path):
    old = saved(tmp_path / "in", "a.xml", papers(c("Deeds"), c("Wills", internal=True)))
    catalogue.ingest(tmp_path / "in")
    before = addresses(catalogue)
    old.unlink()
    saved(
        tmp_path / "in", "b.xml", papers(c("Maps"), c("Deeds"), c("Wills"), holder="City Archive")
    )
    (row,) = catalogue.ingest().rows
    assert (row.status, row.reason) == ("updated", f"moved from {old}")
    assert before.items() <= addresses(catalogue, staff=False).items()


def coded(*titles):
    dossiers = (c(title, identifier=str(number)) for number, title in enumerate(titles, 1))
    return papers(*dossiers, identifier="BR XXAMVS P")


def test_a_code_names_whatever_bears_it_and_a_restriction_also_stays_on_it(revise, catalogue):
    catalogue.restrict(revise(coded("Deeds", "Wills"))["Wills"])
    after = revise(coded("Maps", "Deeds", "Wills"))
    assert [after[title][-1] for title in ("Maps", "Deeds", "Wills")] == ["1", "2", "3"]
    assert public_titles(catalogue) - {"Town Archive"} == {"Papers", "Maps"}
    catalogue.lift("BR XXAMVS P.2")
    assert public_titles(catalogue) - {"Town Archive"} == {"Papers", "Maps", "Deeds"}


def test_a_redirect_ends_when_another_unit_takes_the_code(revise, catalogue):
    fonds = {"identifier": "BR XXAMVS P"}
    old = revise(papers(c("Wills", identifier="1"), **fonds))["Wills"]
    revise(papers(c("Wills", identifier="2"), **fonds))
    assert leads_to(catalogue, old) == "Wills"
    revise(papers(c("Maps", identifier="1"), c("Wills", identifier="2"), **fonds))
    assert leads_to(catalogue, old) == "Maps"
    revise(papers(c("Wills", identifier="2"), **fonds))
    assert leads_to(catalogue, old) is None


def test_a_legacy_id_never_takes_a_siblings_code(revise):
    rows = "".join(f"{n + 1},1,{n},Dossier {n},File\n" for n in range(1, 51))
    found = revise(f"{ATOM}1,,BR XXAMVS P.A.B,Letters,Series\n{rows}", "a.csv")
    assert [found[f"Dossier {n}"] for n in range(1, 51)] == [
        f"BR_XXAMVS/P/A/B/{n}" for n in range(1, 51)
    ]


@pytest.mark.parametrize("step", [1, -1])
def test_two_files_meet_only_on_evidence(catalogue, tmp_path, step):
    one = saved(tmp_path, "one.xml", papers(c("Deeds", own_id="c1")))
    two = saved(tmp_path, "two.xml", papers(c("Trial", own_id="c1", dates="1961"), c("Deeds")))
    rows = [catalogue.ingest(each).rows[0] for each in (one, two)[::step]]
    with catalogue.view() as view:
        units = sorted((each.title, each.date) for each in view.tree())
    assert units == [("Deeds", ""), ("Papers", ""), ("Trial", "1961")]
    assert str(one) in rows[1].reason and str(two) in rows[1].reason


@pytest.mark.parametrize("step", [1, -1])
def test_a_list_joins_its_parent_in_another_file(catalogue, tmp_path, step):
    fonds = "legacyId,identifier,title,slug\n1,F,Mill records,mill\n"
    files = "legacyId,qubitParentSlug,identifier,title\n1,mill,A,Wages\n"
    sources = [saved(tmp_path, "a.csv", fonds), saved(tmp_path, "b.csv", files)][::step]
    catalogue.ingest(sources[0])
    assert "Wages" not in public_titles(catalogue)
    catalogue.ingest(sources[1])
    found = addresses(catalogue, staff=False)
    assert found["Wages"] == f"{found['Mill records']}/A"


def test_a_backup_of_the_ledger_alone_gives_the_same_addresses(revise, catalogue, tmp_path):
    revise(papers(c("Deeds"), c("Wills")))
    after = revise(papers(c("Maps"), c("Wills"), c("Legal", c("Deeds"))))
    catalogue.backup(tmp_path / "copy")
    (tmp_path / "copy/index.sqlite").unlink()
    with Catalogue(tmp_path / "copy") as copy:
        assert addresses(copy) == after
