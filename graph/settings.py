"""The catalogue's settings: `settings.toml`, with `FONDSGRAPH_<NAME>` overriding each."""

import difflib
import os
import re
import tomllib
from datetime import UTC, date, datetime, timedelta, timezone
from pathlib import Path
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import msgspec
from msgspec import Meta
from msgspec.structs import asdict, replace

from ..mappings.rules.mapping import MappingConfig, read_overrides
from ..mappings.rules.vocabulary import LOCAL_BASE_URL
from ..sources.decoding import read_saved_text
from ..sources.errors import CatalogueError

SETTINGS_FILE = "settings.toml"

_DAY = 86_400
#: Where on Earth a day begins, and where it ends.
_FIRST_ZONE, _LAST_ZONE = timezone(timedelta(hours=14)), timezone(timedelta(hours=-12))
_LISTS = ("preservation_acts", "featured")
_EMAIL = re.compile(r"[^\s@<>,;]+@[^\s@<>,;]+")
_BASE_URL = re.compile(
    r"https?://([A-Za-z0-9_][A-Za-z0-9._-]*|\[[0-9A-Fa-f:.]+\])(:[0-9]{1,5})?(/[A-Za-z0-9._~%/-]*)?"
)


def _about(text: str, **bounds: float) -> Meta:
    return Meta(description=text, **bounds)  # type: ignore[arg-type]


