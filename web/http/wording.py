"""The catalogue's keys, dates and sizes in the reader's words. Templates have these as filters."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable
from datetime import UTC, datetime
from functools import cache
from typing import Any

from babel.dates import format_datetime
from flask_babel import format_decimal, get_locale, gettext, pgettext

from ...graph.access.vouchers import WAITS
from ...graph.reading.browsing.containers import containers_named, spelled
from ...graph.results.things import Field, FileRow, UnitSummary
from ...mappings.model.rights import note_as_message
from ...mappings.values.tokens import is_token
from .archive import repository_name
from .context import catalogue, language
from .labels import shown_values
from .translation import translated

_SHORT_CODE = 8
_SIZE_UNITS = ("B", "kB", "MB", "GB", "TB", "PB")
_DATE_PATTERNS = {"pt-BR": "dd/MM/y", "en": "d MMM y"}
_WORD = re.compile(r"\w+")
_WEB_ADDRESS = re.compile(r"https?://[^\s<>\"]+", re.IGNORECASE)


def level_name(level: str) -> str:
    """A level's name in the reader's language. One that a source invented keeps its own name."""
    return _level_names(language()).get(level) or level[:1].upper() + level[1:]


@cache
def _level_names(_language: str) -> dict[str, str]:
    return {
        "repository": pgettext("level", "Repository"),
        "fonds": pgettext("level", "Fonds"),
        "collection": pgettext("level", "Collection"),
        "recordgrp": pgettext("level", "Record group"),
        "subgrp": pgettext("level", "Subgroup"),
        "section": pgettext("level", "Section"),
        "subsection": pgettext("level", "Subsection"),
        "series": pgettext("level", "Series"),
        "subseries": pgettext("level", "Subseries"),
        "dossier": pgettext("level", "File"),
        "item": pgettext("level", "Item"),
        "unplaced": pgettext("level", "Unplaced packages"),
        "package": pgettext("level", "Package"),
        "folder": pgettext("level", "Folder"),
        "digital-object": pgettext("level", "Digital object"),
        "": pgettext("level", "Level not stated"),
    }


def closure_reason(reason: str) -> str:
    return {
        "restricted": gettext("Restricted by staff"),
        "rights": gettext("A rights statement in the package restricts it"),
        "contents": gettext("All that it holds is closed"),
        "internal": gettext("Marked internal in its finding aid"),
        "draft": gettext("Its description is a draft"),
        "hidden-row": gettext("Its row is hidden in its sheet"),
        "unpublished": gettext("No longer published where it was harvested"),
        "not-active": gettext("Not active in the repository it came from"),
        "not-readable": gettext("Guests may not read it in the repository it came from"),
        "rights-unread": gettext("Its rights have not been read yet"),
        "held": gettext("Held until staff release it"),
        "withdrawn": gettext("Withdrawn as a duplicate"),
        "unplaced": gettext("Its package has no place in the arrangement"),
        "folders": gettext("It lies in a folder whose name nobody has read"),
        "conditions": gettext("Nobody has reviewed its conditions of access"),
        "unread": gettext("It waits for a description that did not read"),
        "supporting": gettext("Submission documents, metadata and logs are for staff"),
        "unmapped": gettext("No mapping names this field, so it is for staff"),
        "backup": gettext("This catalogue is a backup that has not been restored"),
    }.get(reason, reason)


def rights_note(note: str) -> str:
    return translated(note_as_message(note))


def rights_wording(text: str) -> str:
    """Translates PREMIS's and Archivematica's own words in a right, and leaves any other."""
    words = {
        "copyright": pgettext("rights", "copyright"),
        "donor": pgettext("rights", "donor"),
        "license": pgettext("rights", "license"),
        "other": pgettext("rights", "other"),
        "policy": pgettext("rights", "policy"),
        "statute": pgettext("rights", "statute"),
        "allow": pgettext("rights", "allow"),
        "conditional": pgettext("rights", "conditional"),
        "disallow": pgettext("rights", "disallow"),
        "delete": pgettext("rights", "delete"),
        "display": pgettext("rights", "display"),
        "disseminate": pgettext("rights", "disseminate"),
        "migrate": pgettext("rights", "migrate"),
        "modify": pgettext("rights", "modify"),
        "publish": pgettext("rights", "publish"),
        "replicate": pgettext("rights", "replicate"),
        "use": pgettext("rights", "use"),
    }
    # An act is free text, and half a sentence must not be translated.
    found = _WORD.findall(text.lower())
    if language() == "en" or not words.keys() >= set(found):
        return text
    return _WORD.sub(lambda word: words[word[0].lower()], text).capitalize()


def closure_badge(reason: str | bool) -> str:
    """A word or two for why a thing is closed; just "Closed" where a listing lacks the reason."""
    return {
        "held": pgettext("badge", "Held"),
        "withdrawn": pgettext("badge", "Withdrawn"),
        "unplaced": pgettext("badge", "Unplaced"),
        "folders": pgettext("badge", "Unread folder"),
        "conditions": pgettext("badge", "Under conditions"),
        "unread": pgettext("badge", "Awaits description"),
        "supporting": pgettext("badge", "For staff"),
        "unmapped": pgettext("badge", "For staff: unmapped"),
    }.get(str(reason)) or gettext("Closed")


def is_waiting(reason: str | bool) -> bool:
    """Whether a `closed` reason means only that nothing vouches for the thing yet."""
    return reason in (*WAITS, "unmapped")


def file_use(use: str) -> str:
    return {
        "original": pgettext("use", "Original"),
        "preservation": pgettext("use", "Preservation copy"),
        "access": pgettext("use", "Access copy"),
        "service": pgettext("use", "Service copy"),
        "thumbnail": pgettext("use", "Thumbnail"),
        "metadata": pgettext("use", "Metadata"),
        "submissiondocumentation": pgettext("use", "Submission documentation"),
        "license": pgettext("use", "Licence"),
        "text/ocr": pgettext("use", "Recognised text"),
    }.get(use.lower(), use)


def technical_name(key: str) -> str:
    return {
        "width": gettext("Width in pixels"),
        "height": gettext("Height in pixels"),
        "bits_per_sample": gettext("Bits per sample"),
        "colour_space": gettext("Colour space"),
        "compression": gettext("Compression"),
    }.get(key) or key.replace("_", " ").capitalize()


def by_area(fields: Iterable[Field]) -> list[tuple[str, list[Field]]]:
    """Fields under the names of the areas of ISAD(G)."""
    names = {
        "3.1": pgettext("area", "Identity"),
        "3.2": pgettext("area", "Context"),
        "3.3": pgettext("area", "Content and structure"),
        "3.4": pgettext("area", "Conditions of access and use"),
        "3.5": pgettext("area", "Allied materials"),
        "3.6": pgettext("area", "Notes"),
        "3.7": pgettext("area", "Description control"),
        "indexing": pgettext("area", "Access points"),
        "": pgettext("area", "Other information"),
    }
    areas: dict[str, list[Field]] = {key: [] for key in names}
    for field in fields:
        areas[next(key for key in names if field.isad.startswith(key))].append(field)
    return [(names[key], members) for key, members in areas.items() if members]


def container_name(text: str) -> str:
    return spelled(containers_named([text], language()))


def side_name(side: str) -> str:
    return pgettext("side", "verso") if side == "verso" else pgettext("side", "recto")


def object_name(row: FileRow) -> str:
    name = gettext("Object %(number)s", number=row.object)
    return f"{name}, {side_name(row.side)}" if row.side == "verso" else name


def unit_title(unit: UnitSummary) -> str:
    if unit.level == "unplaced":
        return level_name(unit.level)
    if unit.level == "repository":
        return unit.title or repository_name(unit.unit) or unit.identifier or unit.code
    # Without an identifier, the code is only a piece of the address that we made up.
    is_named = unit.identifier or (unit.level in ("folder", "package") and not is_token(unit.code))
    return unit.title or unit.date or (unit.code if is_named else gettext("Untitled"))


def title_alone(unit: UnitSummary) -> str:
    """For where no parents stand beside it, and "7" could be any series' seventh dossier."""
    title = unit_title(unit)
    return unit.identifier if unit.identifier and not unit.title and title == unit.code else title


