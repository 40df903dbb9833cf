"""Gathers the candidates for a cell, scores them, and says when one is beyond doubt."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from difflib import get_close_matches
from typing import NamedTuple

from ....mappings.model.facts import DATE, IDENTIFIER
from ....mappings.model.headings import AGENT_KINDS, GROUPS, Mention
from ....mappings.values.identifiers import authority_uri, uri_key
from ....mappings.values.words import stems
from ....sources.errors import BadInput, NotFound
from ...reading import resolver, tree
from ...reading.headings.spellings import decode_mention, linked_uris
from ...reading.reader import Reader
from ...results.things import Hit, Search
from ...search.results import search
from . import dates, entities
from .entities import EXISTENCE, NAME, OTHER_NAMES, PART_OF, SAME_AS, UNIT, Entity, Value
from .likeness import (
    ALIKE,
    MOST_WORDS,
    SAME,
    SAME_BUT_FOR_DATES,
    is_short_for,
    name_likeness,
    title_likeness,
    words,
)
from .requests import MAX_CANDIDATES, Condition, Query

TYPES = (UNIT, "agent", *AGENT_KINDS, "subject", "place")

#: A match needs at least `SAME_BUT_FOR_DATES`, and more than this lead over the next candidate.
_LEAD = 10
#: What a candidate loses for a property that contradicts it, or that only others bear out.
_CONTRADICTED, _UNCONFIRMED = 20, 16
_LEAST_LIKENESS = 40
_MOST_SEARCH_WORDS = 20

_SHARED_START = 2


class Candidate(NamedTuple):
    entity: Entity
    #: From 0 to 100.
    score: int
    is_match: bool = False


def candidates(reader: Reader, query: Query, *, prefers_people: bool = True) -> list[Candidate]:
    """A cell's candidates, best first. Namesakes never match unless properties tell them apart."""
    query.check_limits()
    check_types(query.types)
    named = [e for e in _by_identifier_or_name(reader, query) if _is_of_type(e.entity, query)]
    titled, has_unseen_namesakes = _by_title(reader, query)
    if prefers_people:
        titled = [_behind_its_person(reader, each, named) for each in titled]
    best: dict[str, Candidate] = {}
    for each in sorted([*named, *titled], key=lambda each: -each.score):
        if each.score >= _LEAST_LIKENESS and _is_of_type(each.entity, query):
            best.setdefault(each.entity.id, each)
    ranked = list(best.values())[:MAX_CANDIDATES]
    if query.conditions:
        ranked = _weighed(reader, ranked, query.conditions)
    first, second, *_ = [*(each.score for each in ranked), 0, 0]
    if first >= SAME_BUT_FOR_DATES and first - second > _LEAD:
        is_preferred = prefers_people and _is_people(ranked[0].entity)
        ranked[0] = ranked[0]._replace(is_match=is_preferred or not has_unseen_namesakes)
    return ranked[: query.most_candidates]


def check_types(types: set[str]) -> None:
    if unknown := types.difference(TYPES):
        raise BadInput(f"there is no type {min(unknown)}; choose from {', '.join(TYPES)}")


def completions(reader: Reader, start: str, types: set[str], limit: int) -> list[Entity]:
    """For a search box: what an id or code names, then headings, then units."""
    query = Query(start, sorted(types.intersection(TYPES)))
    query.check_limits()
    found = [each.entity for each in _identified(reader, start)]
    addresses = _heading_names(reader).completing(start, _heading_kinds(query), limit)
    found += _headings(reader, addresses)
    if _wants_units(query) and (typed := words(start)):
        wanted = Search(words=f"{' '.join(typed[:_MOST_SEARCH_WORDS])}*")
        found += _units(reader, search(reader, wanted, 0, limit, 0).results)
    return [each for each in dict.fromkeys(found) if _is_of_type(each, query)][:limit]


def _by_identifier_or_name(reader: Reader, query: Query) -> Iterator[Candidate]:
    text = query.text
    keys = (t for each in query.conditions if each.pid in (IDENTIFIER, SAME_AS) for t in each.texts)
    for key in (text, *keys):
        yield from _identified(reader, key)
    if words(text) and (kinds := _heading_kinds(query)):
        index = _heading_names(reader)
        for heading in _headings(reader, index.resembling(text, kinds, MAX_CANDIDATES)):
            scores = (_likeness(text, name, heading) for name in index.names[heading.id])
            yield Candidate(heading, max(scores, default=0))


def _by_title(reader: Reader, query: Query) -> tuple[list[Candidate], bool]:
    """The units that a search finds, and whether yet more may have that very title."""
    if not (_wants_units(query) and (typed := words(query.text))):
        return [], False
    wanted = Search(words=" ".join(typed[:_MOST_SEARCH_WORDS]), unit=_unit_above(reader, query))
    hits = search(reader, wanted, 0, MAX_CANDIDATES, 0).results
    found = [
        Candidate(each, title_likeness(query.text, each.name)) for each in _units(reader, hits)
    ]
    return found, len(hits) == MAX_CANDIDATES and words(hits[-1].title) == typed


