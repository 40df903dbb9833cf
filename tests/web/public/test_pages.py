"""The tree, the finder, search and the pages of things, as HTML and as JSON."""

import csv
import io
import random
from urllib.parse import quote, urlencode

import pytest

from fondsgraph.graph import Filters
from fondsgraph.sample import CLOSED_DOSSIER, Place, SampleFile
from support import web
from support.catalogues import listing, store_package
from support.web import html, text_of

DOSSIER = "BR_XXAMVS/CM/ADM/ELE/PLE/FOT/1"
RECTO = "BR_XXAMVS_CM_ADM_ELE_PLE_FOT_0001_m0001de0003.tif"
HOSTILE = "<script>alert(1)</script>\"'&{{7*7}}%s"


@pytest.fixture(scope="module")
def public(sample_catalogue):
    with web.client(sample_catalogue) as visitor:
        yield visitor


@pytest.fixture(scope="module")
def staff(sample_catalogue):
    with web.client(sample_catalogue, staff=True) as visitor:
        yield visitor


@pytest.fixture(scope="module")
def rows(sample_catalogue):
    with sample_catalogue.view() as view:
        return list(view.find_all(Filters(unit=DOSSIER)))


def test_the_front_page_lists_the_fonds(public, sample_catalogue):
    assert "Foto Lumiar" in text_of(public.get("/"))
    top = public.get("/", headers={"Accept": "application/json"}).json
    assert [each["unit"] for each in top["results"]] == ["BR_XXAMVS"]
    with web.client(sample_catalogue, staff=True) as staff:
        top = staff.get("/", headers={"Accept": "application/json"}).json
    assert [each["unit"] for each in top["results"]] == ["BR_XXAMVS", "unplaced"]


def test_health_names_the_snapshot(public, sample_catalogue):
    health = public.get("/healthz").json
    assert health["generation"] == sample_catalogue.status().generation
    assert health["snapshot"]


def test_a_unit_shows_its_description_by_area_its_files_and_packages(staff, rows):
    page = html(staff.get(f"/unit/{DOSSIER}"))
    assert page.xpath("//h3[@class='area']/text()")[:2] == ["Identity", "Context"]
    assert len(page.xpath("//ul[@class='sheets']//img")) == 6
    assert rows[0].package_uuid in page.xpath("//span[@class='copyable']/code/text()")
    assert page.xpath("//nav[@id='tree']//a[@aria-current]/@href") == [f"/unit/{DOSSIER}"]
    assert len(page.xpath("//nav[@class='breadcrumbs']//a")) == 7


def test_inherited_values_are_marked(public):
    assert "Inherited from Helena Valdoreda" in text_of(public.get("/unit/BR_XXAMVS/HV/MAG"))


def test_staff_see_what_is_closed_and_why(staff):
    assert "Closed to the public. All that" in text_of(staff.get(f"/unit/{CLOSED_DOSSIER.path}"))


def test_citations(public, rows):
    def cited(address):
        return html(public.get(address)).xpath("//span[@class='citation']/text()")[0]

    abnt = cited(f"/unit/{DOSSIER}?lang=pt-BR")
    assert abnt.startswith("CÂMARA MUNICIPAL DE VILA SERENA. Eleições municipais: eleitores")
    assert f"Disponível em: http://localhost/unit/{DOSSIER}. Acesso em: " in abnt
    assert cited("/unit/BR_XXAMVS/HV?lang=pt").startswith("VALDOREDA, Helena. Helena Valdoreda, ")
    plain = cited(f"/file/{rows[0].file_uuid}")
    assert f"{RECTO}. http://localhost/file/{rows[0].file_uuid} (accessed" in plain


