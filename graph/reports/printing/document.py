"""What a printed finding aid holds, already in the reader's words. `data/finding_aid.typ` sets it.

Every string is plain text. A `mark` says that its thing is closed, and is "" if it is open.
"""

from msgspec import Struct

#: How many characters would take Typst the memory that an entry takes, and a value or a cell.
ENTRY_WEIGHT = 170
VALUE_WEIGHT = 50


class Text(Struct, frozen=True):
    """A title or a value, which may be in any language and script."""

    text: str
    #: Two or three letters, or "". It chooses among the regional forms of a character.
    language: str = ""
    is_rtl: bool = False


class Table(Struct, frozen=True):
    """Rows of cells. A row may lack its last ones."""

    head: list[list[str]]
    body: list[list[str]]

    @property
    def cells(self) -> int:
        rows = self.head + self.body
        return len(rows) * max(map(len, rows))


class Value(Struct, frozen=True):
    body: Text
    label: str
    details: str
    link: str
    mark: str
    #: If the body has tables: those and the prose around them, which are set in its place.
    passages: tuple[str | Table, ...] = ()


class Field(Struct, frozen=True):
    label: str
    values: list[Value]
    #: Where it is inherited from, as a phrase.
    origin: str = ""


class Area(Struct, frozen=True):
    name: str
    fields: list[Field]


class Entry(Struct, frozen=True):
    """One unit of the inventory."""

    #: 1 for the units directly below the top.
    depth: int
    has_children: bool
    is_in_contents: bool
    code: str
    title: Text
    dates: str
    containers: list[str]
    mark: str
    fields: list[Field]

    @property
    def weight(self) -> int:
        heading = (self.code, self.title.text, self.dates, *self.containers)
        return ENTRY_WEIGHT + sum(map(len, heading)) + weight_of(self.fields)


class Cover(Struct, frozen=True):
    """The title page, from which the running heads are taken too."""

    archive: str
    title: Text
    dates: str
    #: The level and the call number.
    identity: str
    #: The holder if it is not the archive, and the units above this one.
    place: list[str]
    contact: list[str]
    address: str
    #: The date of the catalogue's state, as a phrase.
    state: str
    #: For staff's copy: a warning for every page, and the longer ones of the title page.
    warning: str
    notices: list[str]


class Document(Struct, frozen=True):
    #: `en` or `pt-BR`.
    language: str
    #: The headings and other fixed words, by the template's names for them.
    words: dict[str, str]
    cover: Cover
    areas: list[Area]
    citation: str
    entries: list[Entry]


def weight_of(fields: list[Field]) -> int:
    """What it takes to set some fields, counted in characters."""
    values = [value for field in fields for value in field.values]
    cells = sum(each.cells for v in values for each in v.passages if isinstance(each, Table))
    letters = sum(len(v.body.text + v.label + v.details + v.link) for v in values)
    return VALUE_WEIGHT * (len(values) + cells) + letters
