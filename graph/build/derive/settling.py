"""Derives sources and units, and again whatever the gate then holds, until it holds no more."""

from collections.abc import Callable, Iterable
from functools import lru_cache

from ....mappings.model.claims import Claim
from ...access import upgrade
from ...access.closures import is_uuid
from ...access.gate.citations import citing
from ...access.gate.copies import hold_copies
from ...access.gate.holding import Arrival, Sources
from ...access.gate.passed import texts_of
from ...store.index import unpack_claim
from ...store.ledger import DESCRIPTION_KEY, PACKAGE_KEY
from .batch import Batch
from .sources import SourceStep
from .staleness import mark_stale
from .units import UnitStep


def settle(batch: Batch, touched: Iterable[str], before_units: Callable[[], None]) -> None:
    """Derives until the gate holds no more. `touched` are the targets of changed closures."""
    gate, closures = batch.gate, batch.closures
    mark_stale(batch, touched)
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
        hold_copies(closures, batch.index, batch.stamps, trusts=gate.trusts)
        batch.stamps.clear()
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
