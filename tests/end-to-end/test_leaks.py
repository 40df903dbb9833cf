"""The public visits every route of a catalogue that holds closed material of every kind."""

import gzip
import io
import json
import re
import uuid
import zipfile
from datetime import date
from importlib import import_module
from pathlib import Path
from urllib.parse import unquote, unquote_plus, urlsplit

import pytest

from fondsgraph.graph import Catalogue, Filters
from fondsgraph.graph.staff.accounts import Accounts
from fondsgraph.graph.staff.security.log import SecurityLog
from fondsgraph.sample import CLOSED_DOSSIER, CLOSED_WORDS, Place, SampleFile, SampleRight
from fondsgraph.sample.typescripts import pdf_of
from support import web
from support.catalogues import store_package
from support.office_files import mailbox, note
from support.probes.printing import said_by
from support.recordings.masters import wav, webvtt

PROBES = {
    endpoint: probe
    for path in sorted(Path(__file__).parents[1].glob("support/probes/[!_]*.py"))
    for endpoint, probe in import_module(f"support.probes.{path.stem}").PROBES.items()
}
#: In the title of everything that this test closes.
MARK = "Ocultavel"
REASONS = {
    "restricted",
    "rights",
    "internal",
    "draft",
    "not-active",
    "not-readable",
    "rights-unread",
    "held",
    "unplaced",
    "folders",
    "conditions",
}

_GUESTS = {"groups": {"READ": ["guests"]}}


def _described(name, place, title, **more):
    row = place.columns(1) | {"dc.title": title, "dc.subject": title, "dc.creator": title}
    return SampleFile(name, metadata=row, **more)


def _write_roda(folder, state="ACTIVE", permissions=_GUESTS, premis=""):
    identifier = str(uuid.uuid5(uuid.NAMESPACE_URL, folder.name))
    parts = [{"id": "r", "original": True}]
    aip = {"id": identifier, "state": state, "permissions": permissions, "representations": parts}
    members = {
        "aip.json": json.dumps(aip),
        f"representations/r/data/{MARK}-{folder.name}.txt": "x",
        "metadata/descriptive/dc.xml": f"<simpledc><title>{MARK} {folder.name}</title></simpledc>",
        **({"metadata/preservation/premis.xml": premis} if premis else {}),
    }
    for name, text in members.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


@pytest.fixture(scope="module")
def guarded(sample_sources, tmp_path_factory):
    """Restrictions come before the ingest, so that nothing closed was ever public.

    All is prepared, and all is shown and offered for download but one file.
    """
    store = tmp_path_factory.mktemp("closed")
    secret, mixed = Place("ZZ", "", "", "SEG", "", "1"), Place("CM", "OBR", "", "AGU", "", "7")
    store_package(store, f"{MARK}_1", [_described("fonds.txt", secret, f"{MARK} fundo")])
    whole, _ = store_package(
        store, f"{MARK}_2", [_described("whole.txt", mixed._replace(dossier="8"), MARK)]
    )
    files = [
        _described("aberto.txt", mixed, "Aberto"),
        _described("restrito.txt", mixed, f"{MARK} restrito"),
        _described("direitos.txt", mixed, f"{MARK} direitos", rights=[SampleRight(note=MARK)]),
        _described(secret.file_name(2, 2), mixed, f"{MARK} testemunha"),
    ]
    partly, _ = store_package(store, "Misto", files)
    hidden = SampleFile("oculto.pdf", pdf_of([f"O texto de {MARK}"]))
    store_package(store, "BR_XXAMVS_CM_OBR_AGU_0009", [hidden])
    boxes = [
        SampleFile(name, mailbox(note(word, f"O texto de {word}")), rights=rights)
        for name, word, rights in (
            ("oculto.mbox", MARK, []),
            ("fechado.mbox", CLOSED_WORDS[0], [SampleRight()]),
        )
    ]
    store_package(store, "BR_XXAMVS_CM_OBR_AGU_0027", boxes)
    # The captions of an open recording are closed or wait, and those of a closed one are open.
    recorded = [
        SampleFile("fala.wav", wav(MARK)),
        SampleFile("fala.en.vtt", webvtt((0, f"O texto de {MARK}")), rights=[SampleRight()]),
        SampleFile("legendas/fala.pt.vtt", webvtt((1, f"O texto de {MARK}"))),
        SampleFile("sigilo.wav", wav(f"{MARK} 2"), rights=[SampleRight()]),
        SampleFile("sigilo.srt", webvtt((2, f"O texto de {MARK}"))),
    ]
    store_package(store, "BR_XXAMVS_CM_OBR_AGU_0013", recorded)
    in_folder = SampleFile(f"{MARK}/pasta.txt", metadata={"dc.title": f"{MARK} pasta"})
    store_package(store, "BR_XXAMVS_CM_OBR_AGU_0010", [in_folder])
    worded = _described("condicionado.txt", mixed._replace(dossier="11"), "Condicionado")
    worded.metadata |= {"dcterms.accessRights": "Mediante autorização"}
    store_package(store, "Condicionado", [worded])
    copy = SampleFile("copia.txt", files[1].content, mixed._replace(dossier="12").columns(1))
    store_package(store, "Copiado", [copy])
    _write_roda(store / "appraised", state="UNDER_APPRAISAL")
    _write_roda(store / "private", permissions={})
    _write_roda(store / "unread", premis="<premis><rightsStatement>")
    (store / "atom.csv").write_text(
        "legacyId,parentId,identifier,title,levelOfDescription,publicationStatus\n"
        f"1,,A,Coleção aberta,Fonds,Published\n2,1,RASC-2,{MARK} rascunho,File,Draft\n",
        encoding="utf-8",
    )
    with Catalogue(tmp_path_factory.mktemp("guarded")) as catalogue:
        for target in ("BR_XXAMVS/ZZ", whole.uuid, partly.files[1].uuid):
            catalogue.restrict(target, reason=MARK)
        catalogue.ingest(*sample_sources, store, store / "atom.csv")
        catalogue.prepare()
        with catalogue.view(staff=True) as view:
            tops = [unit.unit for unit in view.children().results]
        for top in tops:
            catalogue.show(top, files=True)
        catalogue.show(hidden.uuid, hide=True)
        catalogue.show(boxes[0].uuid, hide=True)
        # It plays, but the title in its master is for those who may download that.
        catalogue.show(recorded[0].uuid)
        yield catalogue


