"""Shows the gate what each unit, package and authority file says, and closes what it has held."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from pathlib import PurePosixPath

from msgspec.structs import replace

from ....mappings.model.claims import Claim, Layout
from ....mappings.model.facts import (
    FORMER_CODE,
    OTHER_IDENTIFIER,
    Fact,
    FactMaker,
    closed_fact,
    printable,
)
from ....mappings.model.records import Authority, DescriptionRecord, PackageRecord, Relation, Value
from ....mappings.tree.merger import Merged, UnitFile
from ...access.gate import citations
from ...access.gate.lending import MOST_FILES, Wording
from ...access.gate.passed import texts_of
from ...access.gate.public_words import note_remarks
from ...access.gate.review import Said
from ...access.gate.words import Key
from ...access.verdicts import Verdicts
from ...store.addresses import addresses_at
from .batch import Batch
from .staleness import CLOSURES_ON

_RESOURCE = "atom:relatedResources"


def screen_unit(
    batch: Batch,
    path: str,
    merged: Merged,
    claims: list[Claim],
    closed: str,
    *,
    is_repository: bool,
) -> Merged:
    """Shows a unit's texts to the gate, and returns the unit with its held values closed."""
    gate = batch.gate
    descriptions = dict.fromkeys(each.facts for each in merged.files)

    def every_text() -> set[str]:
        facts = (*merged.facts, *(fact for facts in descriptions for fact in facts))
        return {merged.identifier, *_texts(facts)}

    if held := gate.held_texts(path, every_text):
        files = [each._replace(facts=tuple(_without(each.facts, held))) for each in merged.files]
        identifier = "" if merged.identifier in held else merged.identifier
        merged = Merged(_without(merged.facts, held), files, identifier, merged.position)
    if rows := batch.closures.over(path):
        wording = Wording.of(merged.facts)._replace(identifiers=_identifiers(batch, path, merged))
        gate.lend(rows, wording)
    said = []
    if not closed:
        said.append(Said({merged.identifier, *_open_texts(merged.facts)} - {""}))
        said += _said_by_files(merged.files, gate.new_files) if merged.files else ()
    named = every_text() - held if gate.is_named(path) else _named_texts(claims)
    if is_repository:
        # An archive's own name is no secret, and one word must not hold all its fonds.
        named |= {merged.identifier, *Wording.of(merged.facts).titles}
    gate.see(path, said, is_public=not closed, named=named, is_whole=not is_repository)
    return merged


def screen_package(
    batch: Batch,
    record: PackageRecord,
    layout: Layout,
    facts: tuple[Fact, ...],
    other_facts: dict[str, tuple[Fact, ...]],
    verdicts: Verdicts,
) -> tuple[Fact, ...]:
    """Shows a package's texts to the gate, and returns its `facts` with the held ones closed.

    `other_facts` are those of its files that are no originals, by UUID.
    """
    gate, place = batch.gate, record.uuid
    held = gate.held_texts(place, lambda: _texts(facts))
    facts = tuple(_without(facts, held))
    own = _open_texts(facts)
    names = {record.name, record.own_id} - {""}
    is_public = FactMaker(batch.mapping).is_public
    said, named = [], {*own, *names} if verdicts.named or gate.is_named(place) else set()
    if not verdicts.package:
        # A package cannot be shown without its name.
        said += (Said(names, place), Said(own))
    folders = verdicts.open_folders() - {""}
    for file in record.files:
        is_open, is_named = file.uuid not in verdicts.files, file.uuid in verdicts.named
        if is_open or is_named:
            texts = [printable(file.name)]
            texts += [file.folder] if file.folder in folders else []
            texts += () if file.use == "original" else (e.text for e in file.values if is_public(e))
            if file.uuid in other_facts:
                texts += _open_texts(other_facts[file.uuid])
            said += [Said(texts, file.uuid)] if is_open and not verdicts.package else []
            named.update(texts if is_named else ())
    gate.see(place, said, is_public=not verdicts.package, named=named)
    public = [file for file in record.files if file.uuid not in verdicts.files]
    others = [file.name for file in public if file.use != "original"]
    others += sorted(folders.intersection(file.folder for file in public))
    note_remarks(batch.index, place, () if verdicts.package else [*names, *own, *others])
    if verdicts.closures:
        _lend_files(batch, layout, verdicts)
    return facts


