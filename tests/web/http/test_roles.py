"""Every route against every role. A new route needs a row in `TABLE`."""

import gzip
import re
import uuid
from datetime import date
from typing import NamedTuple
from urllib.parse import quote, urlsplit

import pytest

from fondsgraph.graph import Catalogue
from fondsgraph.graph.access.journal import Journal
from fondsgraph.graph.staff.accounts import ROLES
from fondsgraph.graph.staff.security.log import SecurityLog
from fondsgraph.sample import Place, SampleFile
from fondsgraph.sample.typescripts import pdf_of
from fondsgraph.web.staff import reading_room
from support import web
from support.catalogues import store_package
from support.office_files import mailbox, note
from support.probes.printing import said_by

#: The columns. `granted` is a reading-room account with a grant of the unit `{granted}`.
SENDERS = ("public", "reading-room", "granted", "reader", "archivist", "admin")
#: Each is in the title, the subject and the documents of one dossier; `{closed}` lies beside
#: `{granted}`, in a closed fonds. The last is in a column that no mapping names, in all three.
OPEN, GRANTED, CLOSED, INTERNAL = "Aberto", "Concedido", "Sigiloso", "Interno"
#: What no answer may have, whatever its row says.
BARRED = {
    "public": (GRANTED, CLOSED, INTERNAL),
    "reading-room": (GRANTED, CLOSED, INTERNAL),
    "granted": (CLOSED, INTERNAL),
}

