import io
import json
import pickle
import re
import shutil
from collections import Counter
from concurrent.futures import Future
from contextlib import nullcontext
from datetime import timedelta

import pytest
from PIL import Image

from fondsgraph.graph import BadInput, Busy, Unavailable
from fondsgraph.graph.catalogue import catalogue as catalogue_module
from fondsgraph.graph.media.preparation import package_pass, tesseract
from fondsgraph.graph.media.preparation import run as preparation
from fondsgraph.graph.reading.prepared import occurrences
from fondsgraph.graph.store.database import locked
from fondsgraph.graph.store.prepared import PreparedPackage
from fondsgraph.graph.worker import jobs
from fondsgraph.mappings.model.pages import PageText
from fondsgraph.mappings.readers.text.recognise import read_document
from fondsgraph.mappings.values.text import fold
from fondsgraph.sample import SampleFile
from fondsgraph.sample.typescripts import alto_of, pdf_of
from support.catalogues import run, store_package
from support.environment import CORPUS, needs_corpus, program
from support.preparing import found, image, material, one_decoder, scan  # noqa: F401
from support.services import StorageService, keyed_and_impatient  # noqa: F401


@pytest.fixture
def deposit(catalogue, tmp_path):
    """Stores a package, or a new version of one, and ingests it."""

    def store(files, form="folder", name="box", **more):
        package, path = store_package(tmp_path / "store", name, files, form, **more)
        catalogue.ingest(tmp_path / "store")
        return package, path

    return store


@pytest.fixture
def passes(monkeypatch):
    """The names of the files that each pass over a package asked for."""
    asked, stream_files = [], package_pass.stream_files

    def noting(files):
        asked.append(sorted(file.name for file in files))
        return stream_files(files)

    monkeypatch.setattr(package_pass, "stream_files", noting)
    return asked


@pytest.fixture
def recognised(monkeypatch):
    """Stands in for Tesseract, and lists the languages of each page that it was given."""
    pages = []

    def recognise(_picture, languages, _seconds):
        pages.append(languages)
        return PageText(f"lido em {languages}")

    monkeypatch.setattr(tesseract, "checked_languages", str)
    monkeypatch.setattr(tesseract, "recognise", recognise)
    return pages


@pytest.mark.parametrize("form", ["folder", "7z", "tar.gz"])
def test_one_pass_gives_sizes_thumbnails_and_text(catalogue, deposit, passes, form):
    files = [
        SampleFile("big.tif", image((900, 600), pages=2), preservation_copy=True),
        scan("read.tif", "texto reconhecido\n\f"),
        scan("beside.tif", "texto pior"),
        SampleFile("beside.alto.xml", alto_of("texto melhor")),
        SampleFile("report.pdf", pdf_of(["primeira", "segunda"])),
        SampleFile("note.txt", "anotação".encode("cp1252")),
        SampleFile("program.bin"),
    ]
    package, _ = deposit(files, form)
    report = catalogue.prepare()
    assert (report.rows, report.totals) == ([], {"prepared": 1})
    assert report.made == {"thumbnails": 4, "texts": 4, "pages of text": 5}
    assert len(passes) == 1
    kept = material(catalogue, package)
    assert {name: (each.file.text_source, each.texts()) for name, each in kept.items()} == {
        "big.tif": ("", []),
        "read.tif": ("archivematica", ["texto reconhecido"]),
        "beside.tif": ("alto", ["texto melhor"]),
        "report.pdf": ("pdf", ["primeira", "segunda"]),
        "note.txt": ("plain", ["anotação"]),
    }
    assert kept["big.tif"].file.sizes == ((900, 600), (900, 600))
    assert Image.open(io.BytesIO(kept["big.tif"].thumbnail())).size == (320, 213)
    ((_, _, (box,)),) = occurrences(kept["beside.tif"].page(1), "MELHORES")
    assert (box.left, box.top) == pytest.approx((126 / 600, 120 / 820), abs=0.001)


