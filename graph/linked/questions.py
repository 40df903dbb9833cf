"""The example queries of the query page, from `queries/*.rq`."""

import re
from pathlib import Path
from typing import NamedTuple

from ...mappings.rdf.triples import literal
from ..reading.reader import Reader

_FOLDER = Path(__file__).with_name("queries")
_OPEN_TOTAL = re.compile(r"fg:(originals|bytes|earliest|latest)\b")
_A_SERIES = """
    SELECT identifier FROM units WHERE finder_level = ? AND identifier <> '' AND files > 0
    ORDER BY tree_key LIMIT 1"""


class Question(NamedTuple):
    """An example query, with a title in the reader's language."""

    name: str
    title: str
    query: str


def questions(reader: Reader) -> list[Question]:
    """The example queries, in the reader's language and about a series that the reader can see.

    Those for staff use the totals that count closed material too.
    """
    found = (reader.rows(_A_SERIES, level) for level in ("series", "fonds", "dossier"))
    series = next((rows[0][0] for rows in found if rows), "the reference code")
    return [_question(reader, path, series) for path in sorted(_FOLDER.glob("*.rq"))]


def titled(reader: Reader, title: str, body: str) -> str:
    """A query with its title as a comment, and the PREFIX lines that any other tool would need."""
    used, prefixes = set(re.findall(r"\b([\w-]{1,20}):\w", body)), reader.prefixes
    head = "".join(f"PREFIX {name}: <{iri}>\n" for name, iri in prefixes.items() if name in used)
    return f"# {title}\n{head}{body}"


def _question(reader: Reader, path: Path, series: str) -> Question:
    english, portuguese, body = path.read_text(encoding="utf-8").split("\n", 2)
    title = (portuguese if reader.language.startswith("pt") else english).partition(": ")[2]
    if reader.staff:
        body = _OPEN_TOTAL.sub(lambda match: f"fg:all{match[1].title()}", body)
    query = titled(reader, title, body).replace("$series", literal(series))
    return Question(path.stem.partition("-")[2], title, query)
