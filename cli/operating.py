"""The commands for whoever runs the machine: `health`, and `deploy`, which writes its files."""

import pwd
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote, urlsplit

import click

from .common import CHECK_FAILED, open_catalogue, say, write_out
from .listing import format_option, print_listing

_TEMPLATES = Path(__file__).parent / "data" / "deployment"
_USUAL_PORTS = {"http": 80, "https": 443}
# Neither systemd nor nginx has a way to quote these that holds in every directive.
_UNQUOTABLE = re.compile(r"""["'\\$\x00-\x1f\x7f]""")

_port = click.IntRange(1, 65535)
_path = click.Path(path_type=Path)


@click.command()
@format_option
def health(form: str) -> None:
    """Shows each check of the worker, the refresh, the stores and the disk.

    The exit code is 1 if one fails.
    """
    found = open_catalogue(publishes=False).health()
    print_listing(found.checks, ("name", "ok", "subject", "detail"), form)
    if found.status != "ok":
        raise click.exceptions.Exit(CHECK_FAILED)


class _Site(NamedTuple):
    """One address that nginx answers, and the port of the server behind it."""

    name: str
    scheme: str
    host: str
    port: int
    prefix: str
    upstream: int

    @property
    def authority(self) -> str:
        return self.host + ("" if self.port == _USUAL_PORTS[self.scheme] else f":{self.port}")

    @property
    def location(self) -> str:
        """The prefix as nginx matches it."""
        return unquote(self.prefix)


@click.command()
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
@click.option("--user", default="fondsgraph", show_default=True, help="Who the services run as.")
@click.option(
    "--staff-url",
    metavar="URL",
    help="Give staff an address of their own, and answer base_url with `serve --public-only`.",
)
@click.option(
    "--port", type=_port, default=8080, show_default=True, metavar="N", help="The server's port."
)
@click.option(
    "--public-port",
    type=_port,
    default=8081,
    show_default=True,
    metavar="N",
    help="The public-only server's.",
)
@click.option(
    "--backups",
    type=_path,
    default="/var/backups/fondsgraph",
    show_default=True,
    help="The folder for the nightly backups.",
)
@click.option(
    "--certificate",
    type=_path,
    default="/etc/ssl/certs/fondsgraph.pem",
    show_default=True,
    help="The TLS certificate, with its chain.",
)
@click.option(
    "--key",
    type=_path,
    default="/etc/ssl/private/fondsgraph.key",
    show_default=True,
    help="Its private key.",
)
@click.option("--force", is_flag=True, help="Replace files that differ.")
def deploy(folder: Path, staff_url: str | None, force: bool, **options: Any) -> None:
    """Writes systemd's units and nginx's configuration for this catalogue.

    FOLDER is laid out like /etc, and may be /etc itself. Nothing is started.
    """
    catalogue, user = open_catalogue(publishes=False), options["user"]
    if not (base_url := catalogue.settings.base_url):
        raise click.UsageError("the catalogue has no base_url; set it with `init --base-url`")
    if not re.fullmatch(r"[A-Za-z_][\w.-]*", user, re.ASCII):
        raise click.UsageError(f"{user!r} is not a user's name")
    if options["port"] == options["public_port"]:
        raise click.UsageError("--port and --public-port must differ")
    sites = [_site("fondsgraph", base_url, options["public_port" if staff_url else "port"])]
    if staff_url:
        sites.append(_site("fondsgraph-staff", staff_url, options["port"]))
        if "%" in staff_url:
            raise click.UsageError("--staff-url cannot have a % in its path")
        if sites[0].authority == sites[1].authority:
            raise click.UsageError("--staff-url needs another host or port than base_url")
    paths = {name: options[name] for name in ("backups", "certificate", "key")}
    paths |= {"catalogue": catalogue.folder, "python": Path(sys.executable)}
    values = options | {name: _quotable(path) for name, path in paths.items()}
    values["has_trusted_proxy"] = bool(catalogue.settings.trusted_proxy)
    files = {folder / name: text.encode() for name, text in _files(sites, values)}
    for path, content in files.items():
        if not force and path.exists() and path.read_bytes() != content:
            raise click.UsageError(f"{path} is there, and differs; give --force to replace it")
    for path, content in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        write_out([content], path)
        click.echo(path)
    for needed in (catalogue.folder, options["backups"]):
        if not _is_owned(needed, user):
            say(f"The services need {needed} to be a folder that belongs to the user {user}.")
    if any(site.scheme == "http" for site in sites):
        say("An address starts with http://, so passwords would travel in the clear.")
    units = f"fondsgraph {'fondsgraph-public ' * bool(staff_url)}fondsgraph-worker"
    say("With these in /etc, reload systemd and nginx, and run:")
    say(f"systemctl enable --now {units} fondsgraph-backup.timer fondsgraph-audit.timer")


def _site(name: str, url: str, upstream: int) -> _Site:
    from ..graph.settings import is_base_url

    with suppress(ValueError):
        parts = urlsplit(url)
        if is_base_url(url) and re.fullmatch(r"[\w.~/-]*", unquote(parts.path)):
            host = re.sub(r":\d+$", "", parts.netloc.lower())
            port = parts.port or _USUAL_PORTS[parts.scheme]
            return _Site(name, parts.scheme, host, port, parts.path.rstrip("/"), upstream)
    raise click.UsageError(f"{url!r} is not like https://archive.example/path")


def _quotable(path: Path) -> str:
    if _UNQUOTABLE.search(text := str(path.absolute())):
        raise click.UsageError(f"{text!r} has a quote, a backslash, a $ or a control character")
    return text


def _files(sites: list[_Site], values: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """Each file's path below /etc, and its text."""
    from jinja2 import Environment, FileSystemLoader, StrictUndefined

    from ..web.app import MAX_REQUEST_BYTES

    templates = Environment(
        loader=FileSystemLoader(_TEMPLATES),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    templates.globals |= values | {"sites": sites, "most_bytes": MAX_REQUEST_BYTES}
    # In a unit, % begins a specifier.
    templates.filters["unit"] = lambda text: text.replace("%", "%%")
    for name in templates.list_templates(filter_func=lambda each: "/" in each):
        for site in sites if "SITE" in name else sites[:1]:
            yield name.replace("SITE", site.name), templates.get_template(name).render(site=site)


def _is_owned(folder: Path, user: str) -> bool:
    try:
        return folder.stat().st_uid == pwd.getpwnam(user).pw_uid
    except (OSError, KeyError):
        return False
