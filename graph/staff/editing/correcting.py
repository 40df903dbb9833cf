"""Prepares a correction, or takes one back."""

import unicodedata
from collections import Counter
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import msgspec
from msgspec.structs import replace

from ....mappings.model.corrections import Overruling
from ....mappings.model.facts import ACCESS_CONDITIONS, IDENTIFIER, LEVEL, Fact, FactMaker
from ....mappings.model.records import Value
from ....mappings.rules.profile import Profile, Term
from ....mappings.rules.vocabulary import Vocabulary
from ....mappings.tree.merger import aside_of
from ....mappings.values.text import fold
from ....sources.errors import BadInput, LimitExceeded, NotFound
from ...access.effects import Correct
from ...access.gate.lending import Wording
from ...access.journal import REWORDED, Decided
from ...access.mask import WITHOUT_COPIES
from ...reading import files
from ...reading.reader import Reader
from ...results.things import Match
from ...store.addresses import former_addresses, present_address
from ...store.corrections import correction_rows
from ..decision_log import waiting
from ..targets import find_target
from .corrections import stated_facts

MAX_VALUES = 500
MAX_CHARACTERS = 100_000


class NewValue(NamedTuple):
    """One value of a correction, where its text alone does not say enough."""

    text: str
    #: None takes the language of the values that it overrules.
    language: str | None = None
    #: Whether it stands for an open value, in a term that also has closed ones.
    is_public: bool = False


def correctable_terms(profile: Profile) -> list[Term]:
    """All terms but the reference code and the level, which come from the place in the tree."""
    return [term for name, term in profile.terms.items() if name not in (IDENTIFIER, LEVEL)]


def term_named(profile: Profile, text: str) -> Term:
    """A term by its property, its IRI, or its label in either language."""
    wanted = fold(text.strip())
    for term in profile.terms.values():
        names = (term.property, Vocabulary("").expand(term.property), term.label, term.label_pt)
        if wanted in map(fold, names):
            if term.property in (IDENTIFIER, LEVEL):
                raise BadInput(
                    "{0} comes from the place in the tree; move the package or revise the "
                    "description instead",
                    term.property,
                )
            return term
    raise BadInput("{0} is no term of the profile; name one such as dcterms:title", text)


def thing_named(reader: Reader, text: str) -> Match:
    if (thing := find_target(reader, text)) is None:
        raise NotFound("there is no unit, package or file {0}", text)
    if thing.kind == "file" and files.locate(reader, thing.id)[1].use != "original":
        raise BadInput("{0} is not an original; only those are described", text)
    return thing


def correct(
    reader: Reader, text: str, term: str, values: Sequence[str | NewValue], reason: str
) -> Decided:
    thing, found = thing_named(reader, text), term_named(reader.mapping.profile, term)
    earlier = _present(reader, thing.id).get(found.property)
    described = stated_facts(reader, thing.kind, thing.id) or ()
    stated = [fact for fact in described if fact.property == found.property]
    package = name = ""
    if thing.kind == "file":
        record, file, _ = files.locate(reader, thing.id)
        package, name = record.uuid, file.name
    unit = _unit_of(reader, package or thing.id) or thing.id
    maker = FactMaker(reader.mapping, date.today().isoformat(), names=[unit])
    made = _overruling(maker, found, _tidied(values), stated, earlier)
    aside = aside_of(found.property, reader.mapping.profile)
    outranked = (replace(f, property=found.property) for f in described if f.property == aside)
    before = [*stated, *outranked, *(earlier.facts if earlier else ())]
    replaced = sorted(set(Wording.of(before).texts) - set(Wording.of(made.facts).texts))
    body = msgspec.json.encode(made)
    former = former_addresses(reader.ledger.db, thing.id)
    effect = Correct(
        thing.kind, thing.id, found.property, body, package, name, tuple(replaced), former
    )
    detail = f"{found.property}: {' | '.join(fact.text for fact in made.facts)}"
    texts, wordings = {fact.text for fact in made.facts}, reader.mapping.access_wordings
    closes = ()
    if found.property == ACCESS_CONDITIONS and not all(
        wordings.is_open(wordings.gist(text)) for text in texts
    ):
        closes = _with_its_files(thing.id)
    elif not texts.issuperset(fact.text for fact in before):
        closes = _without(found.property, thing.id)
    return Decided("correct", thing.id, effect, detail, reason, closes)


