"""Before staff decide, they are told what closes a thing and what the public would read."""

import io

import pytest

from fondsgraph.sample import SampleFile, SampleRight
from support import web
from support.catalogues import run, store_package
from support.web import csrf_token, html, text_of

DOSSIER = "BR_XXAMVS/P/4"
STATUTE = SampleRight(basis="Statute", end="2090-01-01")


def scan(name, dossier=4, rights=(), **row):
    code = {"identifier": f"BR XXAMVS P.0.0.{dossier}"} if dossier else {}
    return SampleFile(name, metadata={f"dc.{k}": v for k, v in (code | row).items()}, rights=rights)


@pytest.fixture
def store(catalogue, tmp_path):
    def ingest(*files):
        store_package(tmp_path / "store", "deposit", files, "mets")
        catalogue.ingest(tmp_path / "store")

    return ingest


@pytest.fixture
def read(catalogue):
    def page(address):
        with web.client(catalogue, staff=True) as client:
            return client.get(address)

    return page


def test_a_dossier_names_the_right_that_closes_its_files(catalogue, store, read):
    store(scan("a.txt", rights=[STATUTE]), scan("b.txt", rights=[STATUTE]))
    grounds = [(each.kind, each.on, each.until) for each in catalogue.why(DOSSIER).grounds]
    assert grounds == [("contents", DOSSIER, ""), ("rights", DOSSIER, "2090-01-01")]
    assert f"fondsgraph restrict {DOSSIER} --lift" in run(catalogue, "why", DOSSIER).stdout
    for address in (f"/unit/{DOSSIER}", f"/staff/open?target={DOSSIER}"):
        assert text_of(read(address)).count("2090") == 1
    run(catalogue, "restrict", DOSSIER, "--lift")
    assert catalogue.why(DOSSIER).public_files == 2


def test_a_dossier_names_the_restriction_that_its_files_brought_along(catalogue, store):
    store(scan("a.txt", 3))
    catalogue.restrict("BR XXAMVS P.0.0.3")
    store(scan("a.txt", 4))
    assert "BR_XXAMVS/P/3, which was restricted" in catalogue.why(DOSSIER).grounds[-1].reason


def test_a_file_has_its_rights_once(catalogue, store, read):
    store(file := scan("a.txt", rights=[STATUTE]))
    assert len(html(read(f"/file/{file.uuid}")).xpath("//table[contains(., '2090')]")) == 1


def test_a_title_that_would_become_public_is_there_to_be_read(catalogue, store, read):
    titles = {"1.txt": "Divorce of Ana", "2.txt": "Divorce of Ana", "3.txt": "Will of Rui"}
    store(*(scan(name, None, title=title) for name, title in titles.items()))
    named = catalogue.release("unplaced", dry_run=True).named
    assert {each.title: each.said for each in named if each.kind == "file"} == titles
    queue = text_of(read("/staff/queue"))
    assert (queue.count("Divorce of Ana"), queue.count("Will of Rui")) == (1, 1)


def test_a_common_name_does_not_crowd_out_a_rare_one(catalogue, store):
    creator = {"creator": "Alfa Benevolent Society"}
    others = [scan(f"{n}.txt", n, **creator) for n in range(10, 32)]
    named = [scan(f"{n}.txt", n, title="Zenobia Quarles", **creator) for n in (4, 99)]
    store(*others, *named)
    catalogue.restrict(DOSSIER)
    first, *rest = catalogue.traces(DOSSIER)
    assert (first.name, first.target, len(rest)) == ("Zenobia Quarles", "BR_XXAMVS/P/99", 19)


def test_an_untitled_dossier_goes_by_its_reference_code(store, read):
    store(scan("a.txt"))
    for address in (f"/unit/{DOSSIER}", f"/staff/close?target={DOSSIER}"):
        assert "BR XXAMVS P.0.0.4" in html(read(address)).findtext(".//title")


def test_a_guessed_encoding_is_told_without_a_commands_option(catalogue, store):
    store(scan("a.txt"))
    table = "Código,Título\nBR XXAMVS P,Coleção de São João\n".encode("cp1252")
    with web.client(catalogue, staff=True) as client:
        form = {"csrf_token": csrf_token(client, "/staff/uploads")}
        form["file"] = (io.BytesIO(table), "quadro.csv")
        said = text_of(client.post("/staff/uploads", data=form, follow_redirects=True))
    assert ("or name its encoding." in said, "--encoding" in said) == (True, False)


def test_codes_and_ordinary_words_are_not_listed_as_names(catalogue, store):
    titles = {4: "Letter to Zenobia", 5: "Letter", 6: "Zenobia at home"}
    said = {"description": "Scanned from BR XXAMVS P.0.0.9"}
    store(*(scan(f"{n}.txt", n, title=title, **said) for n, title in titles.items()))
    catalogue.restrict(DOSSIER)
    names = [each.name for each in catalogue.traces(DOSSIER)]
    assert names[0] == "Zenobia" and not {"Letter", "BR XXAMVS", "XXAMVS"} & set(names)


def test_a_move_names_the_title_of_the_package(catalogue, tmp_path):
    files = [scan("1.txt", None, title="Will of Rui")]
    title = {"dc.title": "Gift of Zenobia"}
    package, _ = store_package(tmp_path / "store", "deposit", files, "mets", metadata=title)
    catalogue.ingest(tmp_path / "store")
    with web.client(catalogue, staff=True) as client:
        address = f"/staff/move?target={package.uuid}"
        form = {"csrf_token": csrf_token(client, address), "at": DOSSIER, "move": ""}
        form["typed"] = "BR XXAMVS P.0.0.4"
        assert "deposit Gift of Zenobia" in text_of(client.post(address, data=form))
    said = run(catalogue, "place", package.uuid, "BR XXAMVS P.0.0.4").stderr
    assert 'the package deposit: "Gift of Zenobia"' in said and '1.txt: "Will of Rui"' in said