class Settings(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """Each setting is declared here once; the manual's table is made from this class."""

    name: Annotated[str, _about("The archive's name, on every page and for its repository.")] = ""
    logo: Annotated[str, _about("An image file for the page header, in the catalogue folder.")] = ""
    language: Annotated[
        Literal["en", "pt-BR"],
        _about("The default language of pages and, after a `rebuild`, of thesauri and dates."),
    ] = "en"
    time_zone: Annotated[
        str, _about("The zone of times and embargoes. At a `rebuild`, it also tells the country.")
    ] = ""
    base_url: Annotated[
        str, _about("The site's public address, which starts every IRI. Changes at a `rebuild`.")
    ] = ""
    day_first: Annotated[
        bool | None, _about("Whether 01/07/1936 is in July. Changes at a `rebuild`.")
    ] = None
    preservation_acts: Annotated[
        tuple[str, ...],
        _about("PREMIS acts whose restriction closes nothing. Changes at a `rebuild`."),
    ] = MappingConfig().preservation_acts
    all_events: Annotated[
        bool,
        _about("Whether the graph holds every PREMIS event and agent. Changes at a `rebuild`."),
    ] = False
    public_previews: Annotated[
        bool,
        _about("Whether the public sees the first picture of each open image, without `show`."),
    ] = False
    cache_mb: Annotated[int, _about("The cap on extracted files and previews, in MB.", ge=1)] = 2048
    min_free_mb: Annotated[
        int,
        _about("The free space on the catalogue's disk below which health is `degraded`.", ge=0),
    ] = 1024
    trusted_proxy: Annotated[
        str,
        _about("The addresses or networks, with commas between, whose X-Forwarded headers count."),
    ] = ""
    licence: Annotated[str, _about("The IRI of the licence under which the data is published.")] = (
        ""
    )
    admin_email: Annotated[str, _about("The contact address that OAI-PMH gives.")] = ""
    query_timeout: Annotated[
        float, _about("Seconds that a visitor's query may take.", gt=0, le=_DAY)
    ] = 30
    query_memory_mb: Annotated[int, _about("Memory that a visitor's query may use.", ge=1)] = 1024
    query_result_mb: Annotated[float, _about("The size of a query's result, at most.", gt=0)] = 50
    query_length: Annotated[int, _about("Characters in a visitor's query, at most.", ge=1)] = 50_000
    query_workers: Annotated[int, _about("Visitors' queries that run at once.", ge=1, le=32)] = 2
    service_requests: Annotated[
        int, _about("Requests to a Storage Service or OAI-PMH endpoint at once.", ge=1, le=16)
    ] = 2
    service_timeout: Annotated[
        float,
        _about("Seconds to wait for a silent Storage Service, index or endpoint.", gt=0, le=_DAY),
    ] = 120
    store_query_url: Annotated[
        str, _about("The query endpoint of an external SPARQL store for the public graph.")
    ] = ""
    store_update_url: Annotated[
        str, _about("That store's update endpoint, if it is not the query endpoint.")
    ] = ""
    store_graph: Annotated[str, _about("The named graph that fondsgraph owns in that store.")] = (
        "urn:fondsgraph:public"
    )
    store_user: Annotated[
        str, _about("The user for that store. The password is `FONDSGRAPH_STORE_PASSWORD`.")
    ] = ""
    public_full_size: Annotated[
        bool, _about("Whether the public's pictures may be more than 3,200 pixels a side.")
    ] = False
    decode_timeout: Annotated[
        float, _about("Seconds that one picture or text may take to decode.", gt=0, le=_DAY)
    ] = 120
    decode_memory_mb: Annotated[
        int, _about("Memory that decoding one picture or text may use.", ge=256)
    ] = 2048
    introduction_en: Annotated[
        str, _about("The front page's introduction in English. A blank line ends a paragraph.")
    ] = ""
    introduction_pt: Annotated[str, _about("The same in Portuguese.")] = ""
    featured: Annotated[
        tuple[str, ...], _about("The units whose pictures come first on the front page.")
    ] = ()
    contact_email: Annotated[
        str, _about("Where readers ask for documents, if that is not `admin_email`.")
    ] = ""
    contact_en: Annotated[
        str, _about("How to visit or ask, in English: the address, telephone and opening hours.")
    ] = ""
    contact_pt: Annotated[str, _about("The same in Portuguese.")] = ""
    repository: Annotated[
        str, _about("The archive's own code, as in `BR XXAMVS`, if the catalogue has others too.")
    ] = ""
    oidc_issuer: Annotated[str, _about("The OpenID Connect provider, for single sign-on.")] = ""
    oidc_client_id: Annotated[
        str, _about("The site's id there. The secret is `FONDSGRAPH_OIDC_CLIENT_SECRET`.")
    ] = ""
    oidc_roles: Annotated[
        dict[str, str], _about("The role that each value of the claim gives. Others give none.")
    ] = {}
    oidc_roles_claim: Annotated[str, _about("That claim. A dot leads into an object.")] = "groups"
    oidc_scopes: Annotated[str, _about("The scopes that are asked for, with spaces between.")] = (
        "openid profile email"
    )
    address_days: Annotated[
        int, _about("Days for which the security log keeps a network address.", ge=0, le=36_500)
    ] = 90

    def __hash__(self) -> int:
        return hash(msgspec.json.encode(self, order="sorted"))

    @property
    def zone(self) -> ZoneInfo:
        """Internal: the zone in which times are shown."""
        return ZoneInfo(self.time_zone or "UTC")

    def today(self) -> date:
        """The first day that has not ended; with no `time_zone`, not ended everywhere."""
        return datetime.now(self.zone if self.time_zone else _LAST_ZONE).date()

    def last_day_begun(self) -> date:
        """Internal: today; with no `time_zone`, the last day that has begun anywhere."""
        now = datetime.now(UTC)
        lead = now.astimezone(_FIRST_ZONE).date() - now.astimezone(_LAST_ZONE).date()
        return self.today() if self.time_zone else self.today() + lead

    def shown_day(self) -> date:
        """Internal: today as pages show it."""
        return datetime.now(self.zone).date()

    def mapping_config(self, folder: Path) -> MappingConfig:
        """Internal: what a rebuild of the catalogue in `folder` would derive it with."""
        overrides = read_overrides(folder / "mappings")
        base_url = self.base_url.rstrip("/")
        return MappingConfig(
            *(base_url, self.day_first, self.all_events, self.preservation_acts, overrides),
            language=self.language,
            country=_country_of(self.time_zone) or self.language.partition("-")[2],
        )


def _country_of(zone: str) -> str:
    """A time zone's country; "" for UTC and its like, which CLDR puts in `001` or `ZZ`."""
    if not zone:
        return ""
    from babel.core import get_global

    countries = get_global("zone_territories")
    country = countries.get(zone) or countries.get(get_global("zone_aliases").get(zone, ""), "")
    return "" if country in ("001", "ZZ") else country


class _FormerSettings(Settings, frozen=True):
    def mapping_config(self, folder: Path) -> MappingConfig:
        config = super().mapping_config(folder)
        return replace(config, language="", country="", has_former_defaults=True)


def with_former_defaults(settings: Settings) -> Settings:
    """The settings for a catalogue that began in format 1 or 2, whose defaults were Brazil's."""
    return replace(
        _FormerSettings(**asdict(settings)),
        base_url=settings.base_url or LOCAL_BASE_URL,
        time_zone=settings.time_zone or "America/Sao_Paulo",
        day_first=settings.day_first is not False,
    )


def read_settings(folder: Path) -> Settings:
    path, overriding = folder / SETTINGS_FILE, {}
    for name in Settings.__struct_fields__:
        if (text := os.environ.get(f"FONDSGRAPH_{name.upper()}")) is not None:
            items = [each.strip() for each in text.split(",") if each.strip()]
            overriding[name] = items if name in _LISTS else text
    if (text := overriding.get("oidc_roles")) is not None:
        pairs = (each.rpartition("=") for each in text.split(",") if each.strip())
        overriding["oidc_roles"] = {value.strip(): role.strip() for value, _, role in pairs}
    return checked_settings(stated_settings(path) | overriding, path)


def stated_settings(path: Path) -> dict[str, Any]:
    """What a settings file says, unchecked."""
    try:
        return tomllib.loads(read_saved_text(path)) if path.is_file() else {}
    except tomllib.TOMLDecodeError as error:
        raise CatalogueError(f"{path}: {error}") from None


def checked_settings(values: dict[str, Any], path: Path) -> Settings:
    names = Settings.__struct_fields__
    for name in values.keys() - set(names):
        hint = "".join(f"; did you mean {n}?" for n in difflib.get_close_matches(name, names, 1))
        raise CatalogueError(f"{path}: there is no setting {name}{hint}")
    try:
        return _checked(msgspec.convert(values, Settings, strict=False))
    except msgspec.ValidationError as error:
        problem = re.sub(r"(.*) - at `\$\.(\w+).*`", r"\2: \1", str(error))
        raise CatalogueError(f"bad setting {problem}") from None


def is_base_url(text: str) -> bool:
    return _BASE_URL.fullmatch(text) is not None


def _checked(settings: Settings) -> Settings:
    if settings.base_url and not is_base_url(settings.base_url):
        raise CatalogueError(
            f"bad setting base_url: {settings.base_url!r} is not like https://archive.example/path"
        )
    if settings.contact_email and not _EMAIL.fullmatch(settings.contact_email):
        raise CatalogueError(
            f"bad setting contact_email: {settings.contact_email!r} is not an email address"
        )
    try:
        ZoneInfo(settings.time_zone or "UTC")
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise CatalogueError(
            f"bad setting time_zone: {settings.time_zone!r} is not a zone like Europe/Lisbon"
        ) from None
    return settings