# A row has a request, each sender's status, and perhaps a word. A `+` says that the answer has
# that word, which the others must lack. A POST has its CSRF token and what `FORMS` gives it, so
# that it shows who gets past the door, and decides nothing.
TABLE = """
                                                     public room granted reader archivist admin
GET  /                                               200  200  200  200+ 200+ 200+  Sigiloso
GET  /static/site.css                                200  200  200  200  200  200
GET  /healthz                                        200  200  200  200  200  200
GET  /logo                                           404  404  404  404  404  404
GET  /robots.txt                                     200  200  200  200  200  200
GET  /login                                          200  302  302  302  302  302
POST /login                                          303  303  303  303  303  303
POST /logout                                         303  303  303  303  303  303
GET  /login/oidc                                     404  404  404  404  404  404
GET  /password                                       401  200  200  200  200  200
POST /password                                       401  400  400  400  400  400
GET  /granted                                        401  200  200+ 200  200  200   Concedido

GET  /unit/{open}                                    200+ 200+ 200+ 200+ 200+ 200+  Aberto
GET  /unit/{open}                                    200  200  200  200+ 200+ 200+  Interno
GET  /unit/{granted}                                 404  404  200+ 200+ 200+ 200+  Concedido
GET  /unit/{granted}?format=json                     404  404  200+ 200+ 200+ 200+  Concedido
GET  /unit/{granted}?format=ttl                      404  404  404  200+ 200+ 200+  Concedido
GET  /unit/{closed}                                  404  404  404  200+ 200+ 200+  Sigiloso
GET  /unit/{closed_fonds}                            404  404  404  200+ 200+ 200+  Sigiloso
GET  /tree?unit={granted}                            404  404  200  200  200  200
GET  /tree?unit={closed_series}                      404  404  404  200+ 200+ 200+  Concedido
GET  /package/{open_package}                         200  200  200  200  200  200
GET  /package/{granted_package}                      404  404  404  200  200  200
GET  /file/{open_pdf}                                200  200+ 200+ 200+ 200+ 200+  texto
GET  /file/{granted_pdf}                             404  404  200+ 200+ 200+ 200+  texto
GET  /file/{granted_pdf}?format=json                 404  404  200+ 200+ 200+ 200+  Concedido
GET  /file/{granted_pdf}?format=ttl                  404  404  404  200+ 200+ 200+  Concedido
GET  /file/{closed_pdf}                              404  404  404  200+ 200+ 200+  texto
GET  /file/{granted_sheet}                           404  404  404  200  200  200
GET  /resolve?id={granted_pdf}                       404  404  404  302  302  302
GET  /ark:/99999/x                                   404  404  404  404  404  404
GET  /ark:99999/x                                    404  404  404  404  404  404

GET  /file/{open_pdf}/download                       401  200+ 200+ 200+ 200+ 200+  Aberto
GET  /file/{hidden_pdf}/download                     401  403  403  200  200  200
GET  /file/{open_sheet}/download                     401  403  403  200+ 200+ 200+  Interno
GET  /file/{granted_pdf}/download                    401  403  200+ 200+ 200+ 200+  Concedido
GET  /file/{granted_sheet}/download                  401  403  403  200+ 200+ 200+  Interno
GET  /file/{closed_pdf}/download                     401  403  403  200+ 200+ 200+  Sigiloso
GET  /download/unit/{open}                           401  200+ 200+ 200+ 200+ 200+  Aberto.pdf
GET  /download/unit/{open}                           401  200  200  200+ 200+ 200+  oculto.pdf
GET  /download/unit/{granted}                        401  404  200+ 200+ 200+ 200+  Concedido
GET  /download/unit/{closed_fonds}                   401  404  404  200+ 200+ 200+  Concedido
GET  /package/{open_package}/download                401  403  403  200+ 200+ 200+  METS
GET  /package/{granted_package}/download             401  403  403  200+ 200+ 200+  METS
GET  /file/{open_pdf}/preview?size=thumbnail         401  200  200  200  200  200
GET  /file/{hidden_pdf}/preview?size=thumbnail       401  403  403  200  200  200
GET  /file/{granted_pdf}/preview?size=thumbnail      401  404  200  200  200  200
GET  /file/{closed_pdf}/preview?size=thumbnail       401  404  404  200  200  200
GET  /file/{open_pdf}/pages                          401  200  200  200  200  200
GET  /file/{granted_pdf}/pages                       404  404  200  200  200  200
GET  /file/{open_pdf}/text                           401  200+ 200+ 200+ 200+ 200+  Aberto
GET  /file/{hidden_pdf}/text                         401  403  403  200  200  200
GET  /file/{granted_pdf}/text                        404  404  200+ 200+ 200+ 200+  Concedido
GET  /file/{closed_pdf}/text                         404  404  404  200+ 200+ 200+  Sigiloso
GET  /file/{open_mail}/messages?q=texto              401  200+ 200+ 200+ 200+ 200+  Aberto
GET  /file/{granted_mail}/messages?q=texto           404  404  200+ 200+ 200+ 200+  Concedido
GET  /file/{closed_mail}/messages?q=texto            404  404  404  200+ 200+ 200+  Sigiloso
GET  /file/{open_pdf}/play                           401  403  403  200  200  200
GET  /file/{granted_pdf}/play                        404  404  403  200  200  200
GET  /file/{hidden_pdf}/poster                       401  403  403  404  404  404
GET  /file/{hidden_pdf}/captions/1                   401  403  403  404  404  404

GET  /iiif/3/{granted_pdf}                           404  404  303  303  303  303
GET  /iiif/3/{open_pdf}/info.json                    401  200  200  200  200  200
GET  /iiif/3/{granted_pdf}_2/info.json               404  404  200  200  200  200
GET  /iiif/3/{granted_pdf}/full/20,/0/default.jpg    404  404  200  200  200  200
GET  /iiif/3/{closed_pdf}/full/20,/0/default.jpg     404  404  404  200  200  200
GET  /iiif/manifest/{open}                           404  200+ 200+ 200+ 200+ 200+  Aberto
GET  /iiif/manifest/{granted}                        404  404  404  200+ 200+ 200+  Concedido
GET  /iiif/collection/{top}                          200  200  200  200+ 200+ 200+  Sigiloso
GET  /iiif/annotations/{open_pdf}/1                  401  200+ 200+ 200+ 200+ 200+  Aberto
GET  /iiif/annotations/{granted_pdf}/1               404  404  404  200+ 200+ 200+  Concedido
GET  /iiif/search/1/{granted}?q=texto                404  404  404  200+ 200+ 200+  Concedido
GET  /iiif/search/2/{granted}?q=texto                404  404  404  200+ 200+ 200+  Concedido

GET  /search?q=carta                                 200  200  200  200+ 200+ 200+  Concedido
GET  /suggest?q=conce                                200  200  200  200+ 200+ 200+  Concedido
GET  /timeline                                       200  200  200  200  200  200
GET  /find                                           200  200  200  200+ 200+ 200+  Concedido
GET  /list?item=unit/{granted}                       200  200  200  200+ 200+ 200+  Concedido
POST /list                                           303  303  303  303  303  303
GET  /subject                                        200  200  200  200+ 200+ 200+  Concedido
GET  /subject/concedido                              404  404  404  200+ 200+ 200+  carta
GET  /print/{top}                                    200  200  200  200+ 200+ 200+  Concedido
GET  /print/{granted}                                404  404  404  200+ 200+ 200+  Concedido
GET  /print/{granted}?format=pdf                     404  404  404  404  404  404
GET  /export/atom-csv?all=1                          200  200  200  200+ 200+ 200+  Concedido
GET  /export/ead/{granted}?all=1                     404  404  404  200+ 200+ 200+  Concedido

GET  /data                                           200  200  200  200  200  200
GET  /data/guide                                     200  200  200  200  200  200
GET  /questions                                      200  200  200  200  200  200
GET  /questions/choices/unit?q=conce                 200  200  200  200+ 200+ 200+  Concedido
GET  /questions/packages-of-a-series?unit={granted}  404  404  404  200+ 200+ 200+  Concedido
GET  /ns                                             200  200  200  200  200  200
GET  /profile                                        200  200  200  200  200  200
GET  /.well-known/void                               200  200  200  200  200  200
GET  /sitemap.xml                                    200+ 200+ 200+ 200+ 200+ 200+  /A/COR/1
GET  /dump.nt.gz                                     200  200  200  200  200  200   Concedido
GET  /sparql?query={titles}                          200  200  200  200+ 200+ 200+  Concedido
POST /sparql                                         400  400  400  400  400  400
GET  /oai?verb=ListRecords&metadataPrefix=oai_dc     200  200  200  200  200  200   Concedido
POST /oai                                            200  200  200  200  200  200
GET  /reconcile                                      200  200  200  200  200  200
POST /reconcile                                      400  400  400  400  400  400
GET  /reconcile/list                                 200  200  200  200  200  200
POST /reconcile/list                                 200  200  200  200  200  200
GET  /reconcile/preview?id=unit/{granted}            404  404  404  200+ 200+ 200+  Concedido
GET  /reconcile/properties                           200  200  200  200  200  200
GET  /reconcile/suggest/entity?prefix=conce          200  200  200  200+ 200+ 200+  Concedido
GET  /reconcile/suggest/property                     200  200  200  200  200  200
GET  /reconcile/suggest/type                         200  200  200  200  200  200

GET  /dashboard                                      401  403  403  200  200  200
GET  /findings                                       401  403  403  200  200  200
GET  /check                                          401  403  403  200  200  200
POST /check                                          401  403  403  400  400  400
GET  /staff                                          401  403  403  200  200  200
GET  /staff/queue                                    401  403  403  200  200  200
GET  /staff/queue/supporting                         401  403  403  200  200  200
GET  /staff/losses                                   401  403  403  200  200  200
GET  /staff/jobs                                     401  403  403  200  200  200
GET  /staff/jobs/1                                   401  403  403  200  200  200
GET  /staff/kept/0                                   401  403  403  410  410  410
GET  /staff/corrections                              401  403  403  200  200  200
GET  /staff/corrections/{open_package}/metadata.csv  401  403  403  200+ 200+ 200+  Interno

POST /staff/losses                                   401  403  403  403  400  400
POST /staff/queue/supporting                         401  403  403  403  400  400
GET  /staff/release?target={granted}                 401  403  403  403  200  200
POST /staff/release?target={granted}                 401  403  403  403  400  400
GET  /staff/log                                      401  403  403  403  200+ 200+  Concedido
GET  /staff/close?target={open}                      401  403  403  403  200  200
POST /staff/close?target={open}                      401  403  403  403  400  400
GET  /staff/open?target={closed_fonds}               401  403  403  403  200  200
POST /staff/open?target={closed_fonds}               401  403  403  403  400  400
GET  /staff/content/show?target={open}               401  403  403  403  200  200
POST /staff/content/show?target={open}               401  403  403  403  400  400
GET  /staff/withdraw?target={open_pdf}               401  403  403  403  200  200
POST /staff/withdraw                                 401  403  403  403  404  404
GET  /staff/put-back?target={open_pdf}               401  403  403  403  200  200
POST /staff/put-back?target={open_pdf}               401  403  403  403  400  400
GET  /staff/grant?target={closed}                    401  403  403  403  200+ 200+  Sigiloso
POST /staff/grant?target={closed}                    401  403  403  403  400  400
GET  /staff/grants                                   401  403  403  403  200+ 200+  Concedido
POST /staff/grants?target={granted}                  401  403  403  403  400  400
GET  /staff/correct?target={granted}                 401  403  403  403  200+ 200+  Concedido
POST /staff/correct                                  401  403  403  403  404  404
POST /staff/corrections/undo                         401  403  403  403  400  400
GET  /staff/link?target=subject/aberto               401  403  403  403  200  200
POST /staff/link?target=subject/aberto               401  403  403  403  400  400
GET  /staff/move?target={granted}                    401  403  403  403  200  200
POST /staff/move?target={granted}                    401  403  403  403  200  200
GET  /staff/placing                                  401  403  403  403  200  200
POST /staff/placing                                  401  403  403  403  200  200
POST /staff/placing/table                            401  403  403  403  400  400
POST /staff/placing/confirm                          401  403  403  403  400  400
GET  /staff/placing/made/placing-0                   401  403  403  403  404  404
POST /staff/placing/made/placing-0                   401  403  403  403  404  404
GET  /staff/uploads                                  401  403  403  403  200  200
POST /staff/uploads                                  401  403  403  403  400  400
GET  /staff/uploads/1                                401  403  403  403  404  404
POST /staff/uploads/1                                401  403  403  403  404  404
GET  /staff/uploads/1/file                           401  403  403  403  404  404
POST /staff/uploads/1/withdraw                       401  403  403  403  404  404

GET  /staff/accounts                                 401  403  403  403  403  200
POST /staff/accounts                                 401  403  403  403  403  400
GET  /staff/tokens                                   401  403  403  403  403  200
POST /staff/tokens                                   401  403  403  403  403  400
GET  /staff/security                                 401  403  403  403  403  200
GET  /metrics                                        401  403  403  403  403  200
POST /staff/jobs/start                               401  403  403  403  403  400
GET  /staff/restore                                  401  403  403  403  403  200
POST /staff/restore                                  401  403  403  403  403  303
"""
#: A token gets what an account of its role gets, except here.
FOR_TOKENS = {
    "GET /metrics": "200",
    "GET /password": "403",
    "POST /password": "403",
    "POST /staff/accounts": "403",
    "POST /staff/tokens": "403",
}
PASSWORD = "correct horse"
FORMS = {"/login": {"username": "reading-room", "password": PASSWORD}}


