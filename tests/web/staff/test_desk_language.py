"""The desk in Portuguese has no English: not in its pages, its refusals or its reports."""

import io
import re
from collections import deque
from urllib.parse import parse_qs, urlsplit

import pytest
from jinja2 import Environment, nodes

from fondsgraph.graph.access.journal import Actor
from fondsgraph.graph.staff.accounts import ROLES
from fondsgraph.graph.staff.security.log import EVENTS
from fondsgraph.mappings.model.rights import INTERNAL_NOTE, note_as_message, unread_note
from fondsgraph.sample import SampleFile, SampleRight
from fondsgraph.sources.errors import Message
from fondsgraph.web.http.translation import speaking, translated_into
from fondsgraph.web.staff.desk.security import security_event_name
from fondsgraph.web.staff.desk.wording import decision_name, role_name
from support import web
from support.catalogues import store_package
from support.desk.english import english_in
from support.desk.forms import submit
from support.environment import REPOSITORY
from support.trees import addresses, component, papers, saved
from support.web import html

#: Names of products and standards, what packages themselves say, and Portuguese that looks English.
NAMES = (
    r"\b(fondsgraph( audit)?|Excel|CSV|RDF|XML|SPARQL|Turtle|JSON|IIIF|PRONOM|MiB|UTC|Archivematica"
    r"|JPEG File Interchange Format|Comma Separated Values|program=.*|BR( XXAMVS)?|Ana|Prado|^aid$"
    rf"|Editor|out\. \d+|{Actor().author})\b"
)
BROKEN = {
    "a.xml": b"<ead><a>&</ead>",
    "b.xml": b"<ead><a></ead>",
    "c.xml": b"<ead><a>",
    "d.xml": b"<ead a=b/>",
    "e.xlsx": b"PK\x03\x04 cortado",
    "f.ttl": b"@prefix a: <x> . a b",
    "g.json": b'{"@context":',
    "h.csv": b"a,b\n1,2",
    "i.zip": b"PK\x03\x04 cortado",
    "j.7z": b"7z\xbc\xaf\x27\x1c cortado",
}
_FOLLOWED = re.compile(
    r"/(staff|dashboard|findings|check|unit|package|file|agent)\b(?!.*/(down|meta))"
)


def test_the_check_finds_english():
    page = (
        "<p title='Closed'>Fechado: <b>the file</b> changed <code>restrict</code> a/title.xml</p>"
    )
    assert list(english_in(page).values()) == [{"closed"}, {"the", "file"}, {"changed"}]


def test_no_template_has_words_outside_gettext():
    parser, found = Environment(extensions=["jinja2.ext.i18n"]), {}
    for folder in ("desk", "quality", "preservation"):
        for path in (REPOSITORY / "web" / "templates" / folder).glob("*.html"):
            pieces = parser.parse(path.read_text("utf-8")).find_all(nodes.TemplateData)
            markup = " ".join(each.data for each in pieces)
            found |= english_in(f"<div>{markup}</div>", f"{NAMES}|width=")
    assert found == {}


def test_every_decision_and_role_has_a_name(sample_catalogue):
    source = "".join(path.read_text("utf-8") for path in (REPOSITORY / "graph").rglob("*.py"))
    actions = set(re.findall(r'(?:Decided|\.decided|_log)\(\s*(?:actor, )?"([a-z-]+)"', source))
    assert {"restrict", "undo-link", "remove-account"} <= actions
    with sample_catalogue.view(language="pt-BR") as view, speaking(sample_catalogue, view):
        assert [each for each in actions if decision_name(each) == each] == []
        assert [each for each in ROLES if role_name(each) == each] == []
        assert [each for each in EVENTS if security_event_name(each) == each] == []


@pytest.mark.parametrize(
    ("note", "portuguese"),
    [
        (INTERNAL_NOTE, "Sua descrição está marcada como interna"),
        (unread_note("{a}.xml"), "Declarado em {a}.xml, que não é lido"),
        (unread_note(""), "Declarado em outro arquivo, que não é lido"),
        ("Permission denied", "Permission denied"),
    ],
)
def test_only_our_own_notes_on_rights_are_translated(note, portuguese):
    assert translated_into("pt-BR", note_as_message(str(note))) == portuguese


