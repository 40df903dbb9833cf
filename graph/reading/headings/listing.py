"""Lists headings: in alphabetical order, by address, and by who appears with whom."""

from collections.abc import Iterable
from string import ascii_lowercase

from msgspec import Struct

from ....mappings.model.headings import NAMESAKE_MARK
from ....mappings.values.text import natural_key
from ...results.things import Page
from ...store.database import AMONG, listed
from ..reader import Reader
from .addresses import visible

#: How many of a heading's units are looked at for those who appear with it.
COMPANY_UNITS = 2000

_COLUMNS = "address, label, coalesce(nullif(entity, ''), kind), dates, closed"
_SELECTION = "FROM headings WHERE kind = ? AND sort_key >= ? AND sort_key < ?"
_SORT_KEY_LENGTH = 120
_OPENING_MARKS = "\"'([«“‘¿¡ "
_MOST_NAMESAKES = 20
_AFTER_ALL = "\U0010ffff"
_COMPANY = f"""
    SELECT heading, count(DISTINCT owner) AS shared FROM mentions
    WHERE owner IN (
        SELECT DISTINCT owner FROM mentions
        WHERE heading = ?1 AND role NOT IN ('', 'holder') LIMIT {COMPANY_UNITS}
    ) AND heading <> ?1 AND +heading GLOB 'agent/*' AND role <> 'holder'
    GROUP BY heading ORDER BY shared DESC, heading LIMIT ?2"""


class Entry(Struct, frozen=True):
    """A heading in a list."""

    address: str
    label: str
    #: `agent`, `subject` or `place`; for an agent `person`, `family` or `corporate`, if known.
    kind: str
    dates: str
    closed: bool
    #: For a namesake without dates: its URI or number, which alone tells it from the others.
    number: str = ""


class Companion(Struct, frozen=True):
    """An agent that is named in the same units as a heading."""

    entry: Entry
    units: int


def alphabetical(reader: Reader, kind: str, start: str, offset: int, limit: int) -> Page[Entry]:
    """A page of the headings of one kind whose labels begin with `start`."""
    wanted = (kind, natural_key(start), natural_key(start) + _AFTER_ALL)
    total = reader.remembered(
        ("heading count", wanted),
        lambda: reader.rows(f"SELECT count(*) {_SELECTION}", *wanted)[0][0],
    )
    # Skipping rows is quick only while nothing but the index is read.
    query = f"SELECT address {_SELECTION} ORDER BY sort_key, address LIMIT ? OFFSET ?"
    addresses = [address for (address,) in reader.rows(query, *wanted, limit, min(offset, total))]
    return Page(total, list(entries(reader, addresses).values()))


def has_any(reader: Reader, kind: str) -> bool:
    return bool(reader.rows(f"SELECT 1 {_SELECTION} LIMIT 1", kind, "", _AFTER_ALL))


def initials(reader: Reader, kind: str) -> list[str]:
    """The Latin letters that labels begin with."""
    query = f"SELECT 1 {_SELECTION} LIMIT 1"
    return [each for each in ascii_lowercase if reader.rows(query, kind, each, each + _AFTER_ALL)]


def entries(reader: Reader, addresses: Iterable[str]) -> dict[str, Entry]:
    """Headings by address, in the order given, less those that the audience may not see."""
    wanted = list(addresses)
    rows = reader.rows(f"SELECT {_COLUMNS} FROM headings WHERE address {AMONG}", listed(wanted))
    found = {
        address: Entry(address, label, kind, dates, bool(closed), _number(reader, address, dates))
        for address, label, kind, dates, closed in rows
    }
    return {address: found[address] for address in wanted if address in found}


def unused(reader: Reader, found: list[Entry]) -> set[str]:
    """The addresses of the given headings that only an authority record or a thesaurus has."""
    query = "SELECT 1 FROM mentions WHERE heading = ? AND role <> '' LIMIT 1"
    return {each.address for each in found if not reader.rows(query, each.address)}


def namesakes(reader: Reader, address: str, label: str) -> list[Entry]:
    """The other headings of its group that are called the same."""
    start = sort_key(label)
    query = f"SELECT address {_SELECTION} AND label = ? ORDER BY sort_key LIMIT {_MOST_NAMESAKES}"
    rows = reader.rows(query, address.partition("/")[0], start, f"{start} {_AFTER_ALL}", label)
    return list(entries(reader, (other for (other,) in rows if other != address)).values())


def sort_key(label: str) -> str:
    return natural_key(label).lstrip(_OPENING_MARKS)[:_SORT_KEY_LENGTH].rstrip()


def _number(reader: Reader, address: str, dates: str) -> str:
    if dates or NAMESAKE_MARK not in address:
        return ""
    return min(filter(None, (m.number or m.link for m in visible(reader, address))), default="")


def companions(reader: Reader, address: str, limit: int) -> list[Companion]:
    """The agents named in the same units as a heading, those that share the most units first."""
    key = ("company", address, limit)
    shared = reader.remembered_small(key, lambda: dict(reader.rows(_COMPANY, address, limit)))
    return [Companion(entry, shared[each]) for each, entry in entries(reader, shared).items()]
