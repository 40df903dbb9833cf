"""Derives stale sources, units and headings, and again whatever the gate then holds."""

from collections.abc import Callable, Iterable
from functools import lru_cache

from ....mappings.model.claims import Claim
from ....mappings.model.headings import GROUPS, Mention, life_of, preferred
from ....mappings.rdf.heading_triples import heading_triples
from ...access import upgrade
from ...access.closures import is_uuid
from ...access.gate.citations import citing
from ...access.gate.copies import hold_copies
from ...access.gate.holding import Arrival, Sources
from ...access.gate.passed import texts_of
from ...access.unpublishing import keep_former_ties, pass_marks_to_files
from ...reading.headings.addresses import store_tenures
from ...reading.headings.linking import all_links
from ...reading.headings.listing import sort_key
from ...reading.headings.spellings import linked_uris, spellings
from ...store.database import AMONG, insert_row, listed, transaction
from ...store.index import unpack_claim
from ...store.ledger import DESCRIPTION_KEY, PACKAGE_KEY
from ...store.search_index import PUBLIC, STAFF
from .batch import Batch
from .renumbering import remember_ties
from .sources import SourceStep
from .staleness import mark_stale
from .units.step import UnitStep

_UNIT = "unit:"
#: As in one enormous finding aid.
_MANY_UNITS = 50_000


def settle(batch: Batch, touched: Iterable[str], before_units: Callable[[], None]) -> None:
    """Derives until the gate holds no more. `touched` are the targets of changed closures."""
    gate, closures = batch.gate, batch.closures
    pass_marks_to_files(closures, batch.replaced or batch.index)
    keep_former_ties(closures, batch.replaced or batch.index)
    remember_ties(batch)
    mark_stale(batch, {*touched, *closures.commit()})
    sources, is_first = SourceStep(batch), True
    while is_first or batch.stale_keys or batch.stale_units:
        sources.run()
        if is_first and gate.trusts:
            upgrade.apply_unbound_lifts(closures)
            mark_stale(batch, closures.commit())
            sources.run()
        before_units()
        UnitStep(batch).run()
        batch.stale_keys |= citing(batch.index, gate.lending.save())
        sources.run()
        if gate.is_behind:
            # What it was shown may be out of date, so it judges after the next round.
            return
        gate.review(_sources_in(batch))
        hold_copies(closures, batch.index, batch.stamps, batch.twins)
        batch.stamps.clear()
        batch.twins.clear()
        mark_stale(batch, closures.commit())
        is_first = False


def _sources_in(batch: Batch) -> Sources:
    @lru_cache(maxsize=64)
    def texts_by_source(path: str) -> dict[str, set[str]]:
        rows = batch.index.execute("SELECT key, body FROM claim WHERE path = ?", (path,))
        return {key: _texts(unpack_claim(body)) for key, body in rows}

    def sources(arrival: Arrival) -> list[str]:
        if arrival.place.startswith(DESCRIPTION_KEY):
            return [arrival.place]
        if is_uuid(arrival.place):
            return [PACKAGE_KEY + arrival.place]
        said = texts_by_source(arrival.place)
        return [key for key, texts in said.items() if arrival.text in texts]

    return sources


def _texts(claim: Claim) -> set[str]:
    """A claim's texts, plus "" for the unit itself unless the claim is passive."""
    facts = set(claim.facts).union(*(file.facts for file in claim.files))
    texts = {text for fact in facts for text in texts_of(fact)} | {claim.identifier}
    return texts - {""} if claim.passive else texts | {""}


def derive_units_and_headings(batch: Batch, touched: set[str]) -> None:
    """Derives all that is stale. A unit's headings show only then, so a few are derived twice."""
    identities, loader = batch.blocks.identities, batch.blocks.loader
    batch.terms.identify = identities.heading_of
    identities.apply_links(all_links(batch.sources.db))

    def before_units() -> None:
        batch.stale_units |= _units(identities.settle(batch.ledger.db))
        if len(batch.stale_units) > _MANY_UNITS and batch.changed_keys:
            loader.make_room()
        loader.load_so_far()

    settle(batch, touched, before_units)
    if batch.gate.is_behind:
        return
    if mistaken := _units(identities.settle(batch.ledger.db)):
        batch.stale_units = mistaken
        UnitStep(batch).run()
        batch.closures.commit()
    names = set()
    stale, identities.stale = identities.stale, set()
    for address in sorted(stale):
        batch.give_way()
        mentions = spellings(batch.index, "mention", address)
        _derive(batch, address, mentions)
        names |= {
            (name, key)
            for each in mentions.values()
            if each.authorised and not each.closed
            for name in (each.name_address, each.heading)
            for key in each.link_keys
        }
    if (tenures := identities.new_tenures()) or names:
        with transaction(batch.ledger.db):
            store_tenures(batch.ledger.db, tenures)
            query = "INSERT OR IGNORE INTO heading_name (address, identifier) VALUES (?, ?)"
            batch.ledger.db.executemany(query, names)
    loader.load_last()
    batch.search.index_units(batch.give_way)


def _units(owners: set[str]) -> set[str]:
    return {owner.removeprefix(_UNIT) for owner in owners if owner.startswith(_UNIT)}


def _derive(batch: Batch, address: str, mentions: dict[bytes, Mention]) -> None:
    db, triples = batch.index, None
    shown = {body: each for body, each in mentions.items() if not each.closed}
    if mentions:
        public = linked_uris(db, shown.values())
        uris = {uri: uri not in public for uri in linked_uris(db, mentions.values())}
        query = f"UPDATE heading_link SET is_public = ? WHERE key {AMONG}"
        for is_public, some in ((False, mentions), (True, shown)) if uris else ():
            keys = listed(key for each in some.values() for key in each.link_keys)
            db.execute(query, (is_public, keys))
        triples = heading_triples(batch.terms, address, mentions.values(), uris)
    batch.blocks.put(f"heading:{address}", triples)
    db.execute("DELETE FROM heading WHERE address = ?", (address,))
    if address.partition("/")[0] in GROUPS:
        batch.search.put_heading(address, {PUBLIC: shown.values(), STAFF: mentions.values()})
        for for_staff, seen in ((False, shown), (True, mentions)):
            if seen:
                _enter(batch, address, seen, for_staff=for_staff)


def _enter(batch: Batch, address: str, seen: dict[bytes, Mention], *, for_staff: bool) -> None:
    best = preferred(seen.values(), address)
    typed = [each for each in seen.values() if each.kind]
    life = life_of(seen.values())
    years = life.years_beside(best.label) if life and life.authorised else ""
    insert_row(
        batch.index,
        "heading",
        address=address,
        for_staff=for_staff,
        kind=address.partition("/")[0],
        entity=preferred(typed).kind if typed else "",
        sort_key=f"{sort_key(best.label)} {years}".strip(),
        label=best.label,
        dates=years,
        closed=best.closed,
        preferred=next(body for body, each in seen.items() if each is best),
    )
