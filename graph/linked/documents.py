"""Builds the RDF document that the address of a unit, package, file or heading returns.

A document holds the thing's own statements, those of its hash IRIs, the labels of what they name,
and the links to its members: children, files, or the uses of a heading. Only members are paged.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from pyoxigraph import NamedNode, Triple

from ...mappings.rules.vocabulary import PREFIXES
from ...sources.errors import NotFound
from ..reading import files, packages, tree
from ..reading.reader import Reader
from ..results.things import Filters, UnitSummary
from ..search import finder
from ..store.database import MOST_ROWS
from .statements import matching, node, owned, term
from .syntaxes import ntriples, triples_in

MEMBERS_A_PAGE = 1000

_HYDRA = "http://www.w3.org/ns/hydra/core#"
_TYPE = NamedNode(f"{PREFIXES['rdf']}type")


class Subject(NamedTuple):
    """A unit, package, file or heading, with its own triples and a way to page its members."""

    iri: NamedNode
    own: list[Triple]
    #: Takes an offset and a limit, and gives for each of those members the triples that link it.
    members: Callable[[int, int], list[list[Triple]]]


class DocumentPage(NamedTuple):
    """One page of a thing's RDF."""

    triples: list[Triple]
    has_next: bool


def subject_of(reader: Reader, kind: str, identifier: str) -> Subject:
    """Looks a thing up for its RDF. Raises `NotFound`, `Moved` or `Gone`, as its page would."""
    if kind == "unit":
        return _unit(reader, tree.summary(reader, identifier))
    if kind == "package":
        return _package(reader, packages.summary(reader, identifier).uuid)
    if kind == "file":
        return _file(reader, files.locate(reader, identifier)[1].uuid)
    return _heading(reader, kind, identifier)


def whole(reader: Reader, subject: Subject) -> list[Triple]:
    return _arranged(reader, subject, subject.members(0, MOST_ROWS))


def page(reader: Reader, subject: Subject, number: int) -> DocumentPage:
    """One page of a thing's RDF, counted from 1, with Hydra's paging links if there are several."""
    members = subject.members((number - 1) * MEMBERS_A_PAGE, MEMBERS_A_PAGE + 1)
    if number > 1 and not members:
        raise NotFound("there is no page {0}", number)
    has_next = len(members) > MEMBERS_A_PAGE
    triples = _arranged(reader, subject, members[:MEMBERS_A_PAGE])
    if has_next or number > 1:
        triples += _paging(subject.iri, number, has_next)
    return DocumentPage(triples, has_next)


def next_link(address: str, following: str) -> list[Triple]:
    """A `hydra:next` triple on the very address that was asked for, where Comunica looks for it."""
    try:
        return [Triple(NamedNode(address), NamedNode(f"{_HYDRA}next"), NamedNode(following))]
    except ValueError:
        return []


def _arranged(reader: Reader, subject: Subject, members: list[list[Triple]]) -> list[Triple]:
    """Each triple once, the thing's own first, and types before other statements."""
    label = term(reader, "rdfs:label")
    named = {each.object for each in subject.own if isinstance(each.object, NamedNode)}
    triples = {
        *subject.own,
        *(triple for links in members for triple in links),
        *(triple for each in named for triple in matching(reader, each, label)),
    }
    return sorted(triples, key=lambda t: (t.subject != subject.iri, *_order(t)))


def _order(triple: Triple) -> tuple[str, bool, str]:
    return str(triple.subject), triple.predicate != _TYPE, str(triple)


def _paging(iri: NamedNode, number: int, has_next: bool) -> Iterator[Triple]:
    def address(of_page: int) -> NamedNode:
        return NamedNode(f"{iri.value}?page={of_page}")

    yield Triple(iri, NamedNode(f"{_HYDRA}view"), address(number))
    yield Triple(address(number), _TYPE, NamedNode(f"{_HYDRA}PartialCollectionView"))
    others = {"first": 1, "previous": number - 1, "next": number + 1 if has_next else 0}
    for name, other in others.items():
        if other:
            yield Triple(address(number), NamedNode(_HYDRA + name), address(other))


def _unit(reader: Reader, summary: UnitSummary) -> Subject:
    iri = node(reader, "unit", summary.unit)
    own_files = Filters(unit=summary.unit, own_files_only=True)

    def members(offset: int, limit: int) -> list[list[Triple]]:
        children = tree.children(reader, summary, offset, limit)
        nodes = [node(reader, "unit", child.unit) for child in children.results]
        if room := limit - len(nodes):
            rows = finder.find(
                reader, own_files, "unit", False, max(offset - children.total, 0), room
            )
            nodes += (node(reader, "file", row.file_uuid) for row in rows.results)
        return [list(matching(reader, iri, None, each)) for each in nodes]

    # Links to children belong to the children, so the unit's own lines hold none of them.
    to_file = f"{iri} {term(reader, 'rico:hasOrHadInstantiation')}"
    lines = _about(iri, owned(reader, f"unit:{summary.unit}"))
    return Subject(iri, _parsed(line for line in lines if not line.startswith(to_file)), members)


def _package(reader: Reader, uuid: str) -> Subject:
    iri = node(reader, "package", uuid)
    own = _parsed(_about(iri, owned(reader, f"package:{uuid}")))
    return Subject(iri, own, _links_to(reader, iri))


def _file(reader: Reader, uuid: str) -> Subject:
    iri = node(reader, "file", uuid)
    own = [*matching(reader, iri), *matching(reader, value=iri)]
    ends = {end for triple in own for end in (triple.subject, triple.object)}
    parts = [e for e in ends if isinstance(e, NamedNode) and e.value.startswith(f"{iri.value}#")]
    own += (triple for part in parts for triple in matching(reader, part))
    return Subject(iri, own, lambda offset, limit: [])


def _heading(reader: Reader, kind: str, slug: str) -> Subject:
    iri = node(reader, kind, slug)
    if not (own := _parsed(_about(iri, owned(reader, f"heading:{kind}/{slug}")))):
        raise NotFound("there is no {0} {1}", kind, slug)
    return Subject(iri, own, _links_to(reader, iri))


def _links_to(reader: Reader, iri: NamedNode) -> Callable[[int, int], list[list[Triple]]]:
    return lambda offset, limit: [
        [triple] for triple in islice(matching(reader, value=iri), offset, offset + limit)
    ]


def _about(iri: NamedNode, lines: list[str]) -> Iterator[str]:
    starts = (f"{iri} ", f"<{iri.value}#")
    return (line for line in lines if line.startswith(starts))


def _parsed(lines: Iterable[str]) -> list[Triple]:
    return triples_in(ntriples(lines))
