"""Says whether a source puts the day first, where its own dates do not show it."""

from collections.abc import Iterable, Iterator
from functools import cache, partial

from ..rules.mapping import Mapping
from ..values.languages import language_iri, named_languages
from .records import PackageRecord, Record, Value

#: The fields that name the language of the description, which need not be that of the records.
_LANGUAGE_FIELDS = ("ead:langusage", "atom:languageOfDescription")
_IDENTIFIER = "dcterms:identifier"


def day_first(mapping: Mapping, values: Iterable[Value], names: Iterable[str]) -> bool | None:
    """The setting; else True if a code or a language implies it; else None.

    `names` are the source's texts that may be reference codes, besides those among its `values`.
    """
    if mapping.config.day_first is not None:
        return mapping.config.day_first
    codes = mapping.codes
    if mapping.config.language not in ("", "en") or any(map(codes.implies_day_first, names)):
        return True
    tags, named = set(), set()
    may_be_code = cache(partial(_may_be_code, mapping))
    for value in values:
        tags.add(value.language)
        if value.field in _LANGUAGE_FIELDS:
            tags.add(value.normal)
            tags.update(code for name, code in value.attributes if name.endswith("langcode"))
            named.update(named_languages(value.text).names)
        elif may_be_code(value.field) and codes.implies_day_first(value.text):
            return True
    languages = {*named, *map(language_iri, tags)} - {""}
    return True if languages and language_iri("en") not in languages else None


def names_in(record: Record) -> Iterator[str]:
    """All that may be a reference code in a record, besides its values."""
    if isinstance(record, PackageRecord):
        yield record.name
        yield from (file.name for file in record.files)
    for component in record.components:
        yield from filter(None, (component.repository_code, component.identifier))


def _may_be_code(mapping: Mapping, field: str) -> bool:
    is_repository = mapping.conventions.role_of(field) == "repository"
    return is_repository or mapping.profile.property_of(field) == _IDENTIFIER