def _behind_its_person(reader: Reader, unit: Candidate, named: list[Candidate]) -> Candidate:
    """A unit whose title is a person's name is called after that person, who comes first."""
    title, names = unit.entity.name, _heading_names(reader).names
    scores = (
        min(ALIKE, max(person.score - _LEAD - 1, _LEAST_LIKENESS))
        for person in named
        if person.score > _LEAST_LIKENESS
        and _is_people(person.entity)
        and any(_is_called(title, name, person.entity) for name in names.get(person.entity.id, ()))
    )
    return unit._replace(score=min(unit.score, max(scores, default=SAME)))


def _is_people(entity: Entity) -> bool:
    return "agent" in entity.types and "corporate" not in entity.types


def _is_called(title: str, name: str, agent: Entity) -> bool:
    # Two words of "Lutz, Bertha Maria" name her, but those of "Bank of São Paulo" need not.
    may_be_short = len(words(title)) > 1 and ("person" in agent.types or "," in name)
    return is_short_for(title, name) and (
        may_be_short or name_likeness(title, name, agent.dates) > ALIKE
    )


def _unit_above(reader: Reader, query: Query) -> str:
    """The path of the unit to search within, if another column gives its id or code."""
    for condition in query.conditions:
        if condition.pid == PART_OF and len(condition.texts) == 1:
            for above, score, _ in _identified(reader, condition.texts[0]):
                if UNIT in above.types and score == SAME:
                    return above.id.removeprefix(f"{UNIT}/")
    return ""


def _identified(reader: Reader, text: str) -> Iterator[Candidate]:
    """What an id, IRI, outside URI, authority number, reference code or former code names."""
    if not (text := text.strip()):
        return
    with suppress(NotFound):
        yield Candidate(entities.entity(reader, text), SAME)
    # Some source may use "1950" or "Cartas" as an identifier, and the cell mean another thing.
    score = ALIKE if text.isdigit() or text.isalpha() else SAME
    for heading in _headings(reader, _heading_names(reader).identified_by(text)[:MAX_CANDIDATES]):
        yield Candidate(heading, score)
    with suppress(NotFound):
        paths = tree.find_paths(reader, text) or [
            each.id for each in resolver.resolve(reader, text) if each.kind == UNIT
        ]
        for unit in tree.summaries(reader, paths[:MAX_CANDIDATES]):
            yield Candidate(entities.of_unit(reader, unit), score)


def _headings(reader: Reader, addresses: list[str]) -> Iterator[Entity]:
    for address in addresses:
        with suppress(NotFound):
            yield entities.entity(reader, address)


def _units(reader: Reader, hits: list[Hit]) -> list[Entity]:
    paths = [hit.unit for hit in hits if hit.kind == UNIT]
    found = {unit.unit: unit for unit in tree.summaries(reader, paths)}
    return [entities.of_unit(reader, found[path]) for path in paths if path in found]


def _likeness(typed: str, name: str, heading: Entity) -> int:
    if "agent" in heading.types:
        return name_likeness(typed, name, heading.dates)
    return title_likeness(typed, name)


def _wants_units(query: Query) -> bool:
    return not query.types or UNIT in query.types


def _heading_kinds(query: Query) -> tuple[str, ...]:
    kinds = {"agent" if each in AGENT_KINDS else each for each in query.types}
    return tuple(kind for kind in GROUPS if kind in kinds or not kinds)


def _is_of_type(entity: Entity, query: Query) -> bool:
    """Whether an entity has the query's types. An untyped agent may be a person, family or body."""
    types = {*entity.types, *(AGENT_KINDS if entity.types == ("agent",) else ())}
    if query.type_strict == "all" or not query.types:
        return query.types <= types
    return not query.types.isdisjoint(types)


def _weighed(
    reader: Reader, found: list[Candidate], conditions: list[Condition]
) -> list[Candidate]:
    verdicts = [_verdicts(reader, each.entity, conditions) for each in found]
    most_confirmed = max((each.count(True) for each in verdicts), default=0)
    weighed = []
    for candidate, each in zip(found, verdicts, strict=True):
        loss = _CONTRADICTED * each.count(False)
        loss += _UNCONFIRMED * (most_confirmed - each.count(True))
        weighed.append(candidate._replace(score=max(candidate.score - loss, 0)))
    return sorted(weighed, key=lambda each: -each.score)


def _verdicts(reader: Reader, entity: Entity, conditions: list[Condition]) -> list[bool]:
    """Whether the entity agrees with each condition for which both sides have a value."""
    values = entities.values_of(reader, entity) | {PART_OF: entities.lineage_values(reader, entity)}
    verdicts = []
    for each in conditions:
        if each.pid in (DATE, EXISTENCE):
            verdicts += _date_verdicts(reader, entity, values, each)
        elif each.texts and (own := values.get(each.pid)):
            if each.pid in (NAME, OTHER_NAMES) and "agent" in entity.types:
                own = [value._replace(id=entity.id) for value in own]
            verdicts.append(any(_agrees(reader, text, v) for text in each.texts for v in own))
    return verdicts


