"""The command that gives a catalogue the settings for which no default would be right."""

import difflib
import json
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit
from zoneinfo import available_timezones

import click

from .. import graph
from .common import catalogue_folder, harmless, open_catalogue, say

_DAY_FIRST = {"day-first": True, "month-first": False}
_LANGUAGES = {"en": "en", "pt": "pt-BR", "pt-br": "pt-BR"}
_WHILE_UNSET = {
    "base_url": "With no base_url, the site answers only this machine (`init --base-url`).",
    "time_zone": "With no time_zone, times are in UTC, and an embargo's day lasts for as long as it"
    " is that day anywhere (`init --time-zone`).",
    "day_first": "With no day_first, 01/07/1936 covers both January and July where its source does"
    " not tell (`init --dates`).",
}


def _name(text: str) -> str:
    if not (name := " ".join(harmless(text).split())):
        raise click.BadParameter("it is empty")
    return name


def _base_url(text: str) -> str:
    from ..graph.settings import is_base_url

    if not is_base_url(text):
        raise click.BadParameter(f"{text!r} is not like https://archive.example/path")
    return text.rstrip("/")


def _time_zone(text: str) -> str:
    # `localtime` is whatever the server's clock is set to.
    zones = {zone.lower(): zone for zone in available_timezones() - {"localtime", "Factory"}}
    typed = text.lower().replace(" ", "_")
    if typed in zones:
        return zones[typed]
    cities = {key.rpartition("/")[2]: zone for key, zone in sorted(zones.items()) if "/" in key}
    close = difflib.get_close_matches(typed.rpartition("/")[2], cities, 1, 0.75)
    hint = "".join(f"; did you mean {cities[city]}?" for city in close)
    raise click.BadParameter(f"{text!r} is not a zone like Europe/Lisbon{hint}")


def _one_of(choices: dict[str, Any], listed: str) -> Callable[[str], Any]:
    def choose(text: str) -> Any:
        if (typed := text.lower().replace("_", "-").replace(" ", "-")) not in choices:
            raise click.BadParameter(f"{text!r} is neither {listed}")
        return choices[typed]

    return choose


#: For each setting, its question and what checks an answer.
_ASKED: dict[str, tuple[str, Callable[[str], Any]]] = {
    "name": ("The archive's name", _name),
    "base_url": ("The site's public address, like https://archive.example", _base_url),
    "time_zone": ("The time zone, like Europe/Lisbon", _time_zone),
    "day_first": (
        "Is 01/07/1936 day-first (July) or month-first (January)",
        _one_of(_DAY_FIRST, "day-first nor month-first"),
    ),
    "language": ("The language, en or pt-BR", _one_of(_LANGUAGES, "en nor pt-BR")),
}


def _check(_: click.Context, option: click.Parameter, text: str | None) -> Any:
    return None if text is None else _ASKED[option.name or ""][1](text.strip())


@click.command()
@click.option("--name", callback=_check, help="The archive's name.")
@click.option(
    "--base-url",
    metavar="URL",
    callback=_check,
    help="The address at which visitors find the site.",
)
@click.option("--time-zone", metavar="ZONE", callback=_check, help="Such as Europe/Lisbon.")
@click.option(
    "--dates",
    "day_first",
    metavar="day-first|month-first",
    callback=_check,
    help="Whether 01/07/1936 is in July or in January.",
)
@click.option("--language", metavar="en|pt-BR", callback=_check, help="The archive's own language.")
@click.option("--force", is_flag=True, help="Replace values that settings.toml already has.")
def init(force: bool, **options: Any) -> None:
    """Writes the archive's name, address, time zone, order of dates and language to settings.toml.

    In a terminal it asks for what is missing. All else in the file stays as it is.
    """
    from ..graph.catalogue.setting_up import save_settings
    from ..graph.settings import SETTINGS_FILE, stated_settings

    path = catalogue_folder() / SETTINGS_FILE
    stated = {name: value for name, value in stated_settings(path).items() if value != ""}
    values = {name: value for name, value in options.items() if value is not None}
    if not force:
        values = {n: value for n, value in values.items() if _may_set(path, stated, n, value)}
    if _is_terminal():
        values |= _answers([name for name in _ASKED if name not in stated | values])
    takes_rebuild = save_settings(path.parent, values)
    say(f"The settings are in {path}.")
    for name in values:
        if (variable := f"FONDSGRAPH_{name.upper()}") in os.environ:
            say(f"{variable} is set, and overrides {name}.")
    say_what_is_unset(open_catalogue().settings, *_WHILE_UNSET)
    if takes_rebuild:
        say("Run `fondsgraph rebuild` to apply them, and restart any server.")


def say_what_is_unset(settings: "graph.Settings", *names: str) -> None:
    """Says what follows from each of these settings that is unset."""
    from ..web.http.security import is_loopback

    for name in names:
        is_implied = name == "day_first" and settings.language != "en"
        if getattr(settings, name) in ("", None) and not is_implied:
            say(_WHILE_UNSET[name])
    if is_loopback(urlsplit(settings.base_url).hostname or ""):
        say(
            f"The base_url is {settings.base_url}, so citations and IRIs work only on this machine"
            " (`init --base-url`)."
        )


def _is_terminal() -> bool:
    return sys.stdin.isatty()


def _may_set(path: Path, stated: dict[str, Any], name: str, value: Any) -> bool:
    if stated.get(name, value) == value:
        return True
    found = (
        f"{path} already has {name} = {json.dumps(stated[name], ensure_ascii=False, default=str)}"
    )
    if not _is_terminal():
        raise click.UsageError(f"{found}; give --force to replace it")
    return click.confirm(f"{found}. Replace it?", err=True)


def _answers(names: list[str]) -> dict[str, Any]:
    if names:
        say("Press Enter to leave one for later.")
    answers = {name: _answer(*_ASKED[name]) for name in names}
    return {name: value for name, value in answers.items() if value != ""}


def _answer(question: str, check: Callable[[str], Any]) -> Any:
    def checked(text: str) -> Any:
        return text.strip() and check(text.strip())

    return click.prompt(question, "", value_proc=checked, show_default=False, err=True)
