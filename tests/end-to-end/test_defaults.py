"""A catalogue with no settings assumes no country, and one of an earlier release keeps its own."""

from datetime import UTC, date, datetime

import pytest

from fondsgraph.graph import Catalogue, Filters, Settings
from fondsgraph.graph import settings as settings_module
from fondsgraph.sample import Place, SampleFile, SampleRight
from support import web
from support.access import public_files
from support.catalogues import run, store_package
from support.saving import unpack_saved
from support.trees import addresses, component, papers, saved

ELSEWHERE = [
    {"headers": {"Host": "archive.example"}},
    {"headers": {"X-Forwarded-For": "192.0.2.1"}},
    {"headers": {"Forwarded": "for=192.0.2.1"}},
    {"environ_base": {"REMOTE_ADDR": "192.0.2.1"}},
]


@pytest.mark.parametrize("options", [{}, {"public_only": True}, {"trusted_proxy": "127.0.0.1"}])
def test_with_no_base_url_every_route_tells_other_machines_what_to_set(sample_catalogue, options):
    with web.client(sample_catalogue, **options) as visitor:
        routes = visitor.application.url_map
        for number, rule in enumerate(routes.iter_rules()):
            if rule.endpoint not in ("static", "home.logo", "home.health", "metrics.metrics"):
                address = rule.rule.replace("<", "").replace(">", "")
                method = "GET" if "GET" in rule.methods else "POST"
                got = visitor.open(address, method=method, **ELSEWHERE[number % len(ELSEWHERE)])
                assert (got.status_code, "init --base-url" in got.text) == (503, True), address
                assert "localhost" not in got.text + str(got.headers)
        assert visitor.get("/healthz", **ELSEWHERE[0]).status_code == 200
        assert "until base_url is set" in visitor.get("/").text


def test_with_no_base_url_pages_cite_their_own_port_and_exports_say_so(catalogue, tmp_path):
    catalogue.ingest(saved(tmp_path, "aid.xml", papers()))
    page = f"http://127.0.0.1:8123/unit/{addresses(catalogue)['Papers']}"
    with web.client(catalogue) as visitor:
        cited = web.html(visitor.get(page)).xpath("//span[@class='citation']/text()")[0]
    assert f"{page} (accessed" in cited
    assert "starts with http://localhost:8080" in run(catalogue, "export", "ttl").stderr
    run(catalogue, "init", "--base-url", "https://archive.example")
    assert "`rebuild`" in run(catalogue, "export", "ttl").stderr
    run(catalogue, "rebuild")
    assert not run(catalogue, "export", "ttl").stderr


@pytest.mark.parametrize(
    ("address", "link"),
    [
        ("/search?q=ponte&format=csv", "/unit/"),
        ("/agent?format=csv", "/agent/"),
        ("/subject/educacao?format=csv", "/unit/"),
        ("/data", "/sparql"),
        ("/sparql?format=html", "/sparql"),
        ("/sparql?format=nt", "/sparql>"),
        ("/.well-known/void", "/dump.nt.gz>"),
        ("/reconcile/list", "/reconcile"),
        ("/reconcile", "/{{id}}"),
    ],
)
def test_with_no_base_url_links_lead_to_the_port_that_is_served(sample_catalogue, address, link):
    site = "http://127.0.0.1:8123"
    with web.client(sample_catalogue) as visitor:
        assert site + link in visitor.get(site + address).text


def test_other_machines_are_answered_once_the_iris_have_the_base_url(catalogue, tmp_path):
    catalogue.ingest(saved(tmp_path, "aid.xml", papers()))
    page = f"/unit/{addresses(catalogue)['Papers']}"
    run(catalogue, "init", "--base-url", "https://archive.example")
    with Catalogue(catalogue.folder) as named, web.client(named) as visitor:
        assert "fondsgraph rebuild" in visitor.get(page, **ELSEWHERE[0]).text
        named.rebuild()
        text = visitor.get(page, **ELSEWHERE[0]).text
    assert f"https://archive.example{page}" in text and "localhost" not in text


