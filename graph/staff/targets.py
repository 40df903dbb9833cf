"""Finds the unit, package or file that staff mean, by any name that they may type or paste."""

import re
from contextlib import suppress
from urllib.parse import SplitResult, parse_qs, unquote, urlsplit

from ...mappings.values.paths import UNPLACED, is_path, is_within
from ...mappings.values.text import UUID_PATTERN, tidy
from ...sources.errors import BadInput, Message, NotFound, joined
from ..access.content import ContentDecisions
from ..errors import Gone, Moved
from ..reading import resolver, tree
from ..reading.reader import Reader
from ..results.things import Match
from ..store.database import AMONG, listed
from ..store.file_lists import parts_of
from .decision_log import closures_in

# The part of one of our addresses that names a thing, after any prefix of the site's.
_OWN_ADDRESS = re.compile(r"/(?:unit|iiif/manifest|iiif/collection|print)/(?P<path>.+)")
_HEADING = re.compile(r"/(?:agent|subject|place|format)(?:/[^/]+)?/?$", re.IGNORECASE)
# A list of hits, whose `unit` or `package` is only where it looks.
_HITS = re.compile(r"/(?:search|find)/?$")
# An address of the site's that lacks its scheme, or its host too, and so could pass for a path.
_SHORTENED = re.compile(
    r"""(?: localhost | (?:[a-z0-9-]+\.)+[a-z]{2,} | [\w.-]+(?=:) ) (?::\d+)? /[a-z.-]* (?:[/?]|$)
    | (?: unit|package|file|agent|subject|place|format
        | data|download|export|iiif|login|print|questions|reconcile|staff ) /
    | [a-z]+\?""",
    re.VERBOSE,
)
_PAGE = re.compile(r"/[a-z.-]*(?:[/?#]|$)")
_NAMING_PARAMETERS = ("id", "unit", "package", "q")
_MATCHES_SHOWN = 5


class OtherPage(BadInput):
    """An address at which no unit, package or file is, or will ever arrive."""


def find_target(reader: Reader, text: str, *, prefers_unit: bool = True) -> Match | None:
    """As `match_of`, for a decision: it refuses the address of any other page of the site."""
    if match := match_of(reader, text, prefers_unit=prefers_unit):
        return match
    # What an earlier release took for a unit yet to come can still be taken back.
    if not (closures_in(reader).on(text) or ContentDecisions(reader.ledger.db).on(text)):
        refuse_other_pages(text)
    return None


def refuse_other_pages(text: str) -> None:
    """For text that names nothing yet: raises if it is an address that never will."""
    text = tidy(text).strip("<>")
    is_short = _SHORTENED.match(text)
    address = _address(f"/{text}" if is_short else text)
    if not (address and (address.netloc or is_short or _PAGE.match(text))):
        return
    is_of_unit = _OWN_ADDRESS.search(address.path)
    if _HEADING.search(address.path) and not is_of_unit:
        raise OtherPage(
            "{0} is a heading, not a unit, package or file. To keep a name from the public,"
            " restrict or correct the units that its page lists. Mark an authority record as"
            " internal and ingest it again, or remove its file",
            text,
        )
    if is_short or not (is_of_unit or UUID_PATTERN.search(address.path.lower())):
        raise OtherPage(
            "{0} is not the address of a unit, package or file; give the whole address of that"
            " thing's own page, or its code or UUID",
            text,
        )


def match_of(reader: Reader, text: str, *, prefers_unit: bool = True) -> Match | None:
    """The unit, package or file with this name, or None. Refuses a name that several have.

    Of a unit and the packages in it that are named after it, `prefers_unit` says which is meant.
    """
    # A file may be named like the path of a unit, which is nothing else's name.
    units = tree.summaries(reader, names_in(text)[:1])
    matches = [Match("unit", each.unit, each.title, each.unit) for each in units]
    for name in names_in(text):
        with suppress(Gone):
            matches = matches or resolver.resolve(reader, name)
    if not matches and _SHORTENED.match(text) and "/unit/" in f"/{text}":
        return match_of(reader, f"/{text}", prefers_unit=prefers_unit)
    if _is_unit_with_its_packages(reader, matches):
        matches = [each for each in matches if (each.kind == "unit") == prefers_unit]
    if len(things := {(each.kind, each.id): each for each in matches}) > 1:
        shown = (_named(kind, name) for kind, name in list(things)[:_MATCHES_SHOWN])
        raise BadInput(
            "{0} names {1} things; give one of them: {2}", text, len(things), joined(", ", shown)
        )
    return matches[0] if matches else None


