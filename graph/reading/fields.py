"""Groups the facts of a unit, file or package into the labelled fields that pages show."""

from collections import defaultdict
from collections.abc import Iterable
from functools import partial

from ...mappings.model.details import details_of
from ...mappings.model.facts import DATE, Fact
from ...mappings.model.headings import mention_in
from ...mappings.rules.labels import known_label, label_of, translated_word
from ...mappings.rules.vocabulary import COLUMN_PREFIX
from ...mappings.values.text import natural_key, slug
from ..results.things import Field, FieldValue
from .cross_references import followed
from .reader import Reader
from .unit_events import EventWording

_MODS = f"{COLUMN_PREFIX}mods_"


def fields_of(reader: Reader, facts: Iterable[Fact], inherited_from: str = "") -> list[Field]:
    """Groups facts into labelled fields, in the order of ISAD(G)."""
    values: defaultdict[str, list[FieldValue]] = defaultdict(list)
    events = EventWording(facts, reader.language, partial(heading_of, reader))
    for fact in events.facts:
        mention, worded = mention_in(fact), followed(reader, fact)
        values[fact.property].append(
            FieldValue(
                worded.text,
                fact.language,
                fact.closed,
                fact.link,
                heading=heading_of(reader, mention.heading) if mention else "",
                label=_label(reader, fact) if fact.label else "",
                details=_details(reader, fact),
                unmapped=fact.unmapped,
                references=worded.references,
            )
        )
        values[fact.property][-1] = events.worded(fact, values[fact.property][-1])
    fields = (Field(name, *_named(reader, name), values[name], inherited_from) for name in values)
    return in_isad_order(fields)


def in_isad_order(fields: Iterable[Field]) -> list[Field]:
    """Sorts fields by ISAD(G) element; those without one come last."""
    return sorted(fields, key=lambda field: (not field.isad, natural_key(field.isad)))


def _named(reader: Reader, name: str) -> tuple[str, str]:
    """A property's label and ISAD(G) element. Some of AtoM's columns have a label but no term."""
    profile, language = reader.mapping.profile, reader.language
    column = name not in profile.terms and known_label(f"atom:{name.removeprefix(COLUMN_PREFIX)}")
    if column:
        return column.text_in(language), column.isad
    term = profile.term(name)
    return term.label_in(language), term.isad


def heading_of(reader: Reader, written: str) -> str:
    """The address of the heading that a mention, which the audience may see, stands for."""
    # An excerpt has no headings to lead to.
    if reader.excerpt:
        return ""
    rows = reader.rows("SELECT heading FROM heading_identity WHERE written = ?", written)
    return rows[0][0] if rows else written


def _label(reader: Reader, fact: Fact) -> str:
    """The source's label, unless it only repeats the name of the field that it stands under."""
    term = reader.mapping.profile.term(fact.property)
    if slug(fact.label) in (slug(term.label), slug(term.label_pt)):
        return ""
    # MODS names a value by its element, as in `placeTerm`.
    if fact.property.startswith(_MODS):
        return label_of(fact.label).text_in(reader.language)
    return fact.label


def _details(reader: Reader, fact: Fact) -> tuple[tuple[str, str], ...]:
    language = reader.language
    return tuple(
        (
            label_of(each.name).text_in(language),
            translated_word(each.text, language) if fact.property == DATE else each.text,
        )
        for each in details_of(fact)
        if reader.staff or not each.is_technical
    )