@pytest.fixture(scope="module")
def secrets(guarded):
    with guarded.view(staff=True) as view:
        rows = list(view.find_all(Filters()))
        units = list(view.tree())
        packages = [view.package(each) for each in {row.package_uuid for row in rows}]
    assert {each.closed for each in (*rows, *units)} >= REASONS
    found = [MARK, *CLOSED_WORDS]
    found += [text for r in rows if r.closed for text in (r.file, r.file_uuid, r.checksum)]
    found += [text for unit in units if unit.closed for text in (unit.unit, unit.identifier)]
    found += [
        text for p in packages if p.summary.closed for text in (p.summary.uuid, p.summary.name)
    ]
    found += [file.uuid for package in packages for file in package.other_files if file.closed]
    # The profile names the unit for unplaced packages, whether or not there are any.
    return {text.lower() for text in found if text} - {"unplaced"}


@pytest.fixture(scope="module")
def public(guarded):
    with web.client(guarded, public_previews=True) as visitor:
        yield visitor


def traces(response, address, secrets):
    """A page may repeat what it was asked for, and no more."""
    body = gzip.decompress(response.data) if response.data[:2] == b"\x1f\x8b" else response.data
    body = said_by(body).encode() if body.startswith(b"%PDF") else body
    text = unquote(f"{response.headers}{body.decode(errors='replace')}").lower()
    asked = unquote_plus(address).lower()
    present = (secret for secret in secrets if secret in text and secret not in asked)
    return {secret for secret in present if re.search(rf"{re.escape(secret)}(?!\d)", text)}


def test_the_public_has_all_that_the_sample_gives_it(guarded, sample_catalogue):
    """A site from which all was held would leak nothing either."""
    with guarded.view() as view, sample_catalogue.view() as sample:
        shown, least = ({row.file for row in each.find_all(Filters())} for each in (view, sample))
    own = {"aberto.txt", "oculto.pdf", "oculto.mbox", "fala.wav", "sigilo.srt"}
    assert shown == least | own


def test_every_route_is_probed(public):
    assert set(PROBES) == set(public.application.view_functions)


@pytest.mark.parametrize("endpoint", PROBES)
def test_the_public_finds_no_trace(public, guarded, secrets, endpoint):
    addresses = PROBES[endpoint](guarded)
    routes = public.application.url_map.bind("localhost")
    reached = set()
    for address in addresses:
        path = unquote(urlsplit(address).path)
        method = "GET" if routes.test(path) else "POST"
        reached.add(routes.match(path, method, return_rule=True)[0].rule)
        response = public.get(address, buffered=True)
        assert response.status_code < 500, address
        assert traces(response, address, secrets) == set(), address
    assert {rule.rule for rule in routes.map.iter_rules(endpoint)} <= reached


