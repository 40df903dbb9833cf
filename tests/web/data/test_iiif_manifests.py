"""Manifests, collections and Content Search."""

import json
from functools import cache

import jsonschema
import pytest

from fondsgraph.sample import Place, SampleFile
from fondsgraph.web.data import iiif, iiif_manifests, iiif_search
from support import web
from support.catalogues import store_package
from support.dossier import DOSSIER, LETTER, LINES, SERIES, VERSO, box_of, catalogue_of, uuid_of
from support.environment import CORPUS, needs_corpus
from support.pictures import opened

MANIFEST = f"/iiif/manifest/{DOSSIER}"


@pytest.fixture(scope="module")
def public(tmp_path_factory):
    with (
        catalogue_of(tmp_path_factory, "prepared", shown=True) as catalogue,
        web.client(catalogue, name="Arquivo") as visitor,
    ):
        yield visitor


@cache
def schema():
    return jsonschema.Draft7Validator(json.loads((CORPUS / "iiif" / "iiif_3_0.json").read_text()))


def canvas(name, page=1):
    return f"http://localhost/iiif/canvas/{uuid_of(name)}/{page}"


@needs_corpus
def test_manifests_and_collections_pass_the_schema(public):
    for address in (MANIFEST, f"/iiif/collection/{SERIES}", "/iiif/collection/BR_XXAMVS"):
        body = public.get(address).json
        schema().validate(body)
        assert body["items"] and not schema().is_valid(body | {"label": "bare"})


@needs_corpus
def test_an_annotation_page_passes_the_schema(public):
    body = public.get(MANIFEST).json
    page = public.get(body["items"][0]["annotations"][0]["id"]).json
    body["items"][0]["annotations"] = [page]
    assert page.pop("@context") and page["items"]
    schema().validate(body)


def test_a_manifest_has_a_canvas_a_page_and_each_leads_to_its_picture(public):
    answer = public.get(MANIFEST)
    assert answer.content_type.startswith("application/ld+json;profile=")
    assert answer.access_control_allow_origin == "*"
    pages = {LETTER: 1, VERSO: 1, "wide.jpg": 1, "book.tif": 3, "report.pdf": 2, "disguised.tif": 1}
    expected = [canvas(name, n + 1) for name, count in pages.items() for n in range(count)]
    assert [each["id"] for each in answer.json["items"]] == expected
    assert [item["id"] for file in answer.json["structures"] for item in file["items"]] == expected
    for each in answer.json["items"]:
        (painting,) = each["items"][0]["items"]
        size, body = (each["width"], each["height"]), painting["body"]
        information = public.get(body["service"][0]["id"], follow_redirects=True).json
        assert painting["target"] == each["id"]
        assert (information["width"], information["height"]) == size
        assert opened(public.get(body["id"]).data).size == (body["width"], body["height"]) == size
        assert max(opened(public.get(each["thumbnail"][0]["id"]).data).size) <= 320


def test_a_canvas_names_the_annotation_page_with_its_text(public, tmp_path_factory):
    named = {each["id"]: each.get("annotations", []) for each in public.get(MANIFEST).json["items"]}
    (letter,), (second,) = named[canvas(LETTER)], named[canvas("report.pdf", 2)]
    answer = public.get(letter["id"])
    assert (answer.json["id"], answer.access_control_allow_origin) == (letter["id"], "*")
    lines = answer.json["items"]
    assert tuple(each["body"]["value"] for each in lines) == LINES
    left, top, width, height = box_of("caiu")
    assert lines[0]["target"] == f"{canvas(LETTER)}#xywh=50,{top},{left + width - 50},{height}"
    (line,) = public.get(second["id"]).json["items"]
    assert (line["motivation"], line["body"]["value"]) == ("supplementing", "Custo da ponte")
    assert named[canvas(VERSO)] == []
    for name, page in ((VERSO, 1), (LETTER, 0), (LETTER, 2), ("notes.txt", 1)):
        assert public.get(f"/iiif/annotations/{uuid_of(name)}/{page}").status_code == 404
    with (
        catalogue_of(tmp_path_factory, "prepared") as unshown,
        web.client(unshown, public_previews=True) as visitor,
    ):
        assert visitor.get(letter["id"]).status_code == 401
        assert "annotations" not in visitor.get(MANIFEST).text


def test_a_manifest_describes_its_unit(public):
    body = public.get(f"{MANIFEST}?lang=pt-BR").json
    entries = {each["label"]["pt-BR"][0]: each["value"]["none"] for each in body["metadata"]}
    assert body["label"] == {"none": ["Ponte <b>nova</b>"]}
    assert entries["Título"] == ["<span>Ponte &lt;b&gt;nova&lt;/b&gt;</span>"]
    assert entries["Arquivos que não podem ser exibidos"] == ["broken.tif"]
    assert body["rights"] == "http://creativecommons.org/licenses/by/4.0/"
    assert body["navDate"] == "1931-01-01T00:00:00Z"
    assert body["homepage"][0]["id"] == f"http://localhost/unit/{DOSSIER}"
    assert body["items"][1]["label"] == {"pt-BR": ["Objeto 1, verso"]}
    assert [item["id"] for item in public.get(body["partOf"][0]["id"]).json["items"]] == [
        body["id"]
    ]


