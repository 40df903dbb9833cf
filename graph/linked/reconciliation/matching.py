"""Gathers the candidates for a cell, scores them, and says when one is beyond doubt."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from difflib import SequenceMatcher, get_close_matches
from typing import NamedTuple

from ....mappings.model.facts import IDENTIFIER
from ....mappings.model.headings import AGENT_KINDS, GROUPS, Mention
from ....mappings.model.names import without_dates
from ....mappings.values.identifiers import authority_uri, uri_key
from ....mappings.values.text import fold
from ....mappings.values.words import stems
from ....sources.errors import BadInput, NotFound
from ...reading import resolver, tree
from ...reading.headings.spellings import decode_mention, linked_uris
from ...reading.reader import Reader
from ...results.things import Hit, Search
from ...search.results import search
from . import entities
from .entities import PART_OF, SAME_AS, UNIT, Entity, Value
from .requests import MAX_CANDIDATES, Condition, Query

TYPES = (UNIT, "agent", *AGENT_KINDS, "subject", "place")

#: A match needs at least `SAME_BUT_FOR_DATES`, and more than this lead over the next candidate.
_LEAD = 10
#: What a candidate loses for a property that contradicts it, or that only others bear out.
_CONTRADICTED, _UNCONFIRMED = 20, 16
_LEAST_LIKENESS = 40
_MOST_SEARCH_WORDS = 20

_SHARED_START = 2

#: Names that differ in more than order, case, accents and punctuation stay at or below `ALIKE`.
_SAME, _SAME_BUT_FOR_DATES, _ALIKE = 100, 95, 84
_MOST_WORDS = 30

_WORD = re.compile(r"[^\W_]+")
_YEAR = re.compile(r"\d{3,4}")
#: What a word counts for if one side has only its initial, and the least for a misspelt one.
_INITIAL, _MISSPELT = 0.8, 0.75
#: People leave out more of a name than they add, so finding the typed words counts for most.
_SHARE_OF_TYPED = 0.7
_OTHER_YEARS = 0.75


class Candidate(NamedTuple):
    entity: Entity
    #: From 0 to 100.
    score: int
    is_match: bool = False


def candidates(reader: Reader, query: Query) -> list[Candidate]:
    """A cell's candidates, best first. Namesakes never match unless properties tell them apart."""
    query.check_limits()
    if unknown := query.types.difference(TYPES):
        raise BadInput(f"there is no type {min(unknown)}; choose from {', '.join(TYPES)}")
    titled, has_unseen_namesakes = _by_title(reader, query)
    best: dict[str, Candidate] = {}
    for each in sorted(
        [*_by_identifier_or_name(reader, query), *titled], key=lambda each: -each.score
    ):
        if each.score >= _LEAST_LIKENESS and _is_of_type(each.entity, query):
            best.setdefault(each.entity.id, each)
    ranked = list(best.values())[:MAX_CANDIDATES]
    if query.properties:
        ranked = _weighed(reader, ranked, query.properties)
    first, second, *_ = [*(each.score for each in ranked), 0, 0]
    if first >= _SAME_BUT_FOR_DATES and first - second > _LEAD and not has_unseen_namesakes:
        ranked[0] = ranked[0]._replace(is_match=True)
    return ranked[: query.most_candidates]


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
    text = query.query
    keys = (t for each in query.properties if each.pid in (IDENTIFIER, SAME_AS) for t in each.texts)
    for key in (text, *keys):
        yield from _identified(reader, key)
    if words(text) and (kinds := _heading_kinds(query)):
        index = _heading_names(reader)
        for heading in _headings(reader, index.resembling(text, kinds, MAX_CANDIDATES)):
            scores = (_likeness(text, name, heading) for name in index.names[heading.id])
            yield Candidate(heading, max(scores, default=0))


def _by_title(reader: Reader, query: Query) -> tuple[list[Candidate], bool]:
    """The units that a search finds, and whether yet more may have that very title."""
    if not (_wants_units(query) and (typed := words(query.query))):
        return [], False
    wanted = Search(words=" ".join(typed[:_MOST_SEARCH_WORDS]), unit=_unit_above(reader, query))
    hits = search(reader, wanted, 0, MAX_CANDIDATES, 0).results
    found = [
        Candidate(each, _title_likeness(query.query, each.name)) for each in _units(reader, hits)
    ]
    return found, len(hits) == MAX_CANDIDATES and words(hits[-1].title) == typed


def _unit_above(reader: Reader, query: Query) -> str:
    """The path of the unit to search within, if another column gives its id or code."""
    for condition in query.properties:
        if condition.pid == PART_OF and len(condition.texts) == 1:
            for above, score, _ in _identified(reader, condition.texts[0]):
                if UNIT in above.types and score == _SAME:
                    return above.id.removeprefix(f"{UNIT}/")
    return ""


