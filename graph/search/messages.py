"""Lists the messages of a mailbox: all of them, or those that the index finds by their words."""

from typing import NamedTuple

from ...mappings.model.mail import Mail
from ..reading import prepared
from ..reading.reader import Reader
from ..results.things import Search
from ..store.search_index import FIRST_TEXT
from .loosening import as_meant
from .selection import Selection
from .texts import digest_of

_TEXT = """
    SELECT text_files.id FROM holdings CROSS JOIN units ON units.id = unit
        CROSS JOIN text_files ON text_files.path = units.path
    WHERE holdings.package = ? AND text_files.uuid = ? AND prepared = ?"""


class Messages(NamedTuple):
    total: int
    #: By their numbers in the file, from 1.
    listed: dict[int, Mail]


def messages(
    reader: Reader, package: str, uuid: str, words: str, offset: int, limit: int
) -> Messages:
    """There are none unless the audience may read the file's text."""
    kept = prepared.of_file(reader, package, uuid)
    if not (kept and (total := kept.file.text_pages)):
        return Messages(0, {})
    end = min(offset + limit, total)
    numbers = range(1, end + 1)
    if words:
        total, numbers = 0, []
        for (text,) in reader.rows(_TEXT, package, uuid, digest_of(kept.file))[:1]:
            selection = Selection(reader, Search(words=as_meant(words)))
            total, numbers = selection.pages_of(FIRST_TEXT + text, end)
    return Messages(total, {each: Mail.of_page(kept.page(each).text) for each in numbers[offset:]})
