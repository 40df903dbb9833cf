"""What a release offered stays on offer, and what it stored still opens."""

from contextlib import closing

import pytest

from fondsgraph.graph import Catalogue, Filters, Gone, Moved, Search
from fondsgraph.graph.build.derive import derivation, publisher
from fondsgraph.graph.staff.accounts import Accounts
from fondsgraph.graph.store.ledger_file import FORMAT_VERSION
from support import promises
from support.catalogues import select
from support.saving import ACCOUNT, ARCHIVIST, package, unpack_saved
from support.trees import addresses, held, public_titles
from support.web import client

pytestmark = pytest.mark.rocksdb


def test_no_promised_name_has_gone_and_all_that_the_manual_shows_is_promised():
    present, promised = promises.present(), promises.promised()
    assert promised - present == set()
    assert promises.in_the_manual(present) - promised == set(), (
        "run `make docs` to promise these too"
    )


@pytest.mark.parametrize("opened", ["as it is", "by a later derivation", "and rebuilt"])
@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_saved_catalogue_opens_whole(version, opened, tmp_path, monkeypatch):
    unpack_saved(f"format-{version}", tmp_path)
    if opened == "by a later derivation":
        for module in (publisher, derivation):
            monkeypatch.setattr(module, "DERIVATION", module.DERIVATION + 1)
    with Catalogue(tmp_path / "catalogue") as catalogue:
        if opened == "and rebuilt":
            catalogue.rebuild()
        assert_tree_and_decisions(catalogue)
        assert_audit_and_account(catalogue)
        if version >= 2:
            assert_what_format_2_keeps(catalogue, version)
        if version >= 3:
            assert_what_format_3_keeps(catalogue)


def assert_tree_and_decisions(catalogue):
    with catalogue.view() as public, catalogue.view(staff=True) as staff:
        places = [(row.unit, row.closed) for row in staff.find_all(Filters(unit="BR_XXAMVS"))]
        assert places == [
            ("BR_XXAMVS/A/FOT/1", ""),
            ("BR_XXAMVS/A/FOT/2", "restricted"),
            ("BR_XXAMVS/A/FOT/3", "rights"),
            ("BR_XXAMVS/A/MAP/4", ""),
        ]
        fonds = public.summary("BR XXAMVS A")
        assert (fonds.title, fonds.files, fonds.first) == ("Fundo antigo", 2, "1934-10-01")
        for words, totals in (("eleicao", [2, 4]), ("sigiloso", [0, 1])):
            assert [view.search(Search(words=words)).total for view in (public, staff)] == totals
        with pytest.raises(Moved):
            public.unit("BR_XXAMVS/A/FOT/4")
        with pytest.raises(Gone):
            public.package(package(5).uuid)
    restriction = catalogue.closures()[0]
    assert (restriction.reason, restriction.by) == ("Em revisão", ACCOUNT[0])


def assert_audit_and_account(catalogue):
    damaged = package(1).files[0].uuid
    query = "SELECT ?file { ?event premis:outcome ?outcome ; ?role ?file . ?file a fg:Original"
    failed = select(catalogue, query + ' FILTER STRENDS(STR(?outcome), "/fai") }')
    assert failed == [(f"https://archive.example/file/{damaged}",)]
    with client(catalogue) as visitor:
        file = visitor.get(f"/file/{damaged}?format=json", auth=ACCOUNT).json
        assert visitor.get("/unit/BR_XXAMVS/A/FOT/2").status_code == 404
    assert (file["closed"], len(file["derivatives"])) == ("", 1)
    assert "fail" in str(file["events"][-1])


def assert_what_format_2_keeps(catalogue, version):
    found = addresses(catalogue)
    assert set(held(catalogue)) - {found.get("Private matters")} == {found["Diary"]}
    assert public_titles(catalogue) & {"Private", "Diary", "Will", "Last will"} == {"Last will"}
    assert [(each.values, each.source) for each in catalogue.corrections()] == [
        (["Last will"], ["Will"])
    ]
    assert select(catalogue, "SELECT ?uri { ?who owl:sameAs ?uri }") == [
        ("http://viaf.org/viaf/4711",)
    ]
    assert [each.target for each in catalogue.content_decisions()] == [package(1).uuid]
    former = found["Diary"].rpartition("/")[2] if version > 2 else "_1"
    with catalogue.view(staff=True) as view, pytest.raises(Moved):
        view.unit(f"{found['Private']}/{former}")
    with closing(Accounts(catalogue.folder)) as accounts:
        assert [accounts.role(name) for name, _ in (ACCOUNT, ARCHIVIST)] == ["reader", "archivist"]
    with client(catalogue) as visitor:
        log = visitor.get("/staff/log?format=json", auth=ARCHIVIST).json["results"]
    assert {"restrict", "correct", "link", "show"} <= {each["action"] for each in log}


def assert_what_format_3_keeps(catalogue):
    with catalogue.view(staff=True) as view:
        rows = sorted((row.file, row.closed) for row in view.find_all(Filters(unit="unplaced")))
    assert rows == [("cv.txt", "unplaced"), ("map.txt", ""), ("map.txt", "withdrawn")]
    assert [each.words for each in catalogue.queue() if each.kind == "words"] == [["Private"]]
    assert public_titles(catalogue) & {"Trips", "Annex", "Private matters"} == {"Trips", "Annex"}
