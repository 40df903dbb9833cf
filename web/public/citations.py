"""Cites a unit or a file, and writes the message with which a reader asks for it.

Citations follow ABNT NBR 6023 in Portuguese, and are in plain form in English.
"""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple
from urllib.parse import quote, urlencode

from babel.dates import format_date
from flask_babel import gettext, ngettext

from ...graph.reading.browsing.references import TOP_LEVELS, Preferred, Reference, fonds_among
from ...graph.results.things import Field, File, UnitSummary
from ...mappings.values.text import tidy
from ..http import archive
from ..http.archive import repository_name
from ..http.context import catalogue, cited_address, is_granted, language, view
from ..http.wording import level_name, unit_title
from .holders import Holders, told_apart
from .tree import shown_dates

# Without an author, ABNT capitalises the title's first word, and any article before it.
_FIRST_WORD = re.compile(r"((?:as?|os?|um|uma|the|an?)\s+)?\S+", re.IGNORECASE)
_LIFE_DATES = re.compile(r", \d{4}\??[-–](\d{4}\??)?\.?$")
_MOST_AUTHORS = 3

#: Some mail programs drop or cut a longer link.
_LONGEST_LINK = 2000
_LONGEST_SUBJECT = 100


class Citation(NamedTuple):
    """The parts of a citation, in the reader's language. Any but the title may be empty."""

    #: `unit` or `file`, and its path or UUID.
    kind: str
    id: str
    creators: list[str]
    title: str
    dates: str
    holder: str
    fonds: str
    call_number: str
    containers: str
    file_name: str
    address: str
    #: The path of the repository that its reference code names.
    repository: str = ""
    preferred: Sequence[Preferred] = ()

    @property
    def shelf_mark(self) -> str:
        return _listed(self.call_number, self.containers, self.file_name)

    @property
    def whereabouts(self) -> str:
        return _listed(self.holder, self.fonds, self.shelf_mark)

    @property
    def described(self) -> str:
        return _listed(self.title, self.dates if self.dates != self.title else "")

    @property
    def reference(self) -> str:
        return _abnt(self) if language() == "pt-BR" else _plain(self)

    @property
    def note(self) -> str:
        """The archive's own wording. It is made to be published, so even staff get none closed."""
        wording = " ".join(tidy(each.fact.text) for each in self.preferred if not each.fact.closed)
        return f"{gettext('Preferred citation')}: {wording}" if wording else ""

    @property
    def text(self) -> str:
        """The reference with the note, so that a required credit goes wherever it is copied."""
        return f"{self.reference} {self.note}".rstrip()

    @property
    def for_request(self) -> str:
        """The citation as staff need it to fetch the material: description, place and address."""
        return f"{_sentences(self.described, self.whereabouts)}\n{self.address}"


class Enquiry(NamedTuple):
    """A message that is ready to send, and where to send it."""

    message: str
    email: str
    #: Opens the reader's mail program; "" if the archive gives no address.
    link: str
    #: Whether the link carries the message. If not, the reader pastes it.
    link_has_message: bool
    contact: archive.OwnText
    holders: Holders


def texts(fields: Sequence[Field], term: str) -> list[str]:
    return [value.text for field in fields if field.property == term for value in field.values]


def citation_of_unit(path: str) -> Citation:
    return citation_of(view().browsing.references().to_unit(path))


def citation_of(reference: Reference) -> Citation:
    unit, file = reference.unit, reference.file
    kind, identifier = ("file", file.uuid) if file else ("unit", unit.unit)
    top = next(iter(reference.ancestors), unit)
    return Citation(
        kind=kind,
        id=identifier,
        creators=[_LIFE_DATES.sub("", tidy(heading)) for heading in reference.creators],
        title=tidy((file and file.title) or unit_title(unit)),
        dates=tidy((file and file.date) or shown_dates(unit)),
        holder=_holder(reference, top),
        fonds=_fonds(reference),
        call_number=reference.call_number,
        containers=reference.containers,
        file_name=file.name if file else "",
        address=cited_address(kind, identifier),
        repository=top.unit if top.level == "repository" else "",
        preferred=reference.preferred,
    )