def screen_description(
    batch: Batch, key: str, record: DescriptionRecord | None
) -> tuple[list[Authority], set[str]]:
    """Shows a description file's authority records to the gate.

    Returns the records with held or closed parts marked, and the subjects that this rests on.
    """
    gate, subjects = batch.gate, set[str]()
    authorities = list(record.authorities) if record else []
    held = gate.held_texts(key, lambda: (t for a in authorities for t in _said_of(a)))

    def is_shut(value: Value) -> bool:
        if value.field != _RESOURCE:
            return not held.isdisjoint(_of_value(value))
        cited = value.text, dict(value.attributes).get("href", value.link)
        rows = citations.closing(gate.lending, *cited)
        subjects.update(citations.subjects_of(*cited), (CLOSURES_ON + row.target for row in rows))
        return bool(rows) or not held.isdisjoint(_of_value(value))

    gate.lending.forget()
    for index, each in enumerate(authorities):
        values = (_closed(v) if is_shut(v) else v for v in each.values)
        relations = (
            r if held.isdisjoint(_of_relation(r)) else replace(r, closed=True)
            for r in each.relations
        )
        is_closed = each.closed or not held.isdisjoint((each.name, *each.links))
        authorities[index] = replace(
            each, closed=is_closed, values=tuple(values), relations=tuple(relations)
        )
    is_public = FactMaker(batch.mapping).is_public
    texts = {t for each in authorities if not each.closed for t in _said_of(each, is_public)}
    texts = texts - held - {""}
    gate.see(key, [Said(texts)], is_public=bool(record), is_whole=False)
    note_remarks(batch.index, key, texts)
    return authorities, subjects


def _closed(value: Value) -> Value:
    return replace(value, closed=True, until_mapped=False)


def _of_value(value: Value) -> tuple[str, ...]:
    return value.text, value.label, value.link, *(text for _, text in value.attributes)


def _of_relation(relation: Relation) -> tuple[str, ...]:
    return relation.name, relation.note, relation.wording, relation.dates


def _said_of(
    authority: Authority, is_public: Callable[[Value], bool] | None = None
) -> Iterator[str]:
    """All of an authority record's texts or, given a test for its values, the public ones."""
    yield from (authority.name, *authority.links)
    for value in authority.values:
        yield from () if is_public and not is_public(value) else _of_value(value)
    for each in authority.relations:
        yield from () if is_public and each.closed else _of_relation(each)


def _texts(facts: Iterable[Fact]) -> set[str]:
    return {text for fact in facts for text in texts_of(fact)}


def _open_texts(facts: Iterable[Fact]) -> set[str]:
    return {text for fact in facts if not fact.closed for text in texts_of(fact)}


def _said_by_files(files: list[UnitFile], new_files: set[str]) -> Iterator[Said]:
    open_texts = cache(_open_texts)
    for each in files:
        if each.facts and not each.file.closed:
            yield Said(
                open_texts(each.facts), each.file.uuid if each.file.uuid in new_files else ""
            )


def _without(facts: Iterable[Fact], held: set[str]) -> list[Fact]:
    return [f if held.isdisjoint(texts_of(f)) else closed_fact(f) for f in facts]


def _named_texts(claims: list[Claim]) -> set[str]:
    named: set[str] = set()
    for claim in claims:
        if files := [file for file in claim.files if file.is_named]:
            named |= _texts(fact for facts in {file.facts for file in files} for fact in facts)
            named |= _texts(claim.facts) if len(files) == len(claim.files) else set()
    return named


def _identifiers(batch: Batch, path: str, merged: Merged) -> tuple[Key, ...]:
    names = [path, merged.identifier]
    names += (f.text for f in merged.facts if f.property in (FORMER_CODE, OTHER_IDENTIFIER))
    for _, row in addresses_at(batch.ledger.db, path):
        names += (row.slug, row.traits.own_id, row.traits.identifier)
    # A bare number is as much another unit's as this one's.
    return tuple(citations.identifier_key(e) for e in set(names) if e and not e.isdecimal())


def _lend_files(batch: Batch, layout: Layout, verdicts: Verdicts) -> None:
    is_small = len(verdicts.closures) <= MOST_FILES
    wording_of = cache(Wording.of)
    for path, claim in layout.claims.items():
        folded = path.casefold().split("/")
        codes = {*folded, *folded[0].split("_")}
        for file in claim.files:
            if rows := verdicts.closures.get(file.uuid):
                batch.gate.lend(rows, wording_of(file.facts), is_small=is_small)
                if is_small:
                    pieces = PurePosixPath(file.name).stem.split("_")
                    name = "_".join(each for each in pieces if each.casefold() not in codes)
                    batch.gate.lend(rows, Wording(texts=(name,)))
                # A unit that only waits for a voucher has no secret to lend.
                is_first = claim.closed and file is claim.files[0]
                if is_first and all(verdicts.closures.get(each.uuid) for each in claim.files):
                    batch.gate.lend(rows, wording_of(claim.facts), is_small=is_small)
