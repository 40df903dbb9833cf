"""Everything that decides how records become triples, and which of their fields are public."""

import tomllib
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import Literal

from msgspec import Struct

from ...sources.decoding import read_saved_text
from .codes import Codes
from .conventions import AccessWordings, Conventions, read_conventions
from .profile import PARTS, Profile, field_key
from .vocabulary import COLUMN_PREFIX, LOCAL_BASE_URL, PREFIXES, Vocabulary

#: The mapping files and other tables that come with fondsgraph.
DATA = Path(__file__).parent / "data"

_MAPPING_FILES = ("profile.csv", "crosswalk.csv", "conventions.toml")

#: What a value describes. A package, a folder and a file have the fields of a unit.
Subject = Literal["unit", "authority", "repository"]

_NAMESPACES = {"dc": PREFIXES["dcterms"], "ead": PREFIXES["ead"], "skos": PREFIXES["skos"]}


class MappingConfig(Struct, frozen=True):
    """The settings and mapping files a catalogue was derived with. They change at a rebuild."""

    base_url: str = ""
    day_first: bool | None = None
    all_events: bool = False
    preservation_acts: tuple[str, ...] = ("delete", "migrate", "modify", "replicate")
    #: The name and text of each mapping file in the catalogue folder.
    overrides: tuple[tuple[str, str], ...] = ()
    #: The archive's own.
    language: str = ""
    #: Where the settings put the archive, as in `BR`; "" if they do not tell.
    country: str = ""
    #: Whether the catalogue began in format 1 or 2, and so keeps `former_conventions.toml`.
    has_former_defaults: bool = False


class Mapping:
    """The profile, conventions and vocabulary of a `MappingConfig`, loaded and ready for use."""

    def __init__(self, config: MappingConfig | None = None) -> None:
        self.config = config = config or MappingConfig()
        self.vocabulary = Vocabulary(config.base_url or LOCAL_BASE_URL)
        self.profile = Profile(self.texts("profile.csv"), self.texts("crosswalk.csv"))
        self.conventions = read_conventions(self.texts("conventions.toml"))
        self.codes = Codes(self.conventions)
        self.public_fields = PublicFields(self.profile, self.conventions)

    @cached_property
    def access_wordings(self) -> AccessWordings:
        return AccessWordings(self.conventions.access)

    def texts(self, name: str) -> list[str]:
        """Our own mapping file of that name, then the archive's."""
        has_former = name == "conventions.toml" and self.config.has_former_defaults
        ours = [name, "former_conventions.toml"] if has_former else [name]
        defaults = [(DATA / each).read_text(encoding="utf-8") for each in ours]
        return [*defaults, *(text for each, text in self.config.overrides if each == name)]


#: The `Mapping` of a config, loaded once however many views and publications ask for it.
mapping_for = lru_cache(maxsize=4)(Mapping)


def read_overrides(folder: Path) -> tuple[tuple[str, str], ...]:
    return tuple(
        (name, read_saved_text(folder / name))
        for name in _MAPPING_FILES
        if (folder / name).exists()
    )


class PublicFields:
    """The fields that the public may read, because a mapping or a standard names them."""

    def __init__(self, profile: Profile, conventions: Conventions) -> None:
        self._profile = profile
        self._conventions = conventions
        self._properties = {*profile.terms, *profile.crosswalk.values()}
        self._predicates = {f"rdf:{Vocabulary('').expand(name)}" for name in self._properties}

    def names(self, field: str, subject: Subject = "unit", *, is_typed: bool = False) -> bool:
        """Whether a field is one of them.

        `is_typed` says that it is a package's or a table's, and so was not written by our exports.
        """
        if self._is_mapped(field) or field_key(_in_its_standard(field)) in _standard(subject):
            return True
        source, _, name = field.partition(":")
        if source != "column" or subject != "unit":
            return False
        part, _, rest = name.partition("_")
        if not is_typed:
            return self._is_exported(name)
        # Readers name these two, whereas `folder_title` in a package was typed by someone.
        return part in ("component", "representation") and self._is_bare_name(rest)

    def _is_mapped(self, field: str) -> bool:
        profile = self._profile
        return (
            profile.maps(field)
            or profile.maps(_in_its_standard(field))
            or field in self._predicates
            or bool(self._conventions.role_of(field))
            or (field.startswith("column:") and profile.property_of(field) in self._properties)
        )

    def _is_exported(self, name: str) -> bool:
        """Whether a column is one in which our exports carry a public value that has no term."""
        part, _, rest = name.partition("_")
        if part in PARTS:
            return self._is_bare_name(rest) or self._is_exported(rest)
        return field_key(f"column:{name}") in self._standard_columns

    def _is_bare_name(self, name: str) -> bool:
        """Whether a name after a part's word is a public field's, less its format, or a label."""
        return field_key(f"column:{name}") in self._bare_names or self.names(
            f"column:{name}", is_typed=True
        )

    @cached_property
    def _standard_columns(self) -> set[str]:
        names = map(self._profile.property_of, _standard("unit").values())
        columns = (name for name in names if name.startswith(COLUMN_PREFIX))
        return {field_key(f"column:{name.removeprefix(COLUMN_PREFIX)}") for name in columns}

    @cached_property
    def _bare_names(self) -> set[str]:
        profile = self._profile
        fields = (*profile.crosswalk, *_standard("unit").values())
        names = {field.partition(":")[2] for field in fields}
        names.update(map(profile.label_name, {*profile.terms, *map(profile.property_of, fields)}))
        return {field_key(f"column:{name}") for name in names}


def _in_its_standard(field: str) -> str:
    """`dc:abstract` for the predicate `dcterms:abstract`; any other field as it is."""
    for source, namespace in _NAMESPACES.items() if field.startswith("rdf:") else ():
        if (name := field.removeprefix(f"rdf:{namespace}")) != field:
            return f"{source}:{name.removesuffix('.html')}"
    return field


@cache
def _standard(subject: Subject) -> dict[str, str]:
    """The standards' public fields, by their keys."""
    text = (DATA / "standard_fields.toml").read_text(encoding="utf-8")
    sources = tomllib.loads(text)[subject].items()
    fields = (f"{source}:{name}" for source, names in sources for name in names.split())
    inherited = _standard("authority") if subject == "repository" else {}
    return inherited | {field_key(field): field for field in fields}
