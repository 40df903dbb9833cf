"""Fits a unit into what AtoM can hold, for the two writers of `export --for atom`.

AtoM has one text for each field and no way to close a single value. So repeated values are joined,
closed values are left out, and whatever has no field becomes a general note under its label.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from msgspec.structs import replace

from ..model.facts import (
    ACTORS,
    BIOGRAPHY,
    CONTRIBUTOR,
    DATE,
    DIGITAL_OBJECT,
    LANGUAGE,
    NOTE,
    TITLE,
    Fact,
)
from ..model.headings import PLACE
from ..model.unit_events import UnitEvent
from ..readers.atom.columns import CODES, LISTS
from ..readers.common.terms import PATH_LABEL, web_address
from ..rules.profile import Profile
from ..values.paths import parent_of
from ..values.text import fold
from .atom import event_types, language_code, nearest_culture, template_column
from .atom_events import atom_events, in_words, is_only_history
from .units import ExportedUnit

ACCESS_POINTS = (
    *("subjectAccessPoints", "placeAccessPoints", "nameAccessPoints", "genreAccessPoints"),
)
_OTHER_TITLE = "dcterms:alternative"
_NEVER_TRANSLATED = {"repository", "descriptionStatus", "levelOfDetail", "languageNote"}


@dataclass
class AtomDescription:
    """One unit as AtoM will have it. Columns are named as in AtoM's CSV template."""

    unit: ExportedUnit
    culture: str
    #: The paragraphs of each text column, by culture.
    texts: defaultdict[str, defaultdict[str, list[str]]] = field(
        default_factory=lambda: defaultdict(lambda: defaultdict(list))
    )
    #: The values of columns that take several: notes, and codes of languages and scripts.
    lists: defaultdict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    #: Access points, by column.
    facts: defaultdict[str, list[Fact]] = field(default_factory=lambda: defaultdict(list))
    events: list[UnitEvent] = field(default_factory=list)
    #: Those of no event. They are notes too, with their roles. As access points they'd be subjects.
    contributors: list[Fact] = field(default_factory=list)
    #: Each label with its identifier.
    other_identifiers: list[tuple[str, str]] = field(default_factory=list)
    #: What the profile calls each column that is used.
    labels: dict[str, str] = field(default_factory=dict)
    #: An address from which AtoM will fetch a digital object.
    digital_object: str = ""

    @property
    def identifier(self) -> str:
        """The unit's own part of its reference code; AtoM puts its ancestors' parts before it."""
        unit = self.unit
        return unit.code if unit.identifier.endswith(unit.code) else unit.identifier