def _is_unit_with_its_packages(reader: Reader, matches: list[Match]) -> bool:
    units = {each.id for each in matches if each.kind == "unit"}
    others = [each for each in matches if each.kind != "unit"]
    if len(units) != 1 or {each.kind for each in others} != {"package"}:
        return False
    uuids = [each.id for each in others]
    query = f"""
        SELECT DISTINCT package, path FROM holdings JOIN units ON units.id = unit
        WHERE package {AMONG}"""
    places = reader.rows(query, listed([*uuids, *parts_of(reader.index, uuids)]))
    are_placed = {package for package, _ in places}.issuperset(uuids)
    return are_placed and all(is_within(path, *units) for _, path in places)


def thing_name(reader: Reader, uuid: str) -> str:
    """A package's or file's name, if that leads back to it alone; or else the UUID."""
    with suppress(BadInput, Gone):
        for thing in resolver.by_uuid(reader, uuid):
            if (match := find_target(reader, thing.title)) and match.id == uuid:
                return thing.title
    return uuid


def target_name(reader: Reader, path: str) -> str:
    """A unit's own code, if that leads back to this unit alone; or else the path."""
    code = "".join(each.identifier for each in tree.summaries(reader, [path]))
    # A bare number tells nobody which unit it is, and a leading dash would make an option.
    if code[:1].isalnum() and not code.isdecimal():
        with suppress(BadInput, NotFound, Gone, Moved):
            match = find_target(reader, code)
            if match and match.id == path == tree.summary(reader, code).unit:
                return code
    return path


def _named(kind: str, name: str) -> Message:
    if kind == "unit":
        return Message("the unit {0}", name)
    return Message("the file {0}", name) if kind == "file" else Message("the package {0}", name)


def targets_of(reader: Reader, text: str) -> list[str]:
    """The path or UUID that some text names, whether or not it has been ingested yet.

    A reference code that leads to a unit with another code is given too, after that unit's path.
    """
    match, name = find_target(reader, text), names_in(text)[0]
    code = reader.mapping.codes.read(name)
    if match:
        is_former_code = code and match.kind == "unit" and match.id != code.path
        return [match.id, code.path] if code and is_former_code else [match.id]
    if code:
        return [code.path]
    if uuids := UUID_PATTERN.findall(name.lower()) if "/" not in name else []:
        return uuids[-1:]
    path = name.strip("/")
    # One bare word is more likely half a code than the top of a tree that is yet to come.
    if is_path(path) and ("/" in path or path == UNPLACED or ("-" in path and "." not in path)):
        return [path]
    raise NotFound(
        "{0} names nothing in the catalogue, and is no reference code, path or UUID", text
    )


def names_in(text: str) -> list[str]:
    """What a pasted address names, and then the text itself, which may be an identifier."""
    text = tidy(text).strip("<>")
    if not (address := _address(text)):
        return [text]
    path, parameters = unquote(address.path), parse_qs(address.query)
    if own := _OWN_ADDRESS.search(path):
        return [own["path"].rstrip("/"), own["path"].rpartition(".")[0] or text]
    if _HITS.search(path):
        return [text]
    named = [value for name in _NAMING_PARAMETERS for value in parameters.get(name, ())]
    return [*UUID_PATTERN.findall(path.lower())[-1:], *named[:1], text]


def _address(text: str) -> SplitResult | None:
    try:
        address = urlsplit(text)
    except ValueError:
        return None
    return address if address.netloc or text.startswith("/") else None
