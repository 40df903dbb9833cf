"""Writes triples as N-Triples text, which the store loads faster than it takes objects."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from hashlib import blake2s
from json.encoder import encode_basestring as literal
from typing import NamedTuple

from msgspec.structs import replace

from ..model.details import details_of
from ..model.facts import LANGUAGE, Fact, date_span
from ..model.headings import Mention, mention_in, roles_of
from ..model.roles import ROLES
from ..rules.vocabulary import ATTRIBUTE_PREFIX, PREFIXES, Vocabulary

_XSD = PREFIXES["xsd"]
_RELATED = "rico:isRelatedTo"
_DATE_TYPES = {len("1900"): "gYear", len("1900-01"): "gYearMonth", len("1900-01-01"): "date"}
_DETAIL_TERMS = {"kind": "fg:dateKind"} | {
    name: f"fg:{name}" for name in ("era", "calendar", "role", "authority", "vocabulary")
}

#: Something said of a statement: a property, its value, and whether that is for staff alone.
Remark = tuple[str, str, bool]


class Tally(NamedTuple):
    """The number and total size of some original files, in all and counting only open ones."""

    files: int
    bytes: int
    open_files: int
    open_bytes: int


def _link(role: str, kind: str) -> str:
    """The property for a role; generic where RiC-O has none: for agents, and a file's subjects."""
    return _RELATED if kind == "agent" or (kind, role) == ("file", "subject") else ROLES[role].link


def typed(value: object, datatype: str) -> str:
    return f'"{value}"^^<{_XSD}{datatype}>'


def typed_date(period: str) -> str:
    """An ISO year, month or day as a literal of that precision."""
    return typed(period, _DATE_TYPES[len(period)])


def tagged(fact: Fact) -> str:
    """A fact's text as a literal in its language."""
    return literal(fact.text) + (f"@{fact.language}" if fact.language else "")


def hash_node(owner: str, kind: str, *content: object) -> str:
    """A hash IRI on another, named after its content so that each ingest names it alike."""
    digest = blake2s(ascii(content).encode(), digest_size=6).hexdigest()
    return f"{owner[:-1]}#{kind}-{digest}>"


def _value(fact: Fact) -> str:
    return f"<{fact.link}>" if fact.property == LANGUAGE and fact.link else tagged(fact)


@lru_cache(maxsize=8192)
def _remarks(fact: Fact) -> tuple[Remark, ...]:
    """What a page shows around a value. The link of a name is stated of its heading instead."""
    remarks = [("rdfs:label", literal(fact.label), False)] if fact.label else []
    if fact.link and fact.property != LANGUAGE and not mention_in(fact):
        remarks.append(("rdfs:seeAlso", f"<{fact.link}>", False))
    for each in details_of(fact):
        word = re.sub(r"\W+", "_", unicodedata.normalize("NFKC", each.name)) or "_"
        name = _DETAIL_TERMS.get(each.name, ATTRIBUTE_PREFIX + word)
        remarks.append((name, literal(each.text), each.is_technical))
    return tuple(remarks)


