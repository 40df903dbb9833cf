"""Every message of every area has its Portuguese, and no Portuguese is left over."""

import ast
import re
from functools import cache

import pytest
from babel.messages.extract import extract_from_dir
from babel.messages.pofile import read_po

from fondsgraph.web.http.translation import FOLDER
from support.environment import REPOSITORY

_METHODS = [("**.py", "python"), ("templates/**.html", "jinja2.ext:babel_extract")]
_KEYWORDS = {
    **dict.fromkeys(("_", "gettext", "lazy_gettext")),
    **dict.fromkeys(("pgettext", "lazy_pgettext"), ((1, "c"), 2)),
    "ngettext": (1, 2),
}
_FILES = sorted((FOLDER / "pt_BR").glob("*.po"))
_LAYERS = ("sources", "mappings", "graph", "web")
#: Modules whose English is for a protocol, an RDF document, the manual or the server's operator,
#: or is a list of words.
_NEVER_ON_A_PAGE = re.compile(
    r"mappings/(rdf|exports)/|graph/(settings|linked/(oai|dataset|reconciliation))"
    r"|graph/access/gate/words|web/(server|data/reconcile|staff/metrics)"
)
#: What takes a template besides our errors, and as which argument.
_TAKERS = {"Message": 0, "_refusal": 0, "fault": 1, "remark": 1}
_PASSED_OVER = re.compile(
    r"\w*gettext|debug|info|warning|error|exception|compile"
    r"|(Permission|Value|Type|Attribute|Runtime|Assertion)Error"
)
#: What reads like a message but is a key, a word of some format, or only for the command line.
_NOT_MESSAGES = {
    "has source",
    "corrupt: {0}: {0}",
    "{0}:[* TO {0}}",
    "package of",
    "text of packages",
    "the reference code",
    "No space left",
    "unexpected end of data",
    "not prepared",
    "out of time",
    "pages of text",
    "no picture",
    "no text",
    "not playable",
    "not checked",
    "file(s) of unplaced packages",
    "file(s) in folders that nobody has read",
    "file(s) under conditions of access",
    "file(s) that are copies of closed ones",
    "file(s)' content, which a `show` of an earlier release does not cover",
    "column(s) that no mapping names",
    "Nothing vouches for these, so they are now for staff: {0}."
    " `fondsgraph release --list` shows the queue.",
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


@cache
def _modules():
    paths = (path for layer in _LAYERS for path in sorted((REPOSITORY / layer).rglob("*.py")))
    return {p.relative_to(REPOSITORY).as_posix(): ast.parse(p.read_text("utf-8")) for p in paths}


@cache
def _errors():
    """The names of our error classes."""
    nodes = (node for tree in _modules().values() for node in ast.walk(tree))
    bases = [(n.name, set(map(_name, n.bases))) for n in nodes if isinstance(n, ast.ClassDef)]
    found = {"FondsgraphError"}
    while more := {name for name, parents in bases if parents & found} - found:
        found |= more
    return found


def _name(node):
    return getattr(node, "id", "") or getattr(node, "attr", "")


def _strings(node, role="", in_error=False):
    """Yields each string with its role: `template`, `raised`, or "" for any other."""
    if isinstance(node, ast.Assert) or (
        isinstance(getattr(node, "value", None), ast.Constant) and isinstance(node, ast.Expr)
    ):
        return
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value, role
    elif isinstance(node, ast.JoinedStr):
        text = "".join(
            getattr(p, "value", "") if isinstance(p, ast.Constant) else "{0}" for p in node.values
        )
        yield text, role and "raised"
    elif not (isinstance(node, ast.Call) and _PASSED_OVER.fullmatch(_name(node.func))):
        in_error = node.name in _errors() if isinstance(node, ast.ClassDef) else in_error
        templates = []
        if isinstance(node, ast.Call):
            name = _name(node.func)
            is_error = name in _errors() or (in_error and name == "__init__")
            if (place := 0 if is_error else _TAKERS.get(name)) is not None:
                templates = node.args[place : place + 1]
        for child in ast.iter_child_nodes(node):
            inherited = "raised" if role or isinstance(node, ast.Raise) else ""
            yield from _strings(child, "template" if child in templates else inherited, in_error)


@cache
def source_strings():
    """Lists each string that could reach a page, with its role and its module."""
    return [
        (text, role, module)
        for module, tree in _modules().items()
        if not _NEVER_ON_A_PAGE.match(module)
        for text, role in _strings(tree)
    ]


def templates():
    """Those with no word, such as "{0}: {1}", need no translation."""
    found = (text for text, role, _ in source_strings() if role == "template")
    return {text for text in found if re.search("[a-z]", text)}


@cache
def used():
    options = {"templates/**.html": {"silent": "false", "newstyle_gettext": "true"}}
    found = extract_from_dir(FOLDER.parent, _METHODS, options, _KEYWORDS)
    in_pages = {(context, message) for _, _, message, _, context in found}
    return in_pages | {(None, template) for template in templates()}


def messages(path):
    with path.open("rb") as stream:
        return [message for message in read_po(stream, "pt_BR", abort_invalid=True) if message.id]


def forms(text):
    return [text] if isinstance(text, str) else list(text)


def is_sentence(text, role, module):
    if not _TWO_WORDS.search(text) or text in _NOT_MESSAGES:
        return False
    is_prose = _ENGLISH.search(text) and (text.endswith(".") or not _CODE.search(text))
    return role == "raised" or (is_prose and not module.startswith("web/"))


def test_every_sentence_is_the_template_of_a_message():
    plain = (each for each in source_strings() if each[1] != "template")
    assert {text: module for text, role, module in plain if is_sentence(text, role, module)} == {}


def test_every_message_is_translated():
    translated = {
        (message.context, message.id)
        for path in _FILES
        for message in messages(path)
        if all(forms(message.string)) and not message.fuzzy
    }
    assert {(None, "Finder"), (None, "there is no unit {0}")} <= used()
    assert used() - translated == set()


@pytest.mark.parametrize("path", _FILES, ids=lambda path: path.stem)
def test_every_translation_is_used(path):
    assert {(message.context, message.id) for message in messages(path)} - used() == set()


@pytest.mark.parametrize("path", _FILES, ids=lambda path: path.stem)
def test_translations_keep_their_placeholders(path):
    for message in messages(path):
        for english, portuguese in zip(forms(message.id), forms(message.string), strict=True):
            names = [
                sorted(re.findall(r"%\(\w+\)\w|\{\d*\}", text)) for text in (english, portuguese)
            ]
            assert names[0] == names[1], english


def test_no_translation_was_left_half_in_english():
    """The desk's check for English takes the translations' words for Portuguese."""
    english = re.compile(r"(?<![\w`-])(the|and|with|from|this|that|is|not|of|to) ")
    texts = (text for path in _FILES for each in messages(path) for text in forms(each.string))
    assert [text for text in texts if english.search(text)] == []