def test_things_as_json(public, rows):
    unit = public.get(f"/unit/{DOSSIER}?format=json&limit=4").json
    assert (unit["unit"], unit["level"], unit["files"]) == (DOSSIER, "dossier", 6)
    assert len(public.get(unit["originals"]["next"]).json["originals"]["results"]) == 2
    file = public.get(f"/file/{rows[0].file_uuid}?format=json").json
    assert (file["file"], file["unit"], file["other_side"]["side"]) == (RECTO, DOSSIER, "verso")
    package = public.get(f"/package/{rows[0].package_uuid}?format=json").json
    assert (package["originals"]["total"], package["locations"]) == (6, [])


def test_the_finder_gives_what_the_command_gives(staff, sample_catalogue):
    expected = listing(sample_catalogue, "find", "--fonds", "CM")
    found, address = [], "/find?fonds=cm&limit=7&format=json"
    while address:
        answer = staff.get(address).json
        found, address = found + answer["results"], answer["next"]
    assert [{key: row[key] for key in expected[0]} for row in found] == expected
    table = list(csv.DictReader(io.StringIO(staff.get("/find?fonds=CM&limit=7&format=csv").text)))
    assert table == [{key: str(value) for key, value in row.items()} for row in expected]


def test_the_finder_disables_absent_levels_and_offers_the_next(staff):
    page = html(staff.get("/find?fonds=CM&section=OBR&lang=pt-BR"))
    assert page.xpath("//form[@class='filters']//label/text()") == [
        *("UUID AIP", "Fundo", "Seção", "Subseção", "Série", "Subsérie", "Dossiê", "Item"),
        "Objeto digital",
    ]
    assert page.xpath("//input[@disabled]/@name") == ["subsection", "subseries", "item"]
    offered = [link.text_content() for link in page.xpath("//nav[@class='offer']//a")]
    assert offered == ["AGU Abastecimento de água (6)", "PON Pontes e estradas (8)"]
    assert page.xpath("//*[@id='results']/h2/text()") == ["18 arquivos"]
    file, name, uuid = page.xpath("//tbody/tr[1]//a/@href")
    assert file.startswith("/file/")
    assert name == uuid == f"/package/{page.xpath('//tbody//code/text()')[0]}/download"


def test_the_finder_sorts(public):
    found = public.get("/find?sort=date&order=desc&format=json").json["results"]
    assert [row["date"] for row in found] == sorted((row["date"] for row in found), reverse=True)


@pytest.mark.parametrize("route", ["/search?q=", "/resolve?id="])
def test_an_identifier_goes_straight_to_its_thing(public, rows, route):
    for text, address in (
        ("BR XXAMVS CM.ADM, ELE.PLE, FOT.0001", f"/unit/{DOSSIER}"),
        (RECTO, f"/file/{rows[0].file_uuid}"),
        (rows[0].package_uuid.upper(), f"/package/{rows[0].package_uuid}"),
    ):
        assert public.get(route + quote(text)).location == address


def test_a_unit_has_one_address(public):
    answer = public.get("/unit/BR XXAMVS CM.ADM?format=json")
    assert answer.location == "/unit/BR_XXAMVS/CM/ADM?format=json"


def test_search_highlights_and_its_facets_narrow(public):
    page = html(public.get("/search?q=eleicao"))
    assert {"Eleições", "eleição"} <= set(page.xpath("//mark/text()"))
    for item in page.xpath("//nav[@id='facets']//li"):
        narrowed = public.get(f"{item.find('a').get('href')}&format=json").json
        assert narrowed["total"] == int(item.find("span").text), item.text_content()
        assert all(hit["unit"] and hit["title"] for hit in narrowed["results"])
    assert "caixa d'água" in text_of(public.get("/search?q=d'agua"))


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, "en"),
        ({"headers": {"Accept-Language": "fr, pt-PT;q=0.8, en;q=0.5"}}, "pt-BR"),
        ({"headers": {"Accept-Language": "pt"}, "query_string": "lang=en"}, "en"),
        ({"query_string": "lang=xx"}, "en"),
    ],
)
def test_the_language_is_negotiated(public, options, expected):
    assert html(public.get("/", **options)).get("lang") == expected