def _without(term: str, target: str) -> tuple[str]:
    """What the public loses until a term's new values are published."""
    return (f"{REWORDED}{term}:{target}",)


def _with_its_files(target: str) -> tuple[str]:
    """What it loses until conditions of access are, under which files may wait."""
    return (WITHOUT_COPIES + target,)


def _unit_of(reader: Reader, package: str) -> str:
    """The path of a unit in which a package has files; "" if there is none."""
    query = "SELECT path FROM holdings JOIN units ON units.id = unit WHERE package = ? LIMIT 1"
    return next((path for (path,) in reader.rows(query, package)), "")


def undo(reader: Reader, text: str, term: str, reason: str) -> Decided:
    """Prepares the undoing of a correction, even one whose thing or term has gone."""
    target = text if _present(reader, text) else thing_named(reader, text).id
    present = _present(reader, target)
    if term not in present:
        term = term_named(reader.mapping.profile, term).property
    if term not in present:
        raise BadInput("{0} of {1} has not been corrected", term, target)
    closes = _with_its_files(target) if term == ACCESS_CONDITIONS else _without(term, target)
    return Decided("undo-correct", target, Correct("", target, term), term, reason, closes)


def _present(reader: Reader, target: str) -> dict[str, Overruling]:
    """A thing's corrections by term, with those that are not yet published."""
    address = present_address(reader.ledger.db, target, reader.generation.state.step)
    rows = correction_rows(reader.ledger.db, address)
    found = {row.overruling.property: row.overruling for row in rows}
    for _, each in waiting(reader, Correct):
        if each.target == target:
            found.pop(each.term, None)
            if each.body:
                found[each.term] = msgspec.json.decode(each.body, type=Overruling)
    return found


def _tidied(values: Sequence[str | NewValue]) -> list[NewValue]:
    given = [NewValue(each) if isinstance(each, str) else each for each in values]
    if len(given) > MAX_VALUES or sum(len(each.text) for each in given) > MAX_CHARACTERS:
        raise LimitExceeded(
            "a correction holds up to {0} values and {1} characters", MAX_VALUES, MAX_CHARACTERS
        )
    texts = (unicodedata.normalize("NFC", e.text.replace("\r\n", "\n")).strip() for e in given)
    return [each._replace(text=text) for each, text in zip(given, texts, strict=True) if text]


def _overruling(
    maker: FactMaker,
    term: Term,
    values: list[NewValue],
    stated: list[Fact],
    earlier: Overruling | None,
) -> Overruling:
    """Builds a correction. Among closed values, only one that replaces an open value is open."""
    shown = earlier.over(stated) if earlier else []
    known = [*stated, *shown]
    public = {fact.text for fact in known if not fact.closed}
    secret = {fact.text for fact in stated if fact.closed} - public
    has_closed = bool(secret) or any(fact.closed for fact in shown)
    if earlier and any(fact.closed for fact in shown):
        secret.update(earlier.secret)
    closed = {fact.text for fact in known} - public
    facts: list[Fact] = []
    for value in values:
        is_open = value.text in public or (value.is_public and public and value.text not in closed)
        made = _facts(maker, term, value, known)
        facts += (replace(fact, closed=has_closed and not is_open) for fact in made)
    facts = list(dict.fromkeys(facts))
    # A source may break the rule itself, and correcting one of its values must be possible.
    most = Counter(fact.language for fact in stated)
    for language, count in Counter(fact.language for fact in facts).items():
        if not term.repeatable and count > max(1, most[language]):
            raise BadInput("{0} takes only one value in each language", term.property)
    return Overruling(
        term.property,
        tuple(facts),
        stated=tuple(fact.text for fact in stated),
        public=tuple(fact.text for fact in stated if not fact.closed),
        secret=tuple(sorted(secret)),
    )


def _facts(maker: FactMaker, term: Term, value: NewValue, known: list[Fact]) -> Sequence[Fact]:
    """The facts for a typed value. An old one keeps link and role; a new takes what all share."""
    for fact in known:
        if fact.text == value.text and value.language in (None, fact.language):
            return [fact]
    languages, kinds = {fact.language for fact in known}, {fact.kind for fact in known}
    usual = languages.pop() if len(languages) == 1 else ""
    typed = Value(
        f"rdf:{Vocabulary('').expand(term.property)}",
        value.text,
        language=usual if value.language is None else value.language,
        kind=kinds.pop() if len(kinds) == 1 else "",
    )
    return [replace(fact, property=term.property) for fact in maker.facts([typed])]