class Row(NamedTuple):
    method: str
    address: str
    answers: dict[str, str]
    word: str


def _row(line):
    method, address, *cells = line.split()
    answers = dict(zip(SENDERS, cells[: len(SENDERS)], strict=True))
    return Row(method, address, answers, " ".join(cells[len(SENDERS) :]))


ROWS = [_row(line) for line in TABLE.strip().splitlines()[1:] if line]
PLACES = {"open": Place("A", "", "", "COR", "", "1"), "granted": Place("Z", "", "", "COR", "", "1")}
PLACES["closed"] = PLACES["granted"]._replace(dossier="2")


class Names(dict):
    """What a row's address may name. Any UUID is made from its name."""

    def __missing__(self, name):
        return str(uuid.uuid5(uuid.NAMESPACE_URL, name))


NAMES = Names(
    {name: place.path for name, place in PLACES.items()},
    top="BR_XXAMVS",
    closed_fonds="BR_XXAMVS/Z",
    closed_series="BR_XXAMVS/Z/COR",
    titles=quote("SELECT ?title { ?unit dcterms:title ?title }"),
)


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    store = tmp_path_factory.mktemp("store")
    for (name, place), word in zip(PLACES.items(), (OPEN, GRANTED, CLOSED), strict=True):
        row = {"dc.identifier": place.reference_code, "dc.title": f"carta {word}"}
        row |= {"dc.subject": word, "remarks": INTERNAL}
        contents = {
            f"{name}_pdf": (f"{word}.pdf", pdf_of([f"O texto de {word}", "Fim"])),
            f"{name}_mail": (f"{word}.mbox", mailbox(note(word, f"O texto de {word}"))),
            **({"hidden_pdf": ("oculto.pdf", pdf_of(["Oculto"]))} if name == "open" else {}),
        }
        files = [SampleFile(*each, row, uuid=NAMES[key]) for key, each in contents.items()]
        store_package(store, place.package_name, files, uuid=NAMES[f"{name}_package"])
    (store / "arrangement.csv").write_text(f"code,title\nBR XXAMVS Z,Fundo {CLOSED}\n")
    with Catalogue(tmp_path_factory.mktemp("roles")) as catalogue:
        catalogue.restrict(NAMES["closed_fonds"])
        catalogue.ingest(store, store / "arrangement.csv")
        catalogue.prepare()
        with catalogue.view(staff=True) as view:
            for name in PLACES:
                others = view.package(NAMES[f"{name}_package"]).other_files
                (NAMES[f"{name}_sheet"],) = (e.uuid for e in others if e.name == "metadata.csv")
        catalogue.show(NAMES["hidden_pdf"], hide=True)
        for name in SENDERS[1:]:
            web.add_account(catalogue, (name, PASSWORD), name if name in ROLES else "")
        catalogue.grant(NAMES["granted"], "granted", until=date.max)
        yield catalogue


