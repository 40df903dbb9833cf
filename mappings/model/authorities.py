"""Turns authority records and thesaurus terms into mentions, with life dates and relations."""

import re
from collections.abc import Sequence

from msgspec.structs import replace

from ..values.identifiers import authority_uri
from ..values.text import fold
from .facts import DATE, Fact, FactMaker, printable, valid_tag
from .headings import AGENT_KINDS, Mention, Tie, addressed
from .records import Authority, Relation, Value

HISTORY = "fg:column-history"
#: What the other can be to a heading, and what the heading then is to the other.
INVERSES = {
    "associate": "associate",
    "family": "family",
    "superior": "subordinate",
    "subordinate": "superior",
    "predecessor": "successor",
    "successor": "predecessor",
    "broader": "narrower",
    "narrower": "broader",
    "related": "related",
}

_DATES_FIELD = "atom:datesOfExistence"
_NAME_FIELDS = ("atom:parallelFormsOfName", "atom:standardizedFormsOfName", "atom:otherFormsOfName")
_GROUPS = {"concept": "subject", "place": "place"}
_LONGEST_DATES = 400
_YEAR = re.compile(r"\d{3,4}")
_REMARK = re.compile(r"\((?![^()]*\d{4})[^()]*\)")
_ACTIVITY = re.compile(r"\b(?:fl|flourished|active|ativ[oa]|actif|activ[oa])\b")
_DEATH = re.compile(r"(?:[-–†]|\?\s*[-–]|(?:d|m|died|mort[eo]?|fal\w*|gest)\b)")
_BIRTH = re.compile(r"(?:\*|(?:b|n|born|nee?|nasc\w*|geb|desde|since|fund\w*|founded)\b\.?)")
_STILL_THERE = re.compile(r"\s*[-–]\s*(?:\?|[^\d\s-]+(?: [^\d\s]+)?)?\s*$")
_CENTURY = re.compile(r"\b(?:cent|sec|siecle|siglo|jh|jahrh)")


def mentions_of_authorities(
    authorities: Sequence[Authority], maker: FactMaker, language: str = ""
) -> list[Mention]:
    """Makes a mention of each authority and each end of its relations, so both know the tie."""
    mentions = []
    values = [value for authority in authorities for value in authority.values]
    of_repository, of_others = maker.about("repository", values), maker.about("authority", values)
    for authority in map(_in_english, authorities) if language == "en" else authorities:
        own = _mention(authority, of_repository if authority.kind == "repository" else of_others)
        ties = []
        for relation in authority.relations:
            other = _other_end(own, relation)
            detail = printable("; ".join(filter(None, (relation.dates, relation.note))))
            worded = "; ".join(filter(None, (printable(relation.wording), detail)))
            back = Tie(INVERSES[relation.kind], own.heading, detail)
            forth = Tie(relation.kind, other.heading, worded)
            mentions.append(replace(other, ties=(back,)))
            if other.closed == own.closed:
                ties.append(forth)
            else:
                mentions.append(replace(own, closed=True, facts=(), ties=(forth,)))
        mentions.append(replace(own, ties=tuple(ties)))
    return mentions


def _in_english(term: Authority) -> Authority:
    """A thesaurus's term under its English label, where the reader put the Portuguese first."""
    names = (each for each in term.values if each.field in _NAME_FIELDS and not each.closed)
    english = next((each for each in names if each.language.partition("-")[0] == "en"), None)
    if not (english and term.kind in _GROUPS and term.language.partition("-")[0] == "pt"):
        return term
    other = replace(english, text=term.name, language=term.language)
    values = tuple(other if each is english else each for each in term.values)
    return replace(term, name=english.text, language=english.language, values=values)


def _mention(authority: Authority, maker: FactMaker) -> Mention:
    values = [value for value in authority.values if maker.is_public(value)]
    names = [(v.text, v.language) for v in values if v.field in _NAME_FIELDS]
    dates = next((value for value in values if value.field == _DATES_FIELD), None)
    born, died = _existence(dates, maker) if dates else ("", "")
    if died and born[:4] > died[:4]:  # One of them is a slip, and nothing says which.
        born = died = ""
    own_uri = authority_uri(authority.identifier)
    uris = (own_uri, *map(authority_uri, authority.links))
    kind = "corporate" if authority.kind == "repository" else authority.kind
    return addressed(
        _GROUPS.get(kind, "agent"),
        printable(authority.name),
        kind=kind if kind in AGENT_KINDS else "",
        links=tuple(dict.fromkeys(filter(None, uris))),
        closed=authority.closed,
        authorised=not authority.is_reference,
        facts=maker.facts(authority.values),
        number="" if own_uri else printable(authority.identifier),
        issuer=fold(printable(authority.agency)),
        names=tuple((printable(text), valid_tag(language)) for text, language in names),
        language=valid_tag(authority.language),
        dates=printable(dates.text) if dates else "",
        born=born,
        died=died,
    )


def _other_end(own: Mention, relation: Relation) -> Mention:
    uri = authority_uri(relation.identifier)
    number = "" if uri else printable(relation.identifier)
    return addressed(
        own.group,
        printable(relation.name) or uri or number,
        kind=relation.entity,
        links=(uri,) if uri else (),
        closed=own.closed or relation.closed,
        number=number,
        issuer=own.issuer if number else "",
    )


def _existence(dates: Value, maker: FactMaker) -> tuple[str, str]:
    """Reads dates of existence as a start and an end, as exact as given. `fl.` dates give none."""
    if dates.normal:
        start, _, end = dates.normal.partition("/")
        if any(found := (_exact(start, maker), _exact(end, maker))):
            return found
    text = _REMARK.sub("", fold(dates.text[:_LONGEST_DATES])).strip(" ()")
    if _ACTIVITY.search(text) or _CENTURY.search(text) or not _YEAR.search(text):
        return "", ""
    if death := _DEATH.match(text):
        return "", _exact(text[death.end() :].strip(" ."), maker)
    if birth := _BIRTH.match(text):
        text = text[birth.end() :].strip()
    first, last = _days(_STILL_THERE.sub("", text), maker)
    if first[:4] == last[:4]:
        return _shortened(first, last), ""
    # A range that starts or ends with a year says nothing of the day.
    return first.removesuffix("-01-01"), last.removesuffix("-12-31")


def _exact(text: str, maker: FactMaker) -> str:
    first, last = _days(text, maker) if text else ("", "")
    return _shortened(first, last) if first[:4] == last[:4] else ""


def _days(text: str, maker: FactMaker) -> tuple[str, str]:
    facts = maker.facts([Value("dc:date", text)])
    found = next((fact for fact in facts if fact.property == DATE), Fact(DATE, text))
    if found.doubt == "ambiguous" and found.first and found.last:
        # Either reading's day would pass for the day of birth or death.
        return f"{found.first[:4]}-01-01", f"{found.last[:4]}-12-31"
    return found.first, found.last


def _shortened(first: str, last: str) -> str:
    """The day, month or year that both days lie in."""
    return next(first[:length] for length in (10, 7, 4) if first[:length] == last[:length])