def test_a_transcription_belongs_to_the_nearest_scan_of_its_name(catalogue, deposit):
    texts = ["v1/alto/1.xml", "v2/alto/1.xml", "v3/2.TIF.xml", "v3/1.xml", "elsewhere/1.xml"]
    scans = ["v1/images/1.tif", "v2/images/1.tif", "v3/2.tif", "v4/2.tif"]
    package, _ = deposit([*map(scan, scans), *(SampleFile(n, alto_of(n)) for n in texts)])
    catalogue.prepare()
    assert {name: each.texts() for name, each in material(catalogue, package).items()} == {
        "v1/images/1.tif": ["v1/alto/1.xml"],
        "v2/images/1.tif": ["v2/alto/1.xml"],
        "v3/2.tif": ["v3/2.TIF.xml"],
        "v4/2.tif": [],
        "v3/1.xml": ["v3/1.xml"],
        "elsewhere/1.xml": ["elsewhere/1.xml"],
    }


def test_the_packages_own_thumbnail_is_used_unless_it_is_damaged(catalogue, deposit):
    package, path = deposit([scan("a.tif"), scan("b.tif")])
    (path / "data/thumbnails").mkdir()
    for file, content in zip(package.files, (image((30, 20), form="JPEG"), b"?"), strict=True):
        (path / f"data/thumbnails/{file.uuid}.jpg").write_bytes(content)
    assert catalogue.prepare().rows == []
    kept = material(catalogue, package).values()
    assert [Image.open(io.BytesIO(each.thumbnail())).size for each in kept] == [(30, 20), (60, 40)]
    assert {each.file.sizes for each in kept} == {((60, 40),)}


def test_only_what_changed_is_read_again_and_nothing_stale_shows(catalogue, deposit, passes):
    deposit(
        [scan("a.tif", "antigo"), scan("b.tif", "velho"), scan("c.tif", "igual"), scan("d.tif")]
    )
    catalogue.prepare()
    assert catalogue.prepare().totals == {"unchanged": 1}
    rescanned = SampleFile("a.tif", image((50, 50)), recognised_text=b"antigo")
    files = [rescanned, scan("b.tif", "corrigido"), scan("c.tif", "igual")]
    package, _ = deposit(files, modified="2024-01-01T00:00:00")
    kept = material(catalogue, package)
    assert {name: each.texts() for name, each in kept.items()} == {"b.tif": [], "c.tif": ["igual"]}
    assert [found(catalogue, word) for word in ("antigo", "velho", "igual")] == [[], [], ["c.tif"]]
    catalogue.prepare()
    assert [name for name in passes[-1] if name.endswith(".tif")] == ["a.tif", "b.tif"]
    assert len(passes) == 2
    assert (found(catalogue, "corrigido"), found(catalogue, "velho")) == (["b.tif"], [])
    assert catalogue.prepare(again=True).made["thumbnails"] == 3