def test_no_word_keeps_the_first_visitors_language(public):
    for language, heading in (("en", "Fonds"), ("pt-BR", "Fundo")):
        page = html(public.get(f"/search?q=eleicao&lang={language}"))
        assert page.xpath("//nav[@id='facets']/h3/text()")[0] == heading


def test_name_logo_language_and_zone_are_settings(catalogue, tmp_path):
    package, _ = store_package(tmp_path / "store", "p", {"a.txt": {}})
    catalogue.ingest(tmp_path / "store")
    catalogue.release(package.uuid)
    (catalogue.folder / "logo.svg").write_text("<svg/>")
    with web.client(catalogue, name="Arquivo X", logo="logo.svg", language="pt-BR") as visitor:
        page = visitor.get(f"/package/{package.uuid}")
        assert "23/10/2020, 00:02 UTC" in text_of(page)
        assert html(page).findtext(".//title") == "p · Arquivo X"
        assert (
            visitor.get(html(page).xpath("//header//img/@src")[0], buffered=True).text == "<svg/>"
        )
    with web.client(catalogue, time_zone="Europe/Lisbon") as visitor:
        assert "23 Oct 2020, 01:02" in text_of(visitor.get(f"/package/{package.uuid}"))


def test_long_lists_are_paged_and_the_tree_shows_the_present_unit(catalogue, tmp_path):
    places = [Place("F", "", "", "S", "", str(number)) for number in range(1, 131)]
    store_package(tmp_path / "store", "p", {f"{p.dossier}.txt": p.columns(1) for p in places})
    catalogue.ingest(tmp_path / "store")
    with web.client(catalogue) as visitor:
        series = html(visitor.get("/unit/BR_XXAMVS/F/S?page=2"))
        assert len(series.xpath("//ul[@class='units']/li")) == 30
        tree = html(visitor.get("/unit/BR_XXAMVS/F/S/110")).get_element_by_id("tree")
        assert tree.xpath(".//a[@aria-current]/text()") == ["110"]
        assert tree.xpath(".//li[@class='more']/a/text()") == ["100 before…", "10 more…"]


def test_moved_units_redirect_and_removed_packages_are_gone(own_sample, rows):
    with web.client(own_sample) as visitor:
        own_sample.place(rows[0].package_uuid, "BR_XXAMVS/CM/OBR/9")
        moved = visitor.get(f"/unit/{DOSSIER}?format=json")
        assert (moved.status_code, moved.location) == (301, "/unit/BR_XXAMVS/CM/OBR/9?format=json")
        own_sample.remove(rows[0].package_uuid)
        for route in ("/package/", "/resolve?id="):
            gone = visitor.get(route + rows[0].package_uuid)
            assert gone.status_code == 410
            assert "removed from the catalogue on" in text_of(gone)


def test_text_from_packages_stays_text(catalogue, tmp_path):
    row = dict.fromkeys(("dc.title", "dc.creator", "dc.description", "dc.date", "x"), HOSTILE)
    row["dc.relation"] = "javascript:alert(1)"
    files = [SampleFile(name, metadata=row) for name in ("=1+1.txt", "<img src=x>.txt")]
    twin, _ = store_package(tmp_path / "store", "twin", {"=1+1.txt": {}})
    package, _ = store_package(tmp_path / "store", "@SUM(1)", files, metadata=row)
    catalogue.ingest(tmp_path / "store")
    with web.client(catalogue, staff=True) as visitor:
        for address in (
            *(f"/unit/unplaced/{package.uuid}", f"/package/{package.uuid}", "/", "/search?q=alert"),
            f"/file/{package.files[1].uuid}",
            f"/find?{urlencode({'fonds': HOSTILE})}",
        ):
            answer = visitor.get(address)
            assert "alert(1)" in answer.text, address
            live = (
                "//script[not(@src or @type)] | //img[@src='x'] | //a[contains(@href, 'script:')]"
            )
            assert html(answer).xpath(live) == [], address
            assert "unsafe" not in answer.headers["Content-Security-Policy"]
        assert "\n'=1+1.txt," in visitor.get("/find?format=csv").text
        both = html(visitor.get("/resolve?id=%3D1%2B1.txt")).xpath("//ul[@class='hits']//a/@href")
        assert set(both) == {f"/file/{each.files[0].uuid}" for each in (twin, package)}