def short_code(unit: UnitSummary) -> str:
    """The code to put before a title, unless it would only repeat the title or crowd it out."""
    is_telling = unit.identifier and unit.level != "repository" and unit.code != unit_title(unit)
    return unit.code if is_telling and len(unit.code) <= _SHORT_CODE else ""


def years(first: str, last: str) -> str:
    """The span of two ISO days, either of which may be unknown."""
    return "–".join(dict.fromkeys(day[:4].lstrip("0") for day in (first, last) if day))


def local_date(iso: str, time_pattern: str = "") -> str:
    """Formats an ISO day or instant; only an instant is moved to the archive's time zone."""
    try:
        moment = datetime.fromisoformat(iso)
        if ":" not in iso:
            time_pattern = ""
        else:
            moment = moment.replace(tzinfo=moment.tzinfo or UTC).astimezone(
                catalogue().settings.zone
            )
    except (ValueError, OverflowError):
        return iso
    return format_datetime(moment, _DATE_PATTERNS[language()] + time_pattern, locale=get_locale())


def local_time(iso: str) -> str:
    return local_date(iso, ", HH:mm" if catalogue().settings.time_zone else ", HH:mm 'UTC'")


def number(value: float) -> str:
    return str(value) if isinstance(value, int) and value < 1000 else format_decimal(value)


def size(count: int | None) -> str:
    if count is None:
        return ""
    power = min((len(str(count)) - 1) // 3, len(_SIZE_UNITS) - 1)
    amount = count / 1000**power
    return f"{number(round(amount, 1 if amount < 100 else 0))}\u00a0{_SIZE_UNITS[power]}"


def web_address(text: str) -> str:
    """The text if it is safe to link to, else nothing."""
    return text if _WEB_ADDRESS.fullmatch(text) else ""


def direction(text: str) -> str:
    """`rtl` or `ltr`, by most of the letters. Browsers go by the first, often a Latin code's."""
    kinds = Counter(map(unicodedata.bidirectional, text)) if not text.isascii() else Counter()
    return "rtl" if kinds["R"] + kinds["AL"] > kinds["L"] else "ltr"


FILTERS: tuple[Callable[..., Any], ...] = (
    direction,
    level_name,
    closure_reason,
    rights_note,
    rights_wording,
    closure_badge,
    is_waiting,
    file_use,
    technical_name,
    by_area,
    container_name,
    shown_values,
    side_name,
    object_name,
    unit_title,
    title_alone,
    short_code,
    years,
    local_date,
    local_time,
    number,
    size,
    translated,
    web_address,
)