def test_a_run_that_was_cut_off_goes_on_inside_the_package(catalogue, deposit, passes, monkeypatch):
    deposit([SampleFile(f"{number}.txt", b"palavra") for number in range(4)])
    save = preparation.Preparation._save

    def save_and_die(*arguments):
        save(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(package_pass, "_SECONDS_BETWEEN_SAVES", -1)
        patch.setattr(preparation.Preparation, "_save", save_and_die)
        catalogue.prepare()
    catalogue.prepare()
    assert list(map(len, passes)) == [4, 3]
    assert len(found(catalogue, "palavra")) == 4


@pytest.mark.parametrize("harm", ["folder", "packages.*", "??/*.sqlite"])
def test_what_is_lost_or_damaged_is_made_again(catalogue, deposit, passes, harm):
    package, _ = deposit([scan("a.tif", "palavra", metadata={"dc.title": "Retrato"})])
    catalogue.prepare()
    if harm == "folder":
        shutil.rmtree(catalogue.folder / "prepared")
    for path in catalogue.folder.glob(f"prepared/{harm}"):
        path.write_bytes(b"rubbish" * 1000)
    assert found(catalogue, "retrato")
    assert len(found(catalogue, "palavra")) <= 1
    assert catalogue.prepare().totals == {"prepared": 1}
    assert found(catalogue, "palavra")
    assert material(catalogue, package)["a.tif"].thumbnail()
    assert len(passes) == (1 if harm == "packages.*" else 2)


def test_removed_packages_are_cleared_out(catalogue, deposit):
    first, _ = deposit([scan("a.tif", "palavra")])
    _, path = deposit([scan("b.tif", "palavra")], name="other")
    deposit([scan("c.tif", "palavra")], name="kept")
    catalogue.prepare(pyramids=True)
    shutil.rmtree(path)
    catalogue.ingest()
    assert sorted(found(catalogue, "palavra")) == ["a.tif", "c.tif"]
    catalogue.acknowledge(path)
    assert catalogue.prepare().totals == {"unchanged": 2, "removed": 1}
    catalogue.remove(first.uuid)
    assert len(list(catalogue.folder.glob("prepared/??/*"))) == 2
    assert found(catalogue, "palavra") == ["c.tif"]


def test_a_bad_file_costs_only_itself_and_says_why(catalogue, deposit, passes):
    files = [
        SampleFile("cut.tif", image((200, 200))[:3000], recognised_text=b"ainda legivel"),
        SampleFile("false.pdf", b"no PDF"),
        scan("torn.tif"),
        SampleFile("torn.xml", alto_of("palavra")[:-30]),
        scan("absent.tif", absent=True),
        scan("changed.tif"),
        scan("sound.tif", "perfeito"),
    ]
    package, path = deposit(files)
    (path / "data/objects/changed.tif").write_bytes(image(colour="red"))
    result = run(catalogue, "prepare", "--format", "json")
    rows = json.loads(result.stdout)
    assert result.exit_code == 1
    assert sorted((row["file"], row["problem"]) for row in rows) == [
        ("absent.tif", "unreadable"),
        ("changed.tif", "unreadable"),
        ("cut.tif", "no picture"),
        ("false.pdf", "no picture"),
        ("false.pdf", "no text"),
        ("torn.tif", "no text"),
    ]
    assert "torn.xml is not well-formed" in str(rows)
    assert (found(catalogue, "perfeito"), found(catalogue, "legível")) == (
        ["sound.tif"],
        ["cut.tif"],
    )
    assert material(catalogue, package)["torn.tif"].thumbnail()
    (path / "data/objects/changed.tif").write_bytes(scan("changed.tif").content)
    assert len(catalogue.prepare().rows) == 5
    assert passes[-1] == ["absent.tif", "changed.tif"]


def test_targets_budget_progress_and_packages_out_of_reach(catalogue, deposit):
    made = [deposit([scan("a.tif")], name=name) for name in "abcd"]
    deposit([scan("a.tif")], "mets", name="bare")
    (first, _), *_ = made
    assert catalogue.prepare(first.files[0].uuid).totals == {"prepared": 1}
    totals = catalogue.prepare(budget=timedelta(0)).totals
    assert totals == {"prepared": 1, "unchanged": 1, "out of time": 2, "without files": 1}
    steps = []
    catalogue.prepare(workers=2, progress=lambda *step: steps.append(step))
    assert steps == [(1, 2), (2, 2)]
    shutil.rmtree(made[0][1])
    (row,) = catalogue.prepare(again=True).rows
    assert (row.problem, "offline" in row.detail) == ("not prepared", True)
    assert material(catalogue, first)["a.tif"].thumbnail()
    with locked(catalogue.folder, "prepare", wait=False), pytest.raises(Busy, match="prepare"):
        catalogue.prepare()


def test_ocr_reads_only_pages_without_text_and_outlasts_other_runs(catalogue, deposit, recognised):
    mixed = SampleFile("mixed.pdf", pdf_of(["capa", ""]))
    package, _ = deposit([scan("a.tif"), scan("b.tif", "já lido"), scan("c.tif", " \n"), mixed])
    catalogue.prepare()
    catalogue.prepare(ocr="por")
    assert catalogue.prepare(ocr="por").totals == {"unchanged": 1}
    catalogue.prepare(again=True)
    assert recognised == ["por"] * 3
    kept = material(catalogue, package)
    assert {name: (each.file.text_source, each.texts()) for name, each in kept.items()} == {
        "a.tif": ("tesseract", ["lido em por"]),
        "b.tif": ("archivematica", ["já lido"]),
        "c.tif": ("tesseract", ["lido em por"]),
        "mixed.pdf": ("pdf+tesseract", ["capa", "lido em por"]),
    }
    catalogue.prepare(ocr="fra")
    assert (len(found(catalogue, "fra")), found(catalogue, "por")) == (3, [])


def test_pyramids_are_added_later_and_go_with_their_file(catalogue, deposit):
    package, _ = deposit([SampleFile("a.tif", image(pages=2))])
    catalogue.prepare()
    assert material(catalogue, package)["a.tif"].pyramid(1) is None
    catalogue.prepare(pyramids=True)
    assert catalogue.prepare(pyramids=True).totals == {"unchanged": 1}
    second = material(catalogue, package)["a.tif"].pyramid(2)
    with Image.open(second) as pyramid:
        assert pyramid.size == (60, 40)
    deposit([scan("a.tif")], modified="2024-01-01T00:00:00")
    catalogue.prepare()
    assert list(second.parent.iterdir()) == []


@pytest.mark.parametrize("had_pyramids", [False, True])
def test_a_new_method_renews_only_pyramids_that_were_asked_for(
    catalogue, deposit, monkeypatch, had_pyramids
):
    package, _ = deposit([scan("a.tif")])
    catalogue.prepare(pyramids=had_pyramids)
    store = PreparedPackage(catalogue.folder, package.uuid)
    # As a recording's copy leaves it.
    store.pyramids.mkdir(exist_ok=True)
    monkeypatch.setattr(preparation, "METHOD", preparation.METHOD + 1)
    catalogue.prepare(again=True)
    assert bool(material(catalogue, package)["a.tif"].pyramid(1)) == had_pyramids


def test_a_clusters_workers_send_their_material_back(catalogue, deposit, one_decoder, monkeypatch):  # noqa: F811
    class Cluster:
        def submit(self, work):
            done = Future()
            done.set_result(pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(work))())))
            assert list(catalogue.folder.glob("prepared/??/*")) == []
            return done

    monkeypatch.setattr(catalogue_module, "connected", lambda _: nullcontext(Cluster()))
    monkeypatch.setattr(package_pass, "_decoders_of_this_process", lambda *_: one_decoder)
    deposit([scan("a.tif", "palavra")], "7z")
    assert catalogue.prepare(scheduler="elsewhere:1").made["thumbnails"] == 1
    assert found(catalogue, "palavra") == ["a.tif"]


