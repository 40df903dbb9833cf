"""The worked questions of `queries/*.rq`, each filled in with the values of its form.

A file starts with its title in each language. Any comment that starts with `en:` or `pt:` is for
readers of that language, and those before the query also explain the question on its page.
`# fields:` lists the form's fields, with any defaults. Each `$field` becomes an RDF term, and a
line that has an empty one is left out. `# labels:` lists the variables that only repeat the name
of the thing beside them, for programs.
"""

import re
from collections import ChainMap
from collections.abc import Mapping
from functools import cache
from itertools import takewhile
from pathlib import Path
from string import Template
from typing import NamedTuple

from ...sources.errors import NotFound
from ..reading.reader import Reader
from ..sparql.totals import with_whole_totals
from .question_fields import Choice, example, terms_of

_FOLDER = Path(__file__).with_name("queries")
_SETTING = re.compile(r"^# (fields|labels): (.*)\n", re.MULTILINE)
_IN_A_LANGUAGE = re.compile(r"^( *#) (en|pt):(.*\n)", re.MULTILINE)
_EXAMPLE = "example"


class Question(NamedTuple):
    """A worked question, in the reader's language."""

    name: str
    title: str
    query: str
    #: What it counts, and what it leaves out.
    about: str
    #: Each field of its form, with its value; None for an empty one.
    values: dict[str, Choice | None]
    #: The fields that cannot be empty, and so have a default.
    required: list[str]
    #: The variables that a table for people does without.
    labels: list[str]


def questions(reader: Reader) -> list[Question]:
    """The worked questions, with their defaults, about things that the reader can see."""
    return [question(reader, name, {}) for name in _files()]


def question(reader: Reader, name: str, given: Mapping[str, Choice]) -> Question:
    """One worked question. For staff, it uses the totals that count closed material too."""
    if name not in _files():
        raise NotFound("there is no question {0}", name)
    settings = {key: words.split() for key, words in _SETTING.findall(_files()[name])}
    defaults = dict(each.partition("=")[::2] for each in settings.get("fields", ()))
    values = {key: given.get(key) or _default(reader, key, text) for key, text in defaults.items()}
    text = _in_language(_SETTING.sub("", _files()[name]), reader.language)
    text = with_whole_totals(text) if reader.staff else text
    terms = ChainMap(*(terms_of(reader, key, value) for key, value in values.items() if value))
    templates = map(Template, text.splitlines(keepends=True))
    lines = [t.substitute(terms) for t in templates if terms.keys() >= set(t.get_identifiers())]
    comments = list(takewhile(lambda line: line.startswith("#"), lines))
    title, *about = (line.strip("# \n") for line in comments)
    return Question(
        name,
        title,
        titled(reader, title, "".join(lines[len(comments) :]), *about),
        " ".join(about),
        values,
        [key for key, default in defaults.items() if default],
        settings.get("labels", []),
    )


def titled(reader: Reader, title: str, body: str, *about: str) -> str:
    """A query with its title as a comment, and the PREFIX lines that any other tool would need."""
    used, prefixes = set(re.findall(r"\b([\w-]{1,20}):\w", body)), reader.prefixes
    head = "".join(f"PREFIX {name}: <{iri}>\n" for name, iri in prefixes.items() if name in used)
    return "".join(f"# {line}\n" for line in (title, *about)) + head + body


def _default(reader: Reader, field: str, text: str) -> Choice | None:
    if text == _EXAMPLE:
        return example(reader, field)
    return Choice(text, text) if text else None


def _in_language(text: str, language: str) -> str:
    wanted = "pt" if language.startswith("pt") else "en"
    return _IN_A_LANGUAGE.sub(lambda each: each[1] + each[3] if each[2] == wanted else "", text)


@cache
def _files() -> dict[str, str]:
    paths = sorted(_FOLDER.glob("*.rq"))
    return {path.stem.partition("-")[2]: path.read_text(encoding="utf-8") for path in paths}
