"""Translates pages into Portuguese, from .po files that are compiled when first needed."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from io import BytesIO
from pathlib import Path

from babel.messages.catalog import Catalog
from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po
from babel.support import NullTranslations, Translations
from flask import Flask, Response, g, request
from flask_babel import Babel, Domain

from ...graph import Catalogue, View
from ...sources.errors import translate
from .context import LANGUAGE_COOKIE, catalogue, is_browser, language, supported_language

FOLDER = Path(__file__).parents[1] / "translations"

_PLURALS = {"pt_BR": "nplurals=2; plural=(n > 1);", "en": "nplurals=2; plural=(n != 1);"}
_YEAR_SECONDS = 365 * 24 * 3600


class _MergedDomain(Domain):
    """Serves the messages of all the .po files of a language as one set."""

    def get_translations(self) -> NullTranslations:
        return _translations(_locale())


def install(app: Flask) -> None:
    babel = Babel(app, locale_selector=_locale, timezone_selector=lambda: catalogue().settings.zone)
    babel.domain_instance = _MergedDomain()  # type: ignore[assignment]
    app.after_request(_remember_choice)


@contextmanager
def speaking(source: Catalogue, seen: View) -> Iterator[None]:
    """Lets a command word things as a page would that had this view and its language."""
    app = Flask(__name__)
    app.extensions["fondsgraph.catalogue"] = source
    install(app)
    with app.app_context():
        g.view, g.language = seen, seen.language
        yield


def translated(text: str) -> str:
    """Puts a `Message` into the request's language. Plain text stays as it is."""
    return translated_into(language(), text)


def translated_into(tag: str, text: str) -> str:
    return translate(text, _translations(tag.replace("-", "_")).gettext)


def _locale() -> str:
    return language().replace("-", "_")


@cache
def _translations(locale: str) -> Translations:
    merged = Catalog(locale, fuzzy=False)
    merged.mime_headers = [("Plural-Forms", _PLURALS[locale])]
    # The site's own words come last, and so win.
    for path in sorted((FOLDER / locale).glob("*.po"), key=lambda path: path.stem == "site"):
        with path.open("rb") as stream:
            for message in read_po(stream, locale):
                if message.id:
                    merged.delete(message.id, message.context)  # type: ignore[arg-type]
                    merged[message.id] = message
    compiled = BytesIO()
    write_mo(compiled, merged)
    return Translations(BytesIO(compiled.getvalue()))


def _remember_choice(response: Response) -> Response:
    if (chosen := supported_language(request.args.get("lang", ""))) and is_browser():
        path = request.script_root or "/"
        response.set_cookie(LANGUAGE_COOKIE, chosen, _YEAR_SECONDS, path=path, samesite="Lax")
    return response
