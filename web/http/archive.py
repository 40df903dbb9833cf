"""What the site says of the archive itself: which repository is its own, and its own texts."""

import re
from typing import NamedTuple

from .context import catalogue, language, view

_BETWEEN_PARAGRAPHS = re.compile(r"\n\s*\n")


class OwnText(NamedTuple):
    """Plain text that the archive wrote in its settings."""

    paragraphs: list[str]
    language: str


def introduction() -> OwnText:
    settings = catalogue().settings
    return _for_reader({"en": settings.introduction_en, "pt-BR": settings.introduction_pt})


def contact() -> OwnText:
    settings = catalogue().settings
    return _for_reader({"en": settings.contact_en, "pt-BR": settings.contact_pt})


def contact_email() -> str:
    settings = catalogue().settings
    return settings.contact_email or settings.admin_email.strip()


def own_repository() -> str:
    """The path of the archive's own repository; "" if nothing tells which of several it is."""
    return view().browsing.own_repository(catalogue().settings)


def repository_name(path: str) -> str:
    """The archive's name, for its own repository; "" for any other."""
    name = catalogue().settings.name
    return name if name and path == own_repository() else ""


def _for_reader(texts: dict[str, str]) -> OwnText:
    """The archive's text in the reader's language, or else in the one that it was written in."""
    written = [tag for tag in (language(), *texts) if texts[tag].strip()]
    if not written:
        return OwnText([], language())
    return OwnText(_BETWEEN_PARAGRAPHS.split(texts[written[0]].strip()), written[0])