class AtomFitter:
    """Makes `AtomDescription`s, and notes what it had to leave out or assume."""

    def __init__(self, profile: Profile, language: str) -> None:
        """`language` is that of descriptions which do not state theirs."""
        self._profile = profile
        self._default_culture = nearest_culture(language)
        self.closed_values = 0
        #: The default culture, once a description has been given it.
        self.assumed_culture = ""

    def descriptions(self, units: Iterable[ExportedUnit]) -> Iterator[AtomDescription]:
        """Yields each unit fitted to AtoM. One that states no language takes its parent's."""
        above: list[AtomDescription] = []
        for unit in units:
            while above and above[-1].unit.path != parent_of(unit.path):
                above.pop()
            inherited = above[-1].culture if above else ""
            above.append(self._description(unit, inherited))
            yield above[-1]

    def _description(self, unit: ExportedUnit, inherited: str) -> AtomDescription:
        facts = [fact for fact in unit.facts if not fact.closed]
        self.closed_values += len(unit.facts) - len(facts) + sum(f.closed for f in unit.files)
        titles = [fact for fact in facts if fact.property == TITLE]
        stated = titles[0].language if titles else ""
        if unit.language:
            # A header names no region, so the archive's own is meant.
            is_default = self._default_culture.partition("_")[0] == unit.language
            inherited = self._default_culture if is_default else unit.language
        if not (culture := nearest_culture(stated) or inherited):
            culture = self.assumed_culture = self._default_culture
        made = AtomDescription(unit, culture)
        made.other_identifiers.append((PATH_LABEL, unit.path))
        if unit.identifier != made.identifier:
            label = self._label("dcterms:identifier", made)
            made.other_identifiers.append((label, unit.identifier))
        placed = self._place_events(facts, made)
        for fact in (each for each in facts if each not in placed):
            self._place(fact, made)
        if files := [f"{file.name}: {file.address}" for file in unit.files if not file.closed]:
            # These are pages of ours, which AtoM would fetch and take for the files themselves.
            self._note(Fact(DIGITAL_OBJECT, "\n".join(["", *files])), made)
        return made

    def _place(self, fact: Fact, made: AtomDescription) -> None:
        is_other_title = fact.property == _OTHER_TITLE
        column = "alternateTitle" if is_other_title else template_column(self._profile, fact)
        made.labels[column] = self._label(fact.property, made)
        if fact.property == CONTRIBUTOR and not made.unit.closed:
            made.contributors.append(fact)
        if fact.property == DIGITAL_OBJECT:
            self._place_object(fact, made)
        elif column in CODES:
            self._place_code(fact, column, made)
        elif not column or fact.property == BIOGRAPHY or _is_shared(column, made):
            self._note(fact, made)
        elif column in ACCESS_POINTS:
            made.facts[column].append(fact)
            if _details(fact):
                self._note(fact, made)
        elif column == "alternativeIdentifiers":
            label = fact.label or self._label(fact.property, made)
            made.other_identifiers.append((label, _with_details(fact)))
        elif column in LISTS:
            made.lists[column].append(self._labelled(fact, made))
        else:
            self._place_text(fact, column, made)

    def _place_text(self, fact: Fact, column: str, made: AtomDescription) -> None:
        is_translated = fact.language and column not in _NEVER_TRANSLATED
        texts = made.texts[nearest_culture(fact.language) if is_translated else made.culture]
        if column == "title":
            texts["alternateTitle" if texts["title"] else column].append(fact.text)
            if _details(fact):
                self._note(fact, made)
        elif column != "repository":
            texts[column].append(self._labelled(fact, made))
        elif texts[column] or made.unit.holder not in ("", fact.text):
            self._note(fact, made)
        else:
            texts[column].append(fact.text)

    def _place_object(self, fact: Fact, made: AtomDescription) -> None:
        """Sets the one digital object, or adds a note. AtoM would serve it even for a Draft."""
        is_taken = web_address(fact.text) and not (made.digital_object or made.unit.closed)
        if is_taken:
            made.digital_object = fact.text
        if not is_taken or fact.label or _details(fact):
            self._note(fact, made)

    def _place_code(self, fact: Fact, column: str, made: AtomDescription) -> None:
        code = fact.text if column.startswith("script") else language_code(fact)
        if not code:
            self._note(fact, made)
        elif code not in made.lists[column]:
            made.lists[column].append(code)

    def _place_events(self, facts: list[Fact], made: AtomDescription) -> set[Fact]:
        """Adds the events, and returns the facts that need no other place."""
        placed: set[Fact] = set()
        for event in (each for each in atom_events(facts) if not is_only_history(each)):
            kept = [*event.under(DATE, *ACTORS, BIOGRAPHY, NOTE), *event.under(PLACE)[:1]]
            placed.update(kept)
            for fact in (each for each in kept if each.property != BIOGRAPHY and _details(each)):
                self._note(fact, made)
            event = UnitEvent(tuple(self._as_in_event(fact, made) for fact in kept))
            if made.unit.closed and event.facts != (event.date,):
                # Its actor and place would be public, as for `_is_shared`.
                (name,) = event_types([event], made.culture)
                made.lists["generalNote"].append(in_words(event, name))
                event = UnitEvent(tuple(event.under(DATE)))
            made.events += [event] if event.facts else []
        return placed

    def _as_in_event(self, fact: Fact, made: AtomDescription) -> Fact:
        is_history = fact.property == BIOGRAPHY
        return replace(fact, text=self._labelled(fact, made)) if is_history else fact

    def _note(self, fact: Fact, made: AtomDescription) -> None:
        label = self._label(fact.property, made)
        made.lists["generalNote"].append(f"{label}: {self._labelled(fact, made)}")

    def _labelled(self, fact: Fact, made: AtomDescription) -> str:
        """The text under the source's own heading, unless that only repeats the field's name."""
        label, text = fact.label.rstrip(": "), _with_details(fact)
        is_telling = label and fold(label) != fold(self._label(fact.property, made))
        return f"{label}: {text}" if is_telling else text

    def _label(self, name: str, made: AtomDescription) -> str:
        return self._profile.term(name).label_in(made.culture)


def _is_shared(column: str, made: AtomDescription) -> bool:
    """Whether a Draft's value would be in an authority record or a taxonomy, which are public."""
    return made.unit.closed and column in ACCESS_POINTS


def _details(fact: Fact) -> list[str]:
    """A fact's qualifiers that AtoM has no field for, such as its role, link or calendar."""
    number = fact.authority and f"{fact.vocabulary} {fact.authority}".strip()
    link = "" if fact.property == LANGUAGE else fact.link
    others = (f"{name}: {text}" for name, text in fact.attributes)
    return list(filter(None, (fact.role, number, link, fact.era, fact.calendar, *others)))


def _with_details(fact: Fact) -> str:
    details = _details(fact)
    return f"{fact.text} ({'; '.join(details)})" if details else fact.text