@pytest.mark.parametrize(
    ("address", "status"),
    [
        *((each, 404) for each in ("/nothing", "/unit/", "/unit/X/Y", "/file/x", "/resolve?id=x")),
        *((f"/find?{each}", 400) for each in ("object=x", "page=0", "sort=x", "order=x")),
        ("/resolve", 400),
        ("/search?from_year=-1", 400),
        (f"/search?q={'a' * 1001}", 400),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_address_is_explained(public, address, status):
    page, data = (public.get(address, headers={"Accept": a}) for a in ("*/*", "application/json"))
    assert page.status_code == data.status_code == data.json["status"] == status
    assert data.json["message"] in text_of(page)


def test_no_address_is_a_server_error(staff):
    random_text = random.Random(3)
    pieces = [*"\"'*()<>{}\\/%\0\n -^:.,²٣é", "9" * 12, "9" * 5000, "NEAR", "OR", "..", "CM", "0"]
    names = ["q", "id", "unit", "package", "fonds", "dossier", "object", "text", "page", "limit"]
    names += ["sort", "level", "creator", "from_year", "to_year", "lang", "format", "next"]
    routes = ["/", "/find", "/search", "/resolve", "/tree", "/login", "/unit/BR_XXAMVS"]
    patterns = ["/unit/{}", "/file/{}", "/package/{}", "/file/{}/preview", "/package/{}/download"]
    for _ in range(200):
        text = "".join(random_text.choices(pieces, k=random_text.randint(1, 3)))
        query = urlencode(dict.fromkeys(random_text.sample(names, 3), text))
        for address in (
            f"{random_text.choice(routes)}?{query}",
            random_text.choice(patterns).format(quote(text) + random_text.choice(("", "%FF"))),
        ):
            assert staff.get(address).status_code < 500, address


def test_all_about_one_person_comes_as_a_table(public):
    def table(address):
        (link,) = html(public.get(address)).xpath("//a[contains(@href, 'format=csv')]/@href")
        return list(csv.DictReader(io.StringIO(public.get(link).text)))

    found = table("/search?q=Brumazal")
    named = table("/agent/brumazal-otavio-1871-1944")
    assert len(found) == public.get("/search?q=Brumazal&format=json").json["total"]
    assert len(named) > 1
    assert {row["address"] for row in named} <= {row["address"] for row in found}
    assert all(row["title"] and row["roles"] for row in named)


def test_a_title_runs_the_way_most_of_its_letters_do(catalogue, tmp_path, public):
    package, path = store_package(
        tmp_path, "p", {"x": {}}, metadata={"dc.title": "M.19 - אוסף המועצה"}
    )
    catalogue.ingest(path)
    catalogue.release(package.uuid)
    with web.client(catalogue) as visitor:
        assert html(visitor.get(f"/unit/unplaced/{package.uuid}")).xpath("//h1/@dir") == ["rtl"]
    assert html(public.get(f"/unit/{DOSSIER}")).xpath("//h1/@dir") == ["ltr"]


def test_years_typed_backwards_mean_the_span_between_them(sample_catalogue):
    with web.client(sample_catalogue) as visitor:
        found = [
            visitor.get(f"/search?from_year={first}&to_year={last}&format=json").json
            for first, last in ((1930, 1950), (1950, 1930))
        ]
    assert found[0]["total"] > 0
    assert found[0]["results"] == found[1]["results"]
