"""Every error, rejection and warning that the code can word has its Portuguese.

The messages are found by reading the source. A new one needs an entry in
`web/translations/pt_BR/messages/`; a failure here prints what to add.
"""

import ast
import re
from functools import cache
from itertools import count

import pytest
from babel.messages.pofile import read_po

from fondsgraph.web.http.messages import translated_into
from fondsgraph.web.http.translation import FOLDER
from support.environment import REPOSITORY
from support.web import client, text_of

_LAYERS = ("sources", "mappings", "graph", "web")
#: Modules whose English is for a protocol, an RDF document, the manual or the server's operator,
#: or is a list of words.
_NEVER_ON_A_PAGE = re.compile(
    r"mappings/(rdf|exports)/|graph/(settings|external/sender|linked/(oai|dataset|reconciliation))"
    r"|graph/access/gate/words|web/(server|data/reconcile)"
)
#: What reads like a message but is a key, or a word of some format.
_NOT_MESSAGES = {
    "has source",
    "package of",
    "text of packages",
    "the reference code",
    "No space left",
    "the {0} {1}",
}
_TRANSLATED_OR_LOGGED = re.compile(r"\w*gettext|.*\.(debug|info|warning|error|exception|compile)")
_OUR_OWN_BUGS = {
    "PermissionError",
    "ValueError",
    "TypeError",
    "AttributeError",
    "RuntimeError",
    "AssertionError",
}
_TWO_WORDS = re.compile(r"[A-Za-z]{2}\W* \W*[a-z{]|\} [a-z]{2}")
_ENGLISH = re.compile(
    r"(^|\s)(the|an?|is|are|was|were|it|its|has|have|not|no|of|to|from|with|by|at|cannot)(\s|$)",
    re.I,
)
_CODE = re.compile(
    r"\b(SELECT|FROM|WHERE|INSERT|UPDATE|DELETE|AND|ON|AS|IS|NOT|BY|IN)\b"
    r"|\bimport \w+;|@prefix|\\b|\w\|\w"
)
_FILES = sorted((FOLDER / "pt_BR" / "messages").glob("*.po"))


def texts_in(node, is_raised=False):
    """Each string, with numbered placeholders, and whether it is part of a `raise`."""
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return
    if isinstance(node, ast.Call):
        name = ast.unparse(node.func) if isinstance(node.func, ast.Name) else ""
        name = name or f".{getattr(node.func, 'attr', '')}"
        if _TRANSLATED_OR_LOGGED.fullmatch(name) or name in _OUR_OWN_BUGS:
            return
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value, is_raised
    elif isinstance(node, ast.JoinedStr):
        numbers = count()
        parts = (
            part.value if isinstance(part, ast.Constant) else f"{{{next(numbers)}}}"
            for part in node.values
        )
        yield "".join(parts), is_raised
        for part in node.values:
            if isinstance(part, ast.FormattedValue):
                yield from texts_in(part.value, is_raised)
    else:
        for child in ast.iter_child_nodes(node):
            yield from texts_in(child, is_raised or isinstance(node, ast.Raise))


@cache
def source_texts():
    """Each string of the product, with its module and whether it is raised."""
    paths = (path for layer in _LAYERS for path in sorted((REPOSITORY / layer).rglob("*.py")))
    modules = {path.relative_to(REPOSITORY).as_posix(): path for path in paths}
    return [
        (text, module, is_raised)
        for module, path in modules.items()
        if not _NEVER_ON_A_PAGE.match(module)
        for text, is_raised in texts_in(ast.parse(path.read_text("utf-8")))
    ]


def is_message(text, module, is_raised):
    if not _TWO_WORDS.search(text) or text in _NOT_MESSAGES:
        return False
    is_prose = _ENGLISH.search(text) and (text.endswith(".") or not _CODE.search(text))
    return is_raised or (is_prose and not module.startswith("web/"))


@cache
def translations():
    found = {}
    for path in _FILES:
        with path.open("rb") as stream:
            found |= {
                each.id: each.string for each in read_po(stream, abort_invalid=True) if each.id
            }
    return found


def test_every_message_has_its_portuguese():
    messages = {each[0]: each[1] for each in source_texts() if is_message(*each)}
    assert "there is no unit {0}" in messages
    assert {text: module for text, module in messages.items() if not translations().get(text)} == {}


def test_no_translation_is_left_over():
    assert translations().keys() - {text for text, _, _ in source_texts()} == set()


def test_each_pattern_leads_to_its_own_translation():
    values = [f"<value {number}>" for number in range(9)]
    wrong = {}
    for english, portuguese in translations().items():
        assert set(re.findall(r"\{\d\}", english)) == set(re.findall(r"\{\d\}", portuguese)), (
            english
        )
        shown = translated_into("pt-BR", english.format(*values))
        if shown != portuguese.format(*values):
            wrong[english] = shown
    assert wrong == {}


@pytest.mark.parametrize(
    ("message", "portuguese"),
    [
        (
            "a {0}.csv, row 3: left out, because it has no code (what it said before is kept)",
            "a {0}.csv, linha 3: ficou de fora, porque não tem código"
            " (mantém-se o que dizia antes)",
        ),
        ("box.zip: it was deleted; it was deleted", "box.zip: foi excluído; foi excluído"),
        (
            "Syntax error at line 1, column 9, near “?a.”.",
            "Erro de sintaxe na linha 1, coluna 9, perto de “?a.”.",
        ),
        (
            "a b.7z is packed in a way that cannot be read here (7z methods X);"
            " install a newer 7-Zip, or unpack it and ingest the folder",
            "a b.7z está compactado de um modo que não pode ser lido aqui (métodos 7z X);"
            " instale um 7-Zip mais recente, ou descompacte-o e importe a pasta",
        ),
        (
            "The query passed the time limit of 3 s. To find words, use the index:"
            ' ?thing text:query "words". Narrow it, or add a LIMIT.',
            "A consulta passou do limite de 3 s. Para buscar palavras, use o índice:"
            ' ?thing text:query "palavras". Restrinja-a ou acrescente um LIMIT.',
        ),
        (
            "a copy of a file that is closed with a/b",
            "cópia de um arquivo fechado junto com a/b",
        ),
        ("Unheard-of words: of a library", "Unheard-of words: of a library"),
    ],
)
def test_names_are_kept_and_causes_are_translated(message, portuguese):
    assert translated_into("pt-BR", message) == portuguese
    assert translated_into("en", message) == message


def test_a_page_is_in_portuguese_and_a_program_gets_the_message_as_it_was(sample_catalogue):
    with client(sample_catalogue) as visitor:
        page = visitor.get("/sparql?query=SELECT+oops&format=table&lang=pt-BR")
        assert "Erro de sintaxe na linha 1" in text_of(page)
        assert "Syntax error" in visitor.get("/sparql?query=SELECT+oops&lang=pt-BR").text
        address = "/export/dibrarq?for=atom&lang=pt-BR"
        assert "O AtoM importa" in text_of(visitor.get(address))
        assert "AtoM imports" in visitor.get(f"{address}&format=json").json["message"]