@pytest.fixture(scope="module")
def app(archive):
    with web.application(archive) as app:
        yield app


@pytest.fixture(scope="module")
def tokens(archive):
    return {role: archive.add_token(role, role) for role in ROLES}


def ask(app, row, sender, token=""):
    client, address = app.test_client(), row.address.format_map(NAMES)
    headers = web.bearing(token) if token else {}
    if row.method != "GET" and not token:
        headers["X-CSRF-Token"] = web.csrf_token(client)
    auth = None if token or sender == "public" else (sender, PASSWORD)
    form = FORMS.get(address) if row.method == "POST" else None
    return client.open(
        address, method=row.method, auth=auth, headers=headers, data=form, buffered=True
    )


def words_of(response):
    body = gzip.decompress(response.data) if response.data[:2] == b"\x1f\x8b" else response.data
    text = said_by(body) if body.startswith(b"%PDF") else body.decode(errors="replace")
    return f"{response.headers}{text}"


def last_decision(catalogue):
    with Journal(catalogue.folder) as journal:
        return journal.last()


def test_every_route_and_every_role_is_in_the_table(catalogue):
    catalogue.restrict(NAMES["closed"])
    with web.application(catalogue) as app:
        routes = app.url_map.bind("localhost")
    asked = ((urlsplit(row.address.format_map(NAMES)).path, row.method) for row in ROWS)
    listed = {(routes.match(*each, return_rule=True)[0].rule, each[1]) for each in asked}
    every = {(rule.rule, method) for rule in routes.map.iter_rules() for method in rule.methods}
    assert {each for each in every if each[1] not in ("HEAD", "OPTIONS")} - listed == set()
    assert set(ROLES) <= set(SENDERS)


