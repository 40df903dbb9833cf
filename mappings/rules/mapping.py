"""Everything that decides how records become triples."""

from functools import cached_property
from pathlib import Path

from msgspec import Struct

from ...sources.decoding import read_saved_text
from .codes import Codes
from .conventions import AccessWordings, read_conventions
from .profile import Profile
from .public_fields import PublicFields
from .vocabulary import Vocabulary

#: The mapping files and other tables that come with fondsgraph.
DATA = Path(__file__).parent / "data"

_MAPPING_FILES = ("profile.csv", "crosswalk.csv", "conventions.toml")


class MappingConfig(Struct, frozen=True):
    """The settings and mapping files a catalogue was derived with. They change at a rebuild."""

    base_url: str = "http://localhost:8080"
    day_first: bool = True
    all_events: bool = False
    preservation_acts: tuple[str, ...] = ("delete", "migrate", "modify", "replicate")
    #: The name and text of each mapping file in the catalogue folder.
    overrides: tuple[tuple[str, str], ...] = ()


class Mapping:
    """The profile, conventions and vocabulary of a `MappingConfig`, loaded and ready for use."""

    def __init__(self, config: MappingConfig | None = None) -> None:
        self.config = config = config or MappingConfig()
        self.vocabulary = Vocabulary(config.base_url)
        self.profile = Profile(self.texts("profile.csv"), self.texts("crosswalk.csv"))
        self.conventions = read_conventions(self.texts("conventions.toml"))
        self.codes = Codes(self.conventions)
        self.public_fields = PublicFields(self.profile, self.conventions)

    @cached_property
    def access_wordings(self) -> AccessWordings:
        return AccessWordings(self.conventions.access)

    def texts(self, name: str) -> list[str]:
        """Our own mapping file of that name, then the archive's."""
        default = (DATA / name).read_text(encoding="utf-8")
        return [default, *(text for each, text in self.config.overrides if each == name)]


def read_overrides(folder: Path) -> tuple[tuple[str, str], ...]:
    return tuple(
        (name, read_saved_text(folder / name))
        for name in _MAPPING_FILES
        if (folder / name).exists()
    )