@pytest.mark.parametrize(
    ("zone", "closed"),
    [("", [False, True, True, True, True, False]), ("Asia/Tokyo", [0, 0, 1, 0, 0, 0])],
)
def test_with_no_time_zone_an_embargo_lasts_while_it_does_anywhere(
    tmp_path, monkeypatch, zone, closed
):
    class Clock(datetime):
        @classmethod
        def now(cls, tz=None):
            return moment.astimezone(tz)

    monkeypatch.setattr(settings_module, "datetime", Clock)
    row = Place("F", "", "", "S", "", "1").columns(1)
    file = SampleFile(
        "a.txt", metadata=row, rights=[SampleRight(start="2030-06-10", end="2030-06-10")]
    )
    moment, seen = datetime(2030, 6, 1, tzinfo=UTC), []
    with Catalogue(tmp_path / "c", settings=Settings(time_zone=zone)) as catalogue:
        catalogue.ingest(store_package(tmp_path, "p", [file])[1])
        with Catalogue(catalogue.folder, settings=catalogue.settings, publishes=False) as server:
            for day, hour in ((9, 9), (9, 10), (10, 12), (11, 0), (11, 11), (11, 12)):
                moment = datetime(2030, 6, day, hour, tzinfo=UTC)
                is_masked = not public_files(server)
                seen.append(not public_files(catalogue))
                assert is_masked >= seen[-1]
    assert seen == closed


@pytest.mark.rocksdb
@pytest.mark.parametrize(
    ("name", "own", "expected"),
    [
        ("format-1-finding-aids", None, ("http://localhost:8080", "America/Sao_Paulo", True)),
        ("format-2-closures", None, ("http://localhost:8080", "America/Sao_Paulo", True)),
        ("format-2", "time_zone = 'Asia/Tokyo'", ("https://archive.example", "Asia/Tokyo", True)),
    ],
)
def test_an_earlier_catalogue_keeps_the_values_that_it_had(tmp_path, name, own, expected):
    folder = unpack_saved(name, tmp_path)
    if own:
        with (folder / "settings.toml").open("a") as file:
            file.write(own)
    aid = papers(component("Ledger", dates="01/07/1936"), identifier="BR FUNDACAO A")
    with Catalogue(folder) as catalogue:
        assert not catalogue.needs_rebuild()
        catalogue.ingest(saved(tmp_path, "new.xml", aid))
        catalogue.backup(tmp_path / "backup")
    (tmp_path / "backup/index.sqlite").unlink()
    # Without its index, and with settings that a program gives, only the ledger can know.
    with Catalogue(tmp_path / "backup", settings=None if own else Settings()) as later:
        settings = later.settings
        assert (settings.base_url, settings.time_zone, settings.day_first) == expected
        with later.view(staff=True) as view:
            assert view.base_url == expected[0]
            assert view.summary("BR_FUNDACAO/A").first == str(date(1936, 7, 1))
        with web.client(later) as visitor:
            assert visitor.get("/", **ELSEWHERE[0]).status_code == 200


@pytest.mark.parametrize("in_package_name", [False, True])
def test_a_restriction_on_a_repository_that_a_name_invented_still_closes(
    catalogue, tmp_path, in_package_name
):
    words, code = "BR_Scottish_Region_1955", "BR_XXAMVS_F_0_S_0001"
    package, file = (words, code) if in_package_name else (code, words)
    catalogue.ingest(store_package(tmp_path, package, [SampleFile(f"{file}.txt")])[1])
    with catalogue.view() as view:
        assert [row.unit for row in view.find_all(Filters())] == ["BR_XXAMVS/F/S/1"]
    catalogue.restrict("BR SCOTTISH")
    assert (public_files(catalogue), catalogue.status().unmatched) == ([], [])