@pytest.mark.parametrize(
    ("typed", "uri"),
    [
        (
            "https://creativecommons.org/licenses/by-nc/3.0/br/",
            "creativecommons.org/licenses/by-nc/3.0/br",
        ),
        (
            "http://creativecommons.org/publicdomain/zero/1.0/legalcode",
            "creativecommons.org/publicdomain/zero/1.0",
        ),
        (
            "https://rightsstatements.org/page/InC/1.0/?language=pt",
            "rightsstatements.org/vocab/InC/1.0",
        ),
    ],
)
def test_rights_take_the_form_that_the_api_asks_for(typed, uri):
    assert iiif_manifests.rights_uri([typed, "Livre"]) == f"http://{uri}/"
    assert not iiif_manifests.rights_uri([typed, "http://creativecommons.org/licenses/by/4.0/"])


def test_pages_link_to_their_manifest(public):
    for page in (f"/unit/{DOSSIER}", f"/file/{uuid_of(LETTER)}"):
        assert MANIFEST in web.html(public.get(page)).xpath("//@href")
    assert f"/iiif/collection/{SERIES}" in web.html(public.get(f"/unit/{SERIES}")).xpath("//@href")


def test_unprepared_files_are_measured_for_a_limited_time(tmp_path_factory, public, monkeypatch):
    with catalogue_of(tmp_path_factory, "unprepared", shown=True) as own, web.client(own) as other:
        with monkeypatch.context() as patch:
            patch.setattr(iiif, "MEASURING_SECONDS", -1)
            late = other.get(MANIFEST)
        assert (late.status_code, bool(late.retry_after)) == (503, True)
        body = other.get(MANIFEST).json
    sizes, expected = (
        [(each["id"], each["width"], each["height"]) for each in manifest["items"]]
        for manifest in (body, public.get(MANIFEST).json)
    )
    assert sizes == expected and "service" not in body


def test_a_wide_series_comes_in_parts_without_its_unpictured_units(
    catalogue, tmp_path, monkeypatch
):
    monkeypatch.setattr(iiif_manifests, "UNITS_IN_A_PART", 2)
    names = ("1.tif", "2.txt", "3.pdf")
    files = [SampleFile(n, metadata=Place("F", "", "", "S", "", n[0]).columns(1)) for n in names]
    store_package(tmp_path / "store", "p", files)
    catalogue.ingest(tmp_path / "store")
    with web.client(catalogue, staff=True) as staff:
        parts = staff.get(f"/iiif/collection/{SERIES}").json["items"]
        listed = [[each["id"][-3:] for each in staff.get(p["id"]).json["items"]] for p in parts]
        assert listed == [["S/1"], ["S/3"]]
        assert staff.get(f"/iiif/manifest/{SERIES}/2").status_code == 404


def test_both_searches_place_each_match_on_its_canvas(public):
    first, second = public.get(MANIFEST).json["service"]
    old = public.get(f"{first['@id']}?q=PONTES&user=x").json
    new = public.get(f"{second['id']}?q=PONTES").json
    places = [f"{canvas(LETTER)}#xywh={','.join(map(str, box_of(w)))}" for w in ("ponte", "pontes")]
    targets = [each["on"] for each in old["resources"]]
    assert targets[:2] == places and targets[2].startswith(f"{canvas('report.pdf', 2)}#xywh=")
    assert [each["target"] for each in new["items"]] == targets
    assert [each["body"]["value"] for each in new["items"]] == ["ponte", "pontes", "ponte"]
    assert (old["within"]["total"], old["within"]["ignored"]) == (3, ["user"])
    assert [hit["annotations"] for hit in old["hits"]] == [[r["@id"]] for r in old["resources"]]
    context = new["annotations"][0]["items"][2]["target"]
    assert context["source"] == new["items"][2]["id"]
    assert context["selector"][0]["prefix"] == old["hits"][2]["before"] == "Custo da "


def test_searches_take_phrases_and_come_in_pages(public, monkeypatch):
    search = f"/iiif/search/1/{DOSSIER}"
    (hit,) = public.get(f'{search}?q="ponte de madeira"').json["hits"]
    assert (hit["match"], len(hit["annotations"])) == ("ponte de madeira", 3)
    for nothing in ("", "q=%22", "q=notas", "q=ponte&motivation=tagging"):
        assert public.get(f"{search}?{nothing}").json["hits"] == []
    assert public.get(f"{search}?q={'a' * 1001}").status_code == 400
    monkeypatch.setattr(iiif_search, "MATCHES_A_PAGE", 2)
    last = public.get(public.get(f"{search}?q=ponte").json["next"]).json
    assert (len(last["hits"]), last["startIndex"], "next" in last) == (1, 2, False)
