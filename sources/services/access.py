"""A service's address, and the credentials and limits with which a catalogue calls it."""

import os
import re
import stat
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs, quote, urlsplit

from ..decoding import decode
from ..errors import BadInput, CatalogueError, Message, foreign

#: What lies between a Storage Service's address and the UUID of a package.
API = "/api/v2/file/"
#: What lies between an OAI-PMH endpoint's address and the one set that is harvested from it.
SET = "?set="
USER_VARIABLE = "FONDSGRAPH_STORAGE_USER"
KEY_VARIABLE = "FONDSGRAPH_STORAGE_KEY"
CREDENTIALS_FILE = "credentials.toml"
WHERE_CREDENTIALS_GO = Message(
    "set {0} and {1}, or put `user` and `key` in {2} in the catalogue folder",
    *(USER_VARIABLE, KEY_VARIABLE, CREDENTIALS_FILE),
)

_ADDRESS = re.compile(r"\s*(?![Ss]3://)[A-Za-z][A-Za-z0-9+.-]*://")
#: What people paste along with a service's address.
_ENDPOINT = re.compile(r"(/api(/v\d(/file)?)?|/packages|/(aips|aipfiles)(/_search)?)?/*$")
_OAI_ARGUMENTS = {"verb", "metadataPrefix", "set"}
_DEFAULT_PORTS = {"http": 80, "https": 443}


@dataclass(frozen=True)
class ServiceAccess:
    """One catalogue's settings for calling services: its folder, timeout and limits."""

    #: Holds the credentials file and the cache.
    folder: Path | None = None
    timeout: float = 120
    requests: int = 2
    cache_bytes: int = 0


_by_origin: dict[str, ServiceAccess] = {}


def register_access(origin: str, access: ServiceAccess) -> None:
    """Registers a service's settings in this process, so a location is enough to retrieve by."""
    _by_origin[origin] = access


def access_to(origin: str) -> ServiceAccess:
    return _by_origin.get(origin, ServiceAccess())


def is_address(text: str) -> bool:
    """Whether this is a service's address. One in S3 is not: it is read as a folder is."""
    return _ADDRESS.match(text) is not None


def is_in_service(location: str) -> bool:
    """Whether this is the location of a package in a Storage Service."""
    return is_address(location) and API in location


def origin_of(address: str) -> str:
    """Normalises a service's address. No error repeats the address, which may hold a key."""
    address, _, query = address.strip().partition("?")
    arguments = parse_qs(query, keep_blank_values=True)
    if "@" in address or arguments.keys() - _OAI_ARGUMENTS:
        raise BadInput(
            "give a service's address without a user, a key or a query; for a Storage Service, {0}",
            WHERE_CREDENTIALS_GO,
        )
    try:
        parts = urlsplit(address)
        host, port = parts.hostname or "", parts.port
        if parts.scheme not in _DEFAULT_PORTS or not re.fullmatch(r"[\w.:-]+", host):
            raise ValueError
    except ValueError:
        raise BadInput("a service's address looks like https://storage.example:8000") from None
    host = f"[{host}]" if ":" in host else host
    port = "" if port in (None, _DEFAULT_PORTS[parts.scheme]) else f":{port}"
    spec = quote(arguments.get("set", [""])[0], safe=":*", errors="replace")
    return f"{parts.scheme}://{host}{port}{_ENDPOINT.sub('', parts.path)}{spec and SET}{spec}"


def credentials(origin: str, folder: Path | None) -> str:
    """Finds `user:key` in the file's table for this service, the environment, or the file's top."""
    saved = _read_protected(folder / CREDENTIALS_FILE) if folder else {}
    environment = {"user": os.environ.get(USER_VARIABLE), "key": os.environ.get(KEY_VARIABLE)}
    for table in (*_tables_for(origin, saved), environment, saved):
        user, key = (str(table.get(name) or "").strip() for name in ("user", "key"))
        if user and key:
            if not f"{user}{key}".isprintable():
                raise CatalogueError("the Storage Service user or key holds a control character")
            return f"{user}:{key}"
    raise CatalogueError("{0} needs a user and an API key; {1}", origin, WHERE_CREDENTIALS_GO)


def oai_key(endpoint: str, folder: Path | None) -> str:
    """An endpoint's API key, or "". Only its own table counts: others may be strangers' servers."""
    tables = _tables_for(endpoint, _read_protected(folder / CREDENTIALS_FILE) if folder else {})
    return next((str(each["oai_key"]).strip() for each in tables if "oai_key" in each), "")


def _tables_for(origin: str, saved: dict[str, Any]) -> list[dict[str, Any]]:
    tables = ((at, each) for at, each in saved.items() if isinstance(each, dict) and is_address(at))
    return [table for address, table in tables if origin_of(address).partition(SET)[0] == origin]


def _read_protected(path: Path) -> dict[str, Any]:
    try:
        if path.stat().st_mode & (stat.S_IRWXG | stat.S_IRWXO):
            raise CatalogueError("others can read {0}; protect it with `chmod 600`", path)
        text = decode(path.read_bytes(), path.name).text
        return tomllib.loads("\n".join(text.replace("\N{NO-BREAK SPACE}", " ").splitlines()))
    except (FileNotFoundError, NotADirectoryError):
        return {}
    except OSError as error:
        raise CatalogueError("{0} cannot be read ({1})", path, foreign(error.strerror)) from None
    except BadInput:
        raise CatalogueError("{0} is not in UTF-8; save it so", path) from None
    except ValueError:
        # The parser's own message may quote the key.
        raise CatalogueError(
            '{0} should hold two lines, user = "…" and key = "…", with the quotes', path
        ) from None