def citation_of_package_file(file: File) -> Citation:
    """Cites a file that is not an original, and so has no unit, by its package."""
    name, uuid = file.summary.name, file.summary.uuid
    return Citation(
        kind="file",
        id=uuid,
        creators=[],
        title=name,
        dates="",
        holder=catalogue().settings.name,
        fonds=file.package.name,
        call_number="" if is_granted() else file.package.uuid,
        containers="",
        file_name="",
        address=cited_address("file", uuid),
    )


def ris_lines(citation: Citation) -> Iterator[str]:
    """One record in RIS, which reference managers import."""
    tagged = (
        ("TY", "MANSCPT"),
        ("TI", citation.title),
        *(("AU", name) for name in citation.creators),
        ("DA", citation.dates),
        ("DB", citation.holder),
        ("AN", _listed(citation.fonds, citation.shelf_mark)),
        ("CN", citation.call_number),
        ("N1", citation.note),
        ("UR", citation.address),
    )
    yield from (f"{tag}  - {tidy(text)}\r\n" for tag, text in tagged if text)
    yield "ER  - \r\n\r\n"


def _holder(reference: Reference, top: UnitSummary) -> str:
    """The holding institution: the one that the descriptions name, or else this site's archive."""
    if top.level == "repository":
        return reference.holder or top.title or repository_name(top.unit) or top.identifier
    return reference.holder or catalogue().settings.name


def _fonds(reference: Reference) -> str:
    if not (fonds := fonds_among(reference.ancestors)):
        return ""
    name, level = tidy(unit_title(fonds)), level_name(fonds.level)
    needs_level = language() == "pt-BR" and fonds.level in TOP_LEVELS
    return f"{level} {name}" if needs_level and not name.startswith(level) else name


def _abnt(citation: Citation) -> str:
    names = (name.partition(",") for name in citation.creators)
    authors = _authors([surname.upper() + comma + rest for surname, comma, rest in names])
    title = citation.title
    if not authors:
        title = _FIRST_WORD.sub(lambda word: word[0].upper(), title, count=1)
    today = format_date(catalogue().settings.shown_day(), "d MMM y", "pt_BR").replace(
        "mai.", "maio"
    )
    dates = "" if citation.dates == citation.title else citation.dates or "[s. d.]"
    online = (f"Disponível em: {citation.address}", f"Acesso em: {today}")
    return _sentences(authors, _listed(title.rstrip("."), dates), citation.whereabouts, *online)


def _plain(citation: Citation) -> str:
    today = format_date(catalogue().settings.shown_day(), "d MMMM y", "en")
    online = f"{citation.address} (accessed {today})"
    return _sentences(_authors(citation.creators), citation.described, citation.whereabouts, online)


def _authors(names: list[str]) -> str:
    return f"{names[0]} et al." if len(names) > _MOST_AUTHORS else "; ".join(names)


def _listed(*parts: str) -> str:
    return ", ".join(part.rstrip(", ") for part in parts if part)


def _sentences(*parts: str) -> str:
    return " ".join(part if part[-1] in ".?!" else f"{part}." for part in parts if part)


def enquiry(citations: Sequence[Citation]) -> Enquiry:
    count, email = len(citations), archive.contact_email()
    opening = ngettext(
        "I would like to consult this material, or to have a copy of it:",
        "I would like to consult these items, or to have copies of them:",
        count,
    )
    numbered = (f"{n}. {each.for_request}" for n, each in enumerate(citations, 1))
    references = numbered if count > 1 else [citations[0].for_request]
    message = "\n\n".join((opening, *references, gettext("My name and how to reach me:")))
    name = citations[0].shelf_mark or citations[0].title
    about = gettext("%(count)s items", count=count) if count > 1 else name
    subject = gettext("Request to consult: %(what)s", what=about[:_LONGEST_SUBJECT])
    whole = _mailto(email, subject=subject, body=message.replace("\n", "\r\n"))
    fits = len(whole) <= _LONGEST_LINK
    link = whole if fits else _mailto(email, subject=subject)
    holders = told_apart((each.holder, each.repository) for each in citations)
    return Enquiry(message, email, link if email else "", fits, archive.contact(), holders)


def _mailto(email: str, **headers: str) -> str:
    return f"mailto:{quote(email, safe='@')}?{urlencode(headers, quote_via=quote)}"