def _identified(reader: Reader, text: str) -> Iterator[Candidate]:
    """What an id, IRI, outside URI, authority number, reference code or former code names."""
    if not (text := text.strip()):
        return
    with suppress(NotFound):
        yield Candidate(entities.entity(reader, text), _SAME)
    # Some source may use "1950" or "Cartas" as an identifier, and the cell mean another thing.
    score = _ALIKE if text.isdigit() or text.isalpha() else _SAME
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
        return _name_likeness(typed, name, heading.dates)
    return _title_likeness(typed, name)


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
    return [
        any(_agrees(reader, text, value) for text in each.texts for value in values[each.pid])
        for each in conditions
        if each.texts and values.get(each.pid)
    ]


def _agrees(reader: Reader, typed: str, value: Value) -> bool:
    """Whether typed text fits a value: by id, code or every word ("1930" fits "maio de 1930")."""
    typed = typed.removeprefix(f"{reader.mapping.vocabulary.base_url}/")
    if value.id.startswith(f"{UNIT}/"):
        named = [f"{UNIT}/{path}" for path in tree.find_paths(reader, typed)]
        if value.id in named:
            return True
    if "://" in typed:
        return _identifier_key(typed) == _identifier_key(value.text)
    typed_words = set(words(typed))
    return typed == value.id or (bool(typed_words) and typed_words <= set(words(value.text)))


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
        for word in stems(text)[:_MOST_WORDS]:
            near = self._words_by_start.get(word[:_SHARED_START], ())
            for known in [word] if word in self._by_word else get_close_matches(word, near):
                addresses = self._by_word[known]
                weights.update(dict.fromkeys(addresses, 1000 + 1000 // len(addresses)))
        fitting = (address for address in weights if address.startswith(kinds))
        return sorted(fitting, key=lambda each: (-weights[each], len(each), each))[:limit]

    def completing(self, start: str, kinds: tuple[str, ...], limit: int) -> list[str]:
        """The headings in whose names each typed word begins some word."""
        found: set[str] | None = None
        for typed in words(start)[:_MOST_WORDS]:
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


def words(text: str) -> list[str]:
    return _WORD.findall(fold(text))


def _title_likeness(typed: str, title: str) -> int:
    typed_words, own_words = words(typed), words(title)
    if not (typed_words and own_words):
        return 0
    if typed_words == own_words:
        return _SAME
    one, other = (" ".join(each[:_MOST_WORDS]) for each in (typed_words, own_words))
    return round(_ALIKE * SequenceMatcher(None, one, other).ratio())


def _name_likeness(typed: str, name: str, dates: str) -> int:
    """Scores an agent's name: "Bertha Lutz" is "Lutz, Bertha, 1894-1976", unless years differ."""
    (typed_words, typed_years), (whole, own_years) = _split(typed), _split(name)
    own_words, _ = _split(without_dates(name))
    if not (typed_words and own_words):
        return _title_likeness(typed, name)
    known_years = own_years | _split(dates)[1]
    if typed_words in (whole, own_words) and typed_years <= known_years:
        return _SAME if typed_years or not own_years else _SAME_BUT_FOR_DATES
    agreement = max(_agreement(typed_words, each) for each in (whole, own_words))
    is_contradicted = known_years and not typed_years <= known_years
    return round(_ALIKE * agreement * (_OTHER_YEARS if is_contradicted else 1))


def _split(name: str) -> tuple[list[str], set[str]]:
    """A name's words in alphabetical order, and its years."""
    years = {word for word in words(name) if _YEAR.fullmatch(word)}
    return sorted(word for word in words(name) if word not in years), years


def _agreement(typed: list[str], own: list[str]) -> float:
    """How alike two lists of words are, from 0 to 1, pairing words one to one, closest first."""
    pairs = (
        (_word_likeness(one, other), here, there)
        for here, one in enumerate(typed[:_MOST_WORDS])
        for there, other in enumerate(own[:_MOST_WORDS])
    )
    total, paired_here, paired_there = 0.0, set(), set()
    for likeness, here, there in sorted((each for each in pairs if each[0]), reverse=True):
        if here not in paired_here and there not in paired_there:
            total += likeness
            paired_here.add(here)
            paired_there.add(there)
    return total * (_SHARE_OF_TYPED / len(typed) + (1 - _SHARE_OF_TYPED) / len(own))


def _word_likeness(one: str, other: str) -> float:
    if one == other:
        return 1
    if min(len(one), len(other)) == 1:
        return _INITIAL if one[0] == other[0] else 0
    matcher = SequenceMatcher(None, one, other)
    is_near = matcher.real_quick_ratio() >= _MISSPELT and matcher.quick_ratio() >= _MISSPELT
    return ratio if is_near and (ratio := matcher.ratio()) >= _MISSPELT else 0
