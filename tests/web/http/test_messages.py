"""Errors, rejections and warnings are messages, which reach a page in its language."""

import pickle

import msgspec
import pytest

from fondsgraph.graph.access.closures import FELL_SILENT, LEFT_CLOSED, LOST_UNIT
from fondsgraph.graph.sparql.errors import faster_way
from fondsgraph.graph.store.packing import from_column, pack, to_column, unpacker
from fondsgraph.sources.errors import BadInput, Message, joined
from fondsgraph.web.http.translation import translated_into
from fondsgraph.web.staff.desk.wording import Cause, cause_parts
from support.web import client, text_of

_NO_CODE = Message("left out, because it has no code")
_DELETED = Message("it was deleted")


@pytest.mark.parametrize(
    ("message", "english", "portuguese"),
    [
        (
            Message(
                "{0} (what it said before is kept)",
                Message("{0}, row {1}: {2}", "a {0} %s <b>.csv", 3, _NO_CODE),
            ),
            "a {0} %s <b>.csv, row 3: left out, because it has no code"
            " (what it said before is kept)",
            "a {0} %s <b>.csv, linha 3: ficou de fora, porque não tem código"
            " (mantém-se o que dizia antes)",
        ),
        (
            joined("; ", ["it was deleted", "", _DELETED, Message(BadInput(_DELETED))]),
            "it was deleted; it was deleted; it was deleted",
            "it was deleted; foi excluído; foi excluído",
        ),
        (
            Message(
                "Syntax error at line {0}, column {1}, {2}.", 1, 9, Message("near “{0}”", "?a.")
            ),
            "Syntax error at line 1, column 9, near “?a.”.",
            "Erro de sintaxe na linha 1, coluna 9, perto de “?a.”.",
        ),
        (
            Message("The query passed the time limit of {0} s. {1}", 3, faster_way("regex(")),
            "The query passed the time limit of 3 s. To find words, use the index:"
            ' ?thing text:query "words". Narrow it, or add a LIMIT.',
            "A consulta passou do limite de 3 s. Para buscar palavras, use o índice:"
            ' ?thing text:query "palavras". Restrinja-a ou acrescente um LIMIT.',
        ),
        (
            Message("a copy of a file that is closed with {0}", "a/b"),
            "a copy of a file that is closed with a/b",
            "cópia de um arquivo fechado junto com a/b",
        ),
        (Message(ValueError("a library's {words} %s")), *["a library's {words} %s"] * 2),
        (Message(), "", ""),
    ],
)
def test_names_are_kept_and_causes_are_translated(message, english, portuguese):
    error = pickle.loads(pickle.dumps(BadInput(message)))
    assert (type(str(error)), str(error)) == (str, english)
    stored = (from_column(to_column(message)), unpacker(Message).decode(pack(message)))
    for each in (message, Message(error), *stored):
        assert translated_into("pt-BR", each) == portuguese
        assert translated_into("en", each) == each == english


@pytest.mark.parametrize("text", ["it was deleted", '["it was deleted"]', "{0} {"])
def test_plain_text_is_stored_and_shown_as_it_is(text):
    assert translated_into("pt-BR", from_column(to_column(text))) == text


def test_a_warning_that_was_stored_in_english_is_still_read():
    assert unpacker(list[Message]).decode(msgspec.msgpack.encode(["a {0}: b"])) == ["a {0}: b"]


def test_a_name_that_is_not_utf8_can_be_stored():
    assert from_column(to_column(Message("{0} is empty", "a\udce9"))) == "a? is empty"


@pytest.mark.parametrize(
    ("kind", "cause", "parts"),
    [
        ("was-closed", Message(LEFT_CLOSED, "a/b", "draft"), Cause("a/b", "draft")),
        ("was-closed", Message(FELL_SILENT, "a (b)", "draft"), Cause("", "draft", "a (b)")),
        ("revision", Message(LOST_UNIT, "A (1)", "a/b"), Cause("a/b", "", "A (1)")),
        ("was-closed", "it was in a/b, which was draft", Cause()),
        ("words", "a/b", Cause("a/b")),
    ],
)
def test_a_stored_cause_keeps_its_parts(kind, cause, parts):
    assert cause_parts(kind, from_column(to_column(cause))) == parts


def test_what_an_ingest_stored_is_translated(catalogue, tmp_path):
    store = tmp_path / "store"
    store.mkdir()
    (store / "{0} %s.csv").write_text("Code,Title\n")
    (store / "b.csv").write_text("Code,Title\nBR XX A,Papers\n,Loose\n")
    report = catalogue.ingest(store, workers=2)
    (rejected,) = catalogue.status().rejected
    assert rejected.reason == "{0} %s.csv has a header, but no row below it describes anything"
    assert translated_into("pt-BR", rejected.reason).startswith("{0} %s.csv tem ")
    assert any("linha 3: ficou de fora" in translated_into("pt-BR", r.reason) for r in report.rows)


def test_a_page_is_in_portuguese_and_a_program_gets_the_message_as_it_was(sample_catalogue):
    with client(sample_catalogue) as visitor:
        page = visitor.get("/sparql?query=SELECT+oops&format=table&lang=pt-BR")
        assert "Erro de sintaxe na linha 1" in text_of(page)
        assert "Syntax error" in visitor.get("/sparql?query=SELECT+oops&lang=pt-BR").text
        address = "/export/dibrarq?for=atom&lang=pt-BR"
        assert "O AtoM importa" in text_of(visitor.get(address))
        assert "AtoM imports" in visitor.get(f"{address}&format=json").json["message"]