@pytest.fixture(scope="module")
def accounts(guarded):
    """The credentials of two reading-room accounts, of which one is granted the closed dossier."""
    names = ("reading-room", "granted")
    made = {name: web.add_account(guarded, (name, "correct horse"), "") for name in names}
    guarded.grant(CLOSED_DOSSIER.path, "granted", until=date.max)
    return made


@pytest.fixture(scope="module")
def granted(guarded):
    """The paths and UUIDs that the grant reaches, and the secrets that it gives."""
    with guarded.view(staff=True) as view:
        rows = list(view.find_all(Filters(unit=CLOSED_DOSSIER.path)))
        copies = [each.uuid for row in rows for each in view.file(row.file_uuid).derivatives]
    things = [CLOSED_DOSSIER.path, *copies, *(row.file_uuid for row in rows)]
    # The files' names start with their package's.
    assert all(row.file.startswith(row.package_name) for row in rows)
    said = [text for row in rows for text in (row.file, row.checksum, row.package_name)]
    return things, {
        e.lower() for e in (*things, *said, *CLOSED_WORDS, CLOSED_DOSSIER.reference_code)
    }


@pytest.mark.slow
@pytest.mark.parametrize("name", ["reading-room", "granted"])
@pytest.mark.parametrize("endpoint", PROBES)
def test_an_account_finds_no_trace_beyond_its_grant(
    public, guarded, secrets, accounts, granted, endpoint, name
):
    things, given = granted
    for address in PROBES[endpoint](guarded):
        response = public.get(address, auth=accounts[name], buffered=True)
        assert response.status_code < 500, address
        is_about_it = address.startswith("/granted") or any(each in address for each in things)
        allowed = given if name == "granted" and is_about_it else set()
        # That recording is an open original, which the reading room may download as it is.
        if "fala.wav" in response.headers.get("Content-Disposition", ""):
            allowed = {MARK.lower()}
        if response.mimetype == "application/zip":
            with zipfile.ZipFile(io.BytesIO(response.data)) as archive:
                names = [each for each in archive.namelist() if not each.endswith("fala.wav")]
                response.data = b"\n".join(each.encode() + archive.read(each) for each in names)
        assert traces(response, address, secrets) <= allowed, address


def written(folder):
    """SQLite's readers write its -shm and -wal files."""
    files = (path for path in folder.rglob("*") if path.relative_to(folder).parts[0] != "cache")
    kept = (path for path in files if path.is_file() and not path.name.endswith(("-shm", "-wal")))
    return {path: (path.stat().st_size, path.stat().st_mtime_ns) for path in kept}