def test_packages_in_a_storage_service(catalogue, tmp_path):
    package, path = store_package(tmp_path / "store", "box", [scan("a.tif", "palavra")], "7z")
    with StorageService() as service:
        service.store(package.uuid, path)
        catalogue.ingest(service.url)
        assert catalogue.prepare().totals == {"prepared": 1}
    assert [row.problem for row in catalogue.prepare(again=True).rows] == ["not prepared"]
    assert found(catalogue, "palavra") == ["a.tif"]


def test_a_refresh_can_follow_with_prepare(catalogue, deposit, tmp_path, caplog):
    deposit([scan("a.tif")])
    store_package(tmp_path / "store", "later", [scan("b.tif", "recente")])
    refresh = jobs.Refresh(1, prepare=True)
    jobs.run_job(jobs.Order(str(catalogue.folder), catalogue.settings, refresh, jobs.REFRESH))
    assert found(catalogue, "recente") == ["b.tif"]
    assert "2 prepared" in caplog.text
    assert "--refresh" in run(catalogue, "serve", "--prepare").stderr


def test_ocr_says_what_is_missing(catalogue, deposit, monkeypatch):
    program("tesseract")
    deposit([scan("a.tif")])
    with pytest.raises(Unavailable, match=r"lacks xyz;.*apt install tesseract-ocr-xyz$"):
        catalogue.prepare(ocr="eng+xyz")
    with pytest.raises(BadInput, match=r"as in por\+eng"):
        catalogue.prepare(ocr="../por")
    monkeypatch.setenv("PATH", "")
    result = run(catalogue, "prepare", "--ocr", "por, eng")
    assert result.exit_code == 2
    assert "apt install tesseract-ocr tesseract-ocr-por tesseract-ocr-eng" in result.stderr


def words_of(text):
    return Counter(re.findall(r"\w{3,}", fold(text)))


@needs_corpus
@pytest.mark.parametrize(
    ("name", "language"), [("eng-DR-19400712-US_01", "eng"), ("fra-diary-0104", "fra")]
)
def test_ocr_recalls_nine_words_in_ten_of_a_real_typescript(catalogue, deposit, name, language):
    program("tesseract")
    package, _ = deposit([SampleFile("a.jpg", (CORPUS / "text" / f"{name}.jpg").read_bytes())])
    assert catalogue.prepare(ocr=language).rows == []
    with (CORPUS / "text" / f"{name}.xml").open("rb") as stream:
        (truth,) = read_document(stream, "truth.xml").pages
    page = material(catalogue, package)["a.jpg"].page(1)
    assert (words_of(page.text) & words_of(truth.text)).total() >= 0.9 * words_of(
        truth.text
    ).total()
    assert len(page.words) >= len(page.text.split())