class Terms(dict[str, str]):
    """IRIs as N-Triples writes them: `terms["dcterms:title"]` is that one in angle brackets."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        super().__init__(a=f"<{PREFIXES['rdf']}type>")
        self.vocabulary = vocabulary
        #: Gives the address of the heading that a mention's own address stands for.
        self.identify: Callable[[str], str] = str

    def __missing__(self, name: str) -> str:
        self[name] = f"<{self.vocabulary.expand(name)}>"
        return self[name]

    def thing(self, kind: str, identifier: str) -> str:
        return f"<{self.vocabulary.iri(kind, identifier)}>"

    def file(self, uuid: str) -> str:
        return f"<{self.vocabulary.base_url}/file/{uuid}>"

    def heading(self, heading: str) -> str:
        return f"<{heading}>" if "://" in heading else self.thing(*heading.split("/", 1))


class Triples:
    """The triples that one unit, package or heading owns. No triple has two owners."""

    def __init__(self, terms: Terms) -> None:
        self.terms = terms
        self.open: list[str] = []
        self.closed: list[str] = []
        self.mentions: set[Mention] = set()

    def lines(self, closed: bool) -> list[str]:
        """The list of closed or of open triples, each a line `subject predicate object`."""
        return self.closed if closed else self.open

    def add(self, subject: str, name: str, value: str, closed: bool = False) -> None:
        (self.closed if closed else self.open).append(f"{subject} {self.terms[name]} {value}")

    def mention(self, mention: Mention, closed: bool) -> str:
        """Notes the use of a heading, and returns its IRI."""
        self.mentions.add(replace(mention, closed=True) if closed else mention)
        return self.terms.heading(self.terms.identify(mention.heading))

    def quote(
        self, subject: str, name: str, value: str, remarks: Sequence[Remark], closed: bool
    ) -> None:
        """Adds a node that stands for a statement, in RDF's own terms, and what is said of it."""
        shown = [remark for remark in remarks if not remark[2]]
        anywhere = value.removeprefix(f"<{self.terms.vocabulary.base_url}")
        node = hash_node(subject, "statement", name, anywhere, shown, closed)
        self.add(node, "rdf:subject", subject, closed)
        self.add(node, "rdf:predicate", self.terms[name], closed)
        self.add(node, "rdf:object", value, closed)
        for term, said, is_for_staff in remarks:
            self.add(node, term, said, closed or is_for_staff)

    def quote_facts(self, subject: str, facts: Iterable[Fact], closed: bool) -> None:
        """Adds facts as quotations alone, so that no query about records takes them in."""
        for fact in facts:
            self.quote(subject, fact.property, _value(fact), _remarks(fact), closed or fact.closed)

    def describe(self, subject: str, facts: Iterable[Fact], closed: bool, kind: str) -> None:
        """Adds the facts of a `unit`, `file` or `agent`, with their heading links and date span."""
        facts, has_closed = list(facts), False
        for fact in facts:
            hidden, value = closed or fact.closed, _value(fact)
            has_closed = has_closed or hidden
            self.add(subject, fact.property, value, hidden)
            if remarks := _remarks(fact):
                is_for_staff = all(remark[2] for remark in remarks)
                self.quote(subject, fact.property, value, remarks, hidden or is_for_staff)
            if mention := mention_in(fact):
                for role in roles_of(fact):
                    heading = self.mention(replace(mention, role=role), hidden)
                    self.add(subject, _link(role, kind), heading, hidden)
        public = span = date_span(facts)
        if has_closed:
            public = date_span([fact for fact in facts if not (closed or fact.closed)])
        for name, end in (("rico:beginningDate", 0), ("rico:endDate", 1)):
            shown, day = public[end], span[end]
            if shown or day:
                self.add(subject, name, typed(shown or day, "date"), not shown)
            # Under the same term, it would double staff's rows in most queries about dates.
            if shown and day and day != shown and kind != "agent":
                self.add(subject, "fg:closedDay", typed(day, "date"), closed=True)


def tally_of(files: Iterable[tuple[int | None, object]]) -> Tally:
    """Counts files and their bytes, from pairs of a file's size and whether it is closed."""
    listed = list(files)
    public = [size or 0 for size, closed in listed if not closed]
    return Tally(len(listed), sum(size or 0 for size, _ in listed), len(public), sum(public))


def add_tally(triples: Triples, subject: str, tally: Tally, closed: bool) -> None:
    """Adds a tally's triples. Staff see the public totals too, so theirs have other terms."""
    triples.add(subject, "fg:originals", typed(tally.open_files, "integer"), closed)
    triples.add(subject, "fg:bytes", typed(tally.open_bytes, "integer"), closed)
    triples.add(subject, "fg:allOriginals", typed(tally.files, "integer"), closed=True)
    triples.add(subject, "fg:allBytes", typed(tally.bytes, "integer"), closed=True)