@pytest.mark.slow
@pytest.mark.rocksdb
@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row.method} {row.address}")
def test_each_sender_gets_what_the_table_says(app, archive, tokens, row):
    def answer(sender, token=""):
        response = ask(app, row, sender, token)
        text = words_of(response)
        assert [word for word in BARRED.get(sender, ()) if word in text] == [], sender
        if sender != "public" and not row.address.startswith("/static"):
            assert response.cache_control.private and not response.cache_control.public, sender
        return f"{response.status_code}{'+' * bool(row.word and row.word in text)}"

    before = last_decision(archive)
    assert {sender: answer(sender) for sender in SENDERS} == row.answers
    for role in ROLES:
        expected = FOR_TOKENS.get(f"{row.method} {row.address}", row.answers[role])
        assert answer(role, tokens[role]) == expected, role
    assert last_decision(archive) == before


@pytest.mark.slow
@pytest.mark.rocksdb
def test_all_that_only_a_grant_gives_is_logged_and_nothing_else(app, capsys, monkeypatch):
    monkeypatch.setattr(SecurityLog, "write_once", SecurityLog.write)
    for row in (each for each in ROWS if each.method == "GET"):
        capsys.readouterr()
        ask(app, row, "granted")
        is_logged = re.search('"event": "(look|mention|browse)"', capsys.readouterr().err)
        cell = row.answers["granted"]
        is_given = cell.startswith("200") and cell != row.answers["reading-room"]
        assert bool(is_logged) == is_given, row.address


@pytest.mark.slow
@pytest.mark.rocksdb
def test_a_granted_view_has_nothing_else_for_any_route_that_is_given_it(app, monkeypatch):
    monkeypatch.setattr(reading_room, "_subject", lambda: NAMES["granted"])
    reached = 0
    for row in (each for each in ROWS if each.method == "GET"):
        text = words_of(ask(app, row, "granted"))
        assert [word for word in BARRED["granted"] if word in text] == [], row.address
        reached += GRANTED in text and not row.answers["granted"].endswith("+")
    assert reached
