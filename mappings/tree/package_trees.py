"""Finds the place of a package that describes its own unit and names its parent, as RODA's do."""

from collections.abc import Callable
from collections.abc import Mapping as Lookup
from dataclasses import dataclass, field

from msgspec.structs import replace

from ..model.records import Component, PackageRecord
from ..rules.mapping import Mapping
from ..values.paths import UNPLACED, is_within
from ..values.tokens import tokens
from .addresses import Address, Addresser, Outline

#: Gives a package's address. It is told those that its identifiers and title offer, which another
#: source may have given to the same unit, and then those that may be given anew; the best first.
Settle = Callable[[PackageRecord, list[str], list[str]], str]


@dataclass(frozen=True)
class Ancestry:
    """The packages above one that names its parent."""

    #: Those that have arrived, nearest first.
    ancestors: tuple[PackageRecord, ...] = ()
    #: The packages, among it and them, whose identifier a sibling also has.
    namesakes: frozenset[str] = field(default_factory=frozenset)


def package_outline(
    record: PackageRecord,
    ancestry: Ancestry,
    mapping: Mapping,
    placements: Lookup[str, str],
    settle: Settle = lambda _record, _offers, paths: paths[0],
) -> Outline:
    """The tree that a package states. `placements` has the unit that staff chose, by its UUID."""
    address, closed, closed_at = None, "", ""
    for package in (*reversed(ancestry.ancestors), record):
        is_namesake = package.uuid in ancestry.namesakes
        address = _top(package, address, mapping, placements, settle, is_namesake=is_namesake)
        if reason := package.closed or package.components[0].closed:
            closed, closed_at = reason, address.path
    components = record.components
    # A reference code may lead out from under a closed ancestor.
    if address and closed and (record.closed or not is_within(address.path, closed_at)):
        components = (replace(components[0], closed=closed), *components[1:])
    return Outline(components, record.name, record.own_id, top=address)


def _top(
    record: PackageRecord,
    above: Address | None,
    mapping: Mapping,
    placements: Lookup[str, str],
    settle: Settle,
    *,
    is_namesake: bool,
) -> Address:
    """Where a package's top component stands, given where its parent's does."""
    if chosen := placements.get(record.uuid):
        # A package that describes itself becomes a child of the unit it was put under.
        code = mapping.codes.read(chosen)
        above = Address(code.path if code else chosen, coded=code is not None)
    top = replace(record.components[0], own_id=record.own_id or record.uuid)
    if is_namesake or (chosen and mapping.codes.read(top.identifier)):
        top = replace(top, identifier="")
    addresser = Addresser(mapping, Outline((top,), record.name, top.own_id))
    offer = addresser.from_identifier(top, above)
    if offer and offer.coded:
        return offer._replace(identifier=top.identifier)
    if above:
        options = {}
        if offer:
            options[offer.path] = offer.path == top.path or addresser.may_give(0, offer, above)
        options.setdefault(addresser.from_own_id(top, above), addresser.may_give_own_id(0))
        options[f"{above.path}/{record.uuid}"] = True
    elif record.parent_id or not (top.identifier or top.values):
        options = {f"{UNPLACED}/{record.uuid}": True}
    else:
        # Unrelated packages may well share a top identifier; their own ids differ.
        options = _as_a_tree(replace(top, identifier=""), record.name, mapping)
    offers = list(filter(None, options))
    paths = [path for path in offers if options[path]]
    return Address(settle(record, offers, paths), identifier=top.identifier)


def _as_a_tree(top: Component, name: str, mapping: Mapping) -> dict[str, bool]:
    """The addresses of a package without a parent, each with whether it may be given anew."""
    addresser = Addresser(mapping, Outline((top,), name, top.own_id))
    offer = addresser.from_identifier(top, None) or Address("")
    if offer.coded or offer.path == top.path or addresser.may_give(0, offer, None):
        return {offer.path: True}
    return {offer.path: False, next(tokens((offer.path,))): True}
