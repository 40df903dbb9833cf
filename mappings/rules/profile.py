"""The terms that describe a unit (the profile), and which source field feeds each."""

import csv
import io
import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from ...sources.errors import CatalogueError
from ..values.text import fold
from .labels import Label, in_words, is_portuguese, known_label
from .vocabulary import COLUMN_PREFIX, PREFIXES, Vocabulary

_PROPERTY = re.compile(
    rf"(?:fg|{'|'.join(PREFIXES)}):[A-Za-z][\w.-]*|(?:https?|urn):[^\s<>\"{{}}|\\^`]+"
)
# These hold the tree together, so no description may write to them.
_STRUCTURAL = {"dcterms:isPartOf", "dcterms:hasPart", "rdf:type", "ead:archdesc.html"}
# RDF/XML writes a property as an XML name.
_NOT_IN_A_NAME = re.compile(r"\W+")
#: A value that describes a part or a holder of a unit has that word before its field's name.
PARTS = {
    "package": "pacote",
    "folder": "pasta",
    "component": "componente",
    "representation": "representação",
}
_TRUE = {"true", "1", "yes", "y", "sim"}


@dataclass(frozen=True)
class Term:
    """One row of the profile."""

    property: str
    label: str
    label_pt: str
    mandatory: bool = False
    repeatable: bool = True
    node_type: str = "literal"
    #: M mandatory, MA mandatory if applicable, R recommended, O optional.
    obligation: str = "O"
    #: Whether it counts as present when an ancestor states it.
    inherited: bool = False
    #: The ISAD(G) element's number, or `indexing`.
    isad: str = ""

    def label_in(self, language: str) -> str:
        return self.label_pt if is_portuguese(language) else self.label


class Profile:
    """The terms, and which source field feeds each. Later tables extend earlier ones."""

    def __init__(self, tables: list[str], crosswalks: list[str]) -> None:
        self.terms: dict[str, Term] = {}
        for table in tables:
            for row in _rows(table, "profile.csv", "propertyID"):
                self.terms[row["propertyid"]] = _term(row)
        self.crosswalk: dict[str, str] = {}
        for table in crosswalks:
            for row in _rows(table, "crosswalk.csv", "property", "field"):
                self.crosswalk[row["field"]] = row["property"]
        self._properties = {field_key(field): name for field, name in self.crosswalk.items()}
        self._properties |= {f"rdf:{Vocabulary('').expand(name)}": name for name in self.terms}
        #: By property and format, the first field of the crosswalk that feeds it.
        self._fields: dict[tuple[str, str], str] = {}
        for field, name in self.crosswalk.items():
            source, colon, local = field.partition(":")
            if colon:
                self._fields.setdefault((name, source), local)

    def term(self, name: str) -> Term:
        """The profile's term, or an optional one labelled by its name."""
        if name in self.terms:
            return self.terms[name]
        local = re.split("[:/#]", name.removeprefix(COLUMN_PREFIX))[-1].removesuffix(".html")
        source, _, rest = local.partition("_")
        known = None
        if name.startswith("ead:"):
            known = known_label(f"ead:{local}")
        elif source == "mods":
            known = known_label(f"mods:{rest}")
        elif source in PARTS and (inner := self._named(rest)):
            # A package's and a folder's values are named by their field, or by their label.
            english = in_words(
                local if source in ("package", "folder") else f"{source} {inner.english}"
            )
            known = Label(english, f"{inner.portuguese} ({PARTS[source]})")
        label = known or Label(in_words(local), in_words(local))
        return Term(name, label.english, label.portuguese, isad=label.isad)

    def label_name(self, name: str) -> str:
        """A property's label as a column's name: `scope_and_content`."""
        return "".join(filter(str.isidentifier, self.term(name).label.lower().replace(" ", "_")))

    def _named(self, word: str) -> Label | None:
        """The label of the term that a field's bare name, or an English label, stands for."""
        fed = (self._properties.get(field_key(f"{source}:{word}"), "") for source in ("dc", "ead"))
        terms = [self.terms[name] for name in fed if name in self.terms]
        terms += (term for term in self.terms.values() if term.label == in_words(word))
        if terms:
            return Label(terms[0].label, terms[0].label_pt)
        return known_label(f"ead:{word}") or known_label(f"mods:{word}")

    def maps(self, field: str) -> bool:
        """Whether a crosswalk has a row for the field."""
        return field_key(field) in self._properties

    def property_of(self, field: str) -> str:
        """The property that a source's field feeds. An unknown field gets one of its own."""
        name = self._properties.get(field) or self._properties.get(field_key(field))
        if name and name not in _STRUCTURAL:
            return name
        source, _, local = field.partition(":")
        if source == "rdf" and local.startswith(PREFIXES["ead"]) and not name:
            source, local = "ead", local.removeprefix(PREFIXES["ead"]).removesuffix(".html")
        if source == "rdf":
            local = re.split("[/#]", local)[-1].removeprefix("column-")
        elif source == "mods":
            local = f"mods_{local}"
        local = (
            _NOT_IN_A_NAME.sub("_", unicodedata.normalize("NFKC", local)).strip("_") or "unnamed"
        )
        return f"ead:{local}.html" if source == "ead" and not name else COLUMN_PREFIX + local

    def field_for(self, name: str, source: str) -> str:
        """The `ead` element or `atom` column that an export writes a property to; "" if none."""
        return self._fields.get((name, source), "")


@lru_cache(maxsize=4096)
def field_key(field: str) -> str:
    """A field's name without what Archivematica does to a header: `<C1>` is stored as `c1`."""
    source, _, local = field.partition(":")
    return f"{source}:{re.sub('[^a-z0-9]+', '_', fold(local)).strip('_') or local}"


@lru_cache(maxsize=16)
def _rows(table: str, name: str, key: str, *needed: str) -> tuple[dict[str, str], ...]:
    """Parses a mapping table. Cached, since nearly every profile is made from the same tables."""
    rows = []
    delimiter = max(",;\t", key=table.lstrip().partition("\n")[0].count)
    reader = csv.DictReader(io.StringIO(table.lstrip(), newline=None), delimiter=delimiter)
    for cells in reader:
        row = {fold(head): (cell or "").strip() for head, cell in cells.items() if head}
        if not any(row.values()):
            continue
        for column in (key, *needed):
            if not row.get(column.lower()):
                raise CatalogueError(
                    "mappings/{0}, line {1}: no {2}", name, reader.line_num, column
                )
        if not _PROPERTY.fullmatch(row[key.lower()]):
            raise CatalogueError(
                "mappings/{0}, line {1}: {2} is neither a full IRI nor a name with a known "
                "prefix, such as dcterms:title or fg:shelf",
                *(name, reader.line_num, repr(row[key.lower()])),
            )
        rows.append(row)
    return tuple(rows)


def _term(row: dict[str, str]) -> Term:
    label = row.get("propertylabel") or row["propertyid"]
    mandatory = row.get("mandatory", "").lower() in _TRUE
    return Term(
        property=row["propertyid"],
        label=label,
        label_pt=row.get("labelpt") or label,
        mandatory=mandatory,
        repeatable=(row.get("repeatable") or "true").lower() in _TRUE,
        node_type=row.get("valuenodetype") or "literal",
        obligation=row.get("obligation") or ("M" if mandatory else "O"),
        inherited=row.get("inherited", "").lower() in _TRUE,
        isad=row.get("isad", ""),
    )