def test_the_words_of_the_system_and_of_libraries_stay_in_english_alone():
    for error, portuguese in (
        (OSError(28, "No space left on device"), "[Errno 28] Não há espaço no disco"),
        (ValueError("bad {magic}"), "detalhe técnico na versão em inglês"),
    ):
        message = Message("{0}: {1}", "a", error)
        assert translated_into("en", message) == message == f"a: {error}"
        assert translated_into("pt-BR", message) == f"a: {portuguese}"


@pytest.fixture
def troubled(catalogue, tmp_path):
    """A catalogue in Portuguese, with something of all that the desk reports."""
    store, person = (
        tmp_path / "acervo",
        "<controlaccess><persname>Prado, Ana</persname></controlaccess>",
    )
    secret, letters = component("Prontuário de Zenóbia"), component("Cartas", person, dates="ontem")
    names = {"title": "Papéis", "holder": "Arquivo da Vila"}
    saved(
        store, "inventário.xml", papers(secret, letters, component("Atas", internal=True), **names)
    )
    closed = SampleFile("b.jpg", b"b", rights=[SampleRight("Disseminate", "Disallow")])
    files = [SampleFile("a.jpg", b"a", metadata={"dc.title": "Cais"}), closed]
    package, _ = store_package(store, "BR_RJANRIO_Q0_0_FOT_0001", files)
    store_package(store, "Sótão", {"pasta/a.jpg": {}})
    for name, body in BROKEN.items():
        saved(store, name, body)
    catalogue.ingest(store)
    catalogue.restrict(addresses(catalogue)["Prontuário de Zenóbia"], reason="Sigilo")
    saved(store, "inventário.xml", papers(component("Zenóbia, laudos"), letters, **names))
    catalogue.ingest(store)
    catalogue.correct("BR_RJANRIO/Q0/FOT/1", "dcterms:title", "Porto")
    catalogue.correct(package.uuid, "dcterms:title", "Docas")
    catalogue.link("agent/prado-ana", "http://viaf.org/viaf/1")
    catalogue.uploads().add("novo.xml", papers(letters, identifier="P2", **names).encode())
    next(store.rglob("b.jpg")).write_bytes(b"x")
    catalogue.audit()
    catalogue.prepare()
    return catalogue


def kind_of_page(address):
    """Pages that differ only in the field to correct are alike."""
    parts = urlsplit(address)
    return parts.path, *parse_qs(parts.query).get("target", ())


@pytest.mark.slow
@pytest.mark.rocksdb
def test_no_page_or_refusal_has_english(troubled):
    found, seen, due = {}, set(), deque(["/staff", "/staff/close?target=a.jpg", "/staff/jobs/99"])
    with web.client(troubled, staff=True) as admin:
        admin.environ_base["HTTP_ACCEPT_LANGUAGE"] = "pt-BR"
        while due:
            if kind_of_page(address := due.popleft()) in seen:
                continue
            seen.add(kind_of_page(address))
            page = admin.get(address, follow_redirects=True)
            if page.mimetype != "text/html":
                continue
            found |= english_in(page.text, NAMES)
            links = html(page).xpath("//a/@href")
            due += (
                e
                for e in links
                if _FOLLOWED.match(e) and not re.search("lang=|format=|audience=", e)
            )
        for name, body in BROKEN.items():
            for form in ("/staff/uploads", "/staff/placing"):
                found |= english_in(submit(admin, form, file=(io.BytesIO(body), name)).text, NAMES)
        unit = "target=BR_RJANRIO/Q0/FOT/1"
        for form, fields in (
            (f"/staff/close?{unit}", {"until": "ontem"}),
            (f"/staff/correct?{unit}", {"text": ["Um", "Dois"]}),
            (f"/staff/move?{unit}", {"code": "???"}),
            ("/staff/link?target=agent/prado-ana", {"uri": "nada"}),
            ("/staff/accounts", {"name": "a:b"}),
            ("/staff/accounts", {"name": "bia", "password": "curta"}),
        ):
            refusal = submit(admin, form, **fields)
            assert refusal.status_code == 400, form
            found |= english_in(refusal.text, NAMES)
    assert len(seen) > 50
    assert not found, "\n".join(f"{words}: {text}" for text, words in found.items())
