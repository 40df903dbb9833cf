"""The triples of an agent, subject, place or format, from all its mentions."""

from calendar import monthrange
from collections.abc import Collection, Mapping

from ..model.authorities import HISTORY
from ..model.headings import Mention, life_of, preferred
from ..rules.vocabulary import COLUMN_PREFIX
from .triples import Terms, Triples, literal, tagged, typed, typed_date

_CLASSES = {
    "agent": "rico:Agent",
    "subject": "skos:Concept",
    "place": "rico:Place",
    "person": "rico:Person",
    "family": "rico:Family",
    "corporate": "rico:CorporateBody",
}
_ASSOCIATION = "rico:isAgentAssociatedWithAgent"
_AGENT_TIES = {
    "family": "fg:familyTie",
    "superior": "rico:isOrWasSubordinateTo",
    "subordinate": "rico:hasOrHadSubordinate",
    "predecessor": "rico:isSuccessorOf",
    "successor": "rico:hasSuccessor",
}
_CONCEPT_TIES = ("broader", "narrower", "related")
#: The standard term that a field of an authority record also goes by.
_STANDARD_TERMS = {HISTORY: "rico:history"} | {
    COLUMN_PREFIX + note: f"skos:{note}"
    for note in ("definition", "scopeNote", "note", "historyNote", "example")
}


def heading_triples(
    terms: Terms, address: str, mentions: Collection[Mention], uris: Mapping[str, bool]
) -> Triples:
    """A heading's triples. `uris` maps each URI that staff gave it to whether that is closed."""
    triples = Triples(terms)
    best = preferred(mentions, address)
    subject, group = terms.heading(address), address.partition("/")[0]
    triples.add(subject, "a", terms[_CLASSES.get(group, "dcterms:FileFormat")], best.closed)
    triples.add(subject, "rdfs:label", literal(best.label), best.closed)
    if group == "subject":
        triples.add(subject, "a", terms["rico:Concept"], best.closed)
    if group in _CLASSES:
        name = "skos:prefLabel" if group == "subject" else "rico:name"
        triples.add(subject, name, literal(best.label), best.closed)
    kind = None
    if typed_as := [mention for mention in mentions if mention.kind in _CLASSES]:
        kind = preferred(typed_as)
        triples.add(subject, "a", terms[_CLASSES[kind.kind]], kind.closed)
    is_person = bool(kind and kind.kind == "person" and kind.closed == best.closed)
    same = "skos:exactMatch" if group == "subject" else "owl:sameAs"
    for uri, closed in uris.items():
        triples.add(subject, same, f"<{uri}>", closed)
    for mention in mentions:
        for uri in mention.links:
            triples.add(subject, same, f"<{uri}>", mention.closed)
        _add_statements(triples, subject, mention, best.label)
        _add_ties(triples, subject, mention)
    if life := life_of(mentions):
        _add_life(triples, subject, life, is_person=is_person)
    return triples


def _add_statements(triples: Triples, subject: str, mention: Mention, label: str) -> None:
    for text, language in ((mention.label, mention.language), *mention.names):
        if text != label and not (mention.is_unnamed and text == mention.label):
            name = literal(text) + (f"@{language}" if language else "")
            triples.add(subject, "skos:altLabel", name, mention.closed)
    if mention.number:
        triples.add(subject, "rico:identifier", literal(mention.number), mention.closed)
    for fact in mention.facts:
        closed = mention.closed or fact.closed
        triples.add(subject, fact.property, literal(fact.text), closed)
        if fact.property in _STANDARD_TERMS:
            triples.add(subject, _STANDARD_TERMS[fact.property], tagged(fact), closed)


def _add_ties(triples: Triples, subject: str, mention: Mention) -> None:
    terms = triples.terms
    for tie in mention.ties:
        other = terms.heading(terms.identify(tie.target))
        if tie.kind in _CONCEPT_TIES:
            names = [f"skos:{tie.kind}"]
        else:
            names = [_ASSOCIATION, _AGENT_TIES.get(tie.kind, _ASSOCIATION)]
        for name in names if other != subject else ():
            triples.add(subject, name, other, mention.closed)
        if tie.detail and other != subject:
            remark = ("rdfs:comment", literal(tie.detail), False)
            triples.quote(subject, names[-1], other, [remark], mention.closed)


def _add_life(triples: Triples, subject: str, life: Mention, *, is_person: bool) -> None:
    """Adds life dates: birth and death as exact as given, beginning and end as whole days."""
    if life.dates:
        triples.add(subject, "rico:date", literal(life.dates), life.closed)
    ends = (
        (life.born, _first_day, "rico:beginningDate", "rico:birthDate"),
        (life.died, _last_day, "rico:endDate", "rico:deathDate"),
    )
    for date, day_of, of_anything, of_person in ends:
        if date:
            triples.add(subject, of_anything, typed(day_of(date), "date"), life.closed)
        if date and is_person:
            triples.add(subject, of_person, typed_date(date), life.closed)


def _first_day(date: str) -> str:
    return f"{date}-01-01"[: len("1900-01-01")]


def _last_day(date: str) -> str:
    year, month, *day = map(int, date.split("-") if "-" in date else (date, 12))
    return date if day else f"{year:04}-{month:02}-{monthrange(year, month)[1]}"