def test_a_public_only_server_has_no_way_in_and_writes_only_its_cache(
    guarded, secrets, monkeypatch
):
    credentials = web.add_account(guarded)
    with web.client(guarded) as staff:
        assert web.log_in(staff).status_code == 303
        session = staff.get_cookie("fondsgraph_session").value
        routes = staff.application.view_functions
    # Some of each route's addresses, at an odd step, since pages and JSON alternate.
    probed = [probe(guarded) for probe in PROBES.values()]
    addresses = {address for each in probed for address in each[:: len(each) // 8 | 1]}
    for_staff = {name for name, route in routes.items() if ".web.staff." in route.__module__}
    before = written(guarded.folder)
    monkeypatch.delattr(Accounts, "__init__")
    with web.client(guarded, public_only=True, public_previews=True) as visitor:
        assert set(visitor.application.view_functions) == routes.keys() - for_staff
        # The templates must compile without the filters that staff's routes bring.
        visitor.application.jinja_env.bytecode_cache = None
        visitor.set_cookie("fondsgraph_session", session)
        for address in sorted(addresses):
            response = visitor.get(address, auth=credentials, buffered=True)
            assert response.status_code < 500 and response.status_code != 401, address
            assert traces(response, address, secrets) == set(), address
            assert b'href="/login' not in response.data, address
        assert visitor.post("/login").status_code == 404
    assert written(guarded.folder) == before


def test_the_same_search_for_traces_finds_them_all_as_staff(guarded, secrets):
    found = set()
    with web.client(guarded, staff=True) as staff:
        for endpoint in ("things.unit", "things.package"):
            for address in PROBES[endpoint](guarded)[1::2]:
                found |= traces(staff.get(address), "", secrets)
    assert found == secrets


@pytest.mark.parametrize(
    "endpoint",
    ["texts.text", "iiif_search.version_1", "iiif_annotations.annotations", "mail.messages"],
)
def test_staff_find_the_closed_and_the_hidden_text(guarded, endpoint):
    words, found = {word.lower() for word in (MARK, *CLOSED_WORDS)}, set()
    with web.client(guarded, staff=True) as staff:
        for address in PROBES[endpoint](guarded):
            found |= traces(staff.get(address), "", words)
    assert MARK.lower() in found and len(found) > 1


@pytest.mark.slow
def test_every_answer_with_a_trace_is_in_the_security_log(guarded, secrets, capsys, monkeypatch):
    monkeypatch.setattr(SecurityLog, "write_once", SecurityLog.write)
    headers, telling = web.bearing(guarded.add_token("prober", "admin")), set()
    with web.client(guarded) as staff:
        for endpoint, probe in PROBES.items():
            addresses = probe(guarded)
            for address in addresses[:: len(addresses) // 8 | 1]:
                capsys.readouterr()
                response = staff.get(address, headers=headers, buffered=True)
                said = capsys.readouterr().err
                if response.status_code == 200 and traces(response, address, secrets):
                    assert re.search('"event": "(look|mention|browse)"', said), address
                    telling.add(endpoint)
    assert len(telling) > 20


def test_staff_find_the_closed_captions(guarded):
    with web.client(guarded, staff=True) as staff:
        answers = map(staff.get, PROBES["recordings.captions"](guarded))
        assert sum(MARK in each.text for each in answers if each.mimetype == "text/vtt") == 3


def test_staff_who_ask_for_it_find_closed_material_in_a_pdf(guarded, secrets):
    with web.client(guarded, staff=True) as staff:
        response = staff.get("/print/BR_XXAMVS?format=pdf&all=1", buffered=True)
    assert {MARK.lower(), "br xxamvs zz"} <= traces(response, "", secrets)


@pytest.mark.parametrize("headers", [web.BROWSER, {"Accept": "application/json"}])
def test_closed_is_answered_exactly_as_absent(public, guarded, headers):
    with guarded.view(staff=True) as view:
        row = next(row for row in view.find_all(Filters()) if row.closed == "not-active")
    nothing = str(uuid.UUID(int=7))
    for patterns, closed, absent in (
        (("/unit/{}", "/find?unit={}", "/tree?unit={}", "/download/unit/{}"), "BR_XXAMVS/ZZ", "Z"),
        (("/package/{}", "/package/{}/download", "/find?package={}"), row.package_uuid, nothing),
        (("/file/{}", "/file/{}/download", "/file/{}/preview"), row.file_uuid, nothing),
        (("/file/{}/text", "/file/{}/pages", "/iiif/3/{}/info.json"), row.file_uuid, nothing),
        (("/iiif/annotations/{}/1",), row.file_uuid, nothing),
        (("/file/{}/messages",), row.file_uuid, nothing),
        (("/file/{}/play", "/file/{}/poster", "/file/{}/captions/1"), row.file_uuid, nothing),
        (("/iiif/3/{}", "/iiif/3/{}_2/full/max/0/default.jpg"), row.file_uuid, nothing),
        (
            ("/iiif/manifest/{}", "/iiif/collection/{}", "/iiif/search/1/{}?q=a"),
            "BR_XXAMVS/ZZ",
            "Z",
        ),
        (("/print/{}", "/list?format=ris&item=unit/{}"), "BR_XXAMVS/ZZ", "Z"),
        (("/print/{}?format=pdf&all=1",), "BR_XXAMVS/ZZ", "Z"),
        (("/list?format=json&item=file/{}",), row.file_uuid, nothing),
        (("/resolve?id={}", "/search?q={}"), row.file_uuid, nothing),
        (("/search?q={}", "/find?text={}"), MARK, "Inexistente"),
    ):
        for pattern in patterns:
            one, other = (public.get(pattern.format(x), headers=headers) for x in (closed, absent))
            assert one.status_code == other.status_code, pattern
            assert one.text.replace(closed, absent) == other.text, pattern


def test_counts_leave_closed_files_out(public, guarded):
    with guarded.view(staff=True) as view:
        count = sum(not row.closed for row in view.find_all(Filters()))
    assert public.get("/find?format=json").json["total"] == count
    assert public.get("/?format=json").json["totals"]["files"] == count
    assert public.get("/unit/BR_XXAMVS/CM/OBR/AGU/7?format=json").json["files"] == 1