def _date_verdicts(
    reader: Reader, entity: Entity, values: dict[str, list[Value]], condition: Condition
) -> list[bool]:
    """Either property serves for both units and agents, as people choose them by their names."""
    typed = dates.spans(condition.texts)
    if UNIT in entity.types:
        unit = tree.summary(reader, entity.id.removeprefix(f"{UNIT}/"))
        return dates.about_unit(typed, unit.first, unit.last)
    lives = (life.text for life in values[EXISTENCE])
    is_of_a_record = condition.pid == DATE
    return [v for e in lives for v in dates.about_life(typed, e, is_of_a_record=is_of_a_record)]


def _agrees(reader: Reader, typed: str, value: Value) -> bool:
    """Whether typed text fits a value: by id, code or every word, which in a name keep order."""
    typed = typed.removeprefix(f"{reader.mapping.vocabulary.base_url}/")
    if value.id.startswith(f"{UNIT}/"):
        named = [f"{UNIT}/{path}" for path in tree.find_paths(reader, typed)]
        if value.id in named:
            return True
    if "://" in typed:
        return _identifier_key(typed) == _identifier_key(value.text)
    typed_words = set(words(typed))
    has_words = bool(typed_words) and typed_words <= set(words(value.text))
    if has_words and value.id.startswith("agent/"):
        return is_short_for(typed, value.text)
    return has_words or typed == value.id


class HeadingNames:
    """All names, numbers and URIs of the headings that one audience may see, indexed by word."""

    def __init__(self, reader: Reader) -> None:
        self.names: defaultdict[str, set[str]] = defaultdict(set)
        self._by_identifier: defaultdict[str, set[str]] = defaultdict(set)
        self._by_word: defaultdict[str, set[str]] = defaultdict(set)
        self._words_by_start: defaultdict[str, set[str]] = defaultdict(set)
        mentions: defaultdict[str, list[Mention]] = defaultdict(list)
        for address, body in reader.rows("SELECT DISTINCT heading, body FROM mentions"):
            if address.startswith(GROUPS):
                mentions[address].append(decode_mention(body))
        has_staff_links = reader.rows("SELECT 1 FROM heading_link LIMIT 1")
        for address, spellings in mentions.items():
            names = {each.label for each in spellings if not each.is_unnamed}
            names.update(text for each in spellings for text, _ in each.names)
            links = linked_uris(reader.index, spellings) if has_staff_links else set[str]()
            identifiers = links.union(*((each.number, *each.links) for each in spellings))
            self._add(address, names, identifiers - {""})

    def identified_by(self, identifier: str) -> list[str]:
        return sorted(self._by_identifier.get(_identifier_key(identifier), ()))

    def _add(self, address: str, names: set[str], identifiers: set[str]) -> None:
        self.names[address].update(names)
        for identifier in identifiers:
            self._by_identifier[_identifier_key(identifier)].add(address)
        for word in stems(" ".join(names)):
            self._by_word[word].add(address)
            self._words_by_start[word[:_SHARED_START]].add(word)

    def resembling(self, text: str, kinds: tuple[str, ...], limit: int) -> list[str]:
        """The headings that share the most, and rarest, words with the text, or similar words."""
        weights: Counter[str] = Counter()
        for word in stems(text)[:MOST_WORDS]:
            near = self._words_by_start.get(word[:_SHARED_START], ())
            for known in [word] if word in self._by_word else get_close_matches(word, near):
                addresses = self._by_word[known]
                weights.update(dict.fromkeys(addresses, 1000 + 1000 // len(addresses)))
        fitting = (address for address in weights if address.startswith(kinds))
        return sorted(fitting, key=lambda each: (-weights[each], len(each), each))[:limit]

    def completing(self, start: str, kinds: tuple[str, ...], limit: int) -> list[str]:
        """The headings in whose names each typed word begins some word."""
        found: set[str] | None = None
        for typed in words(start)[:MOST_WORDS]:
            near = self._words_by_start.get(typed[:_SHARED_START], ())
            fitting = {word for word in near if word.startswith(typed)} | set(stems(typed))
            having = {address for word in fitting for address in self._by_word.get(word, ())}
            if len(typed) >= _SHARED_START:
                found = having if found is None else found & having
        wanted = (address for address in found or () if address.startswith(kinds))
        return sorted(wanted, key=lambda each: (len(each), each))[:limit]


def _heading_names(reader: Reader) -> HeadingNames:
    return reader.remembered("heading names", lambda: HeadingNames(reader))


def _identifier_key(identifier: str) -> str:
    """A key shared by all spellings of a URI, such as `viaf 77`, or of a local number."""
    uri = authority_uri(identifier) or authority_uri(identifier, "lc")
    return uri_key(uri) if uri else identifier.strip().casefold()
