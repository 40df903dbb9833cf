"""What a view returns: units, packages, files, pages of them, and searches."""

from typing import Generic, TypeVar

from msgspec import Struct

from ...mappings.model.records import Agent, CrossReference, Event, Right

Item = TypeVar("Item")


class Page(Struct, Generic[Item], frozen=True):
    total: int
    results: list[Item]


class UnitSummary(Struct, frozen=True):
    #: The unit's path.
    unit: str
    level: str
    code: str
    title: str
    #: Originals at or below it.
    files: int
    #: The reference code.
    identifier: str
    #: Its own first date, as typed.
    date: str
    children: int
    bytes: int
    #: The earliest and latest day at or below it; "" if unknown.
    first: str
    last: str
    #: Why it is closed; "" if it is open. Only staff ever see a reason.
    closed: str


class FieldValue(Struct, frozen=True):
    text: str
    language: str = ""
    closed: bool = False
    #: The IRI of its authority record, or of the language it names.
    link: str = ""
    #: The address of the agent, subject or place it names, as in `agent/lutz-bertha`.
    heading: str = ""
    #: What the source calls it: a note's heading, a label, a link's title.
    label: str = ""
    #: What else the source says of it, each with a name in the reader's language.
    details: tuple[tuple[str, str], ...] = ()
    #: If it is closed only because no mapping names its field: that field.
    unmapped: str = ""
    #: For a link to a file or a package that the catalogue holds: that thing.
    leads_to: "Match | None" = None
    #: For a history, the address of the agent whose it is; "" if that is not known.
    history_of: str = ""
    #: Whether it is a date that is not the records' own, such as that of their digitisation.
    is_other_date: bool = False
    #: The words of the text that lead to other units, each with that unit's path.
    references: tuple[CrossReference, ...] = ()


class Field(Struct, frozen=True):
    """One term of a description, with its values."""

    property: str
    label: str
    #: The ISAD(G) element's number, `indexing`, or "" for a term outside the standard.
    isad: str
    values: list[FieldValue]
    #: The path of the ancestor that states it, if the unit itself does not.
    inherited_from: str = ""


class PackageSummary(Struct, frozen=True):
    uuid: str
    name: str
    #: When it was made, in UTC; "" if its source does not say.
    date: str
    #: Its originals, or those of them that the unit in question holds.
    files: int
    bytes: int
    closed: str


class Match(Struct, frozen=True):
    """Something that an identifier or a digital object leads to."""

    #: `unit`, `package` or `file`.
    kind: str
    #: A path or a UUID.
    id: str
    title: str
    unit: str = ""
    #: For a file found by its name, which other packages may hold too.
    package_name: str = ""


class Unit(Struct, frozen=True):
    summary: UnitSummary
    #: From the top down.
    ancestors: list[UnitSummary]
    fields: list[Field]
    #: The packages that hold its own files.
    packages: list[PackageSummary]
    #: How many originals it holds itself, and not in units below it.
    own_files: int
    #: The names of the packages that say something of it and, for staff, of the descriptions.
    sources: list[str]
    digital_objects: list[Match]


class FileRow(Struct, frozen=True):
    """An original, as the finder lists it."""

    #: Its name as deposited.
    file: str
    file_uuid: str
    package_name: str
    package_uuid: str
    #: The package's date.
    date: str
    unit: str
    object: int
    side: str
    size: int | None
    checksum: str
    format: str
    closed: str
    #: Its folder, where its unit does not tell that and the audience may read it.
    folder: str = ""
    #: The kind of tie that puts it in its unit, if one does.
    tie: str = ""


class FileSummary(Struct, frozen=True):
    """Any file of a package: an original, a derivative or a supporting document."""

    uuid: str
    name: str
    use: str
    size: int | None
    format: str
    closed: str


class File(Struct, frozen=True):
    summary: FileSummary
    package: PackageSummary
    folder: str
    algorithm: str
    checksum: str
    pronom: str
    media_type: str
    technical: dict[str, str]
    #: Whether any source holds its bytes; a bare METS does not.
    retrievable: bool
    #: For an original: its row, its unit's lineage down to the unit, and its own description.
    row: FileRow | None
    ancestors: list[UnitSummary]
    fields: list[Field]
    #: Its neighbours in its unit, the other side of its sheet, and its place counting from 1.
    previous: FileRow | None
    next: FileRow | None
    other_side: FileRow | None
    position: int
    original: FileSummary | None
    derivatives: list[FileSummary]
    #: The rest is empty for the public. Events include our own audits.
    rights: list[Right]
    events: list[Event]
    agents: list[Agent]
    external: str
    #: Whether the public may download it; in the reading room's view, whether that may.
    downloadable: bool = False


class Package(Struct, frozen=True):
    summary: PackageSummary
    #: `archivematica`, `eark`, `roda`, `mets` or `index`.
    system: str
    own_id: str
    modified: str
    retrievable: bool
    fields: list[Field]
    #: The units that hold its files or that it describes.
    units: list[UnitSummary]
    #: Its files other than the originals.
    other_files: list[FileSummary]
    #: For an AIC, the packages it groups; for a member, the AICs that group it.
    members: list[PackageSummary]
    collections: list[PackageSummary]
    #: The rest is empty for the public.
    unknown_members: list[str]
    aliases: list[str]
    locations: list[str]
    warnings: list[str]
    events: list[Event]
    agents: list[Agent]


class Filters(Struct, frozen=True, kw_only=True):
    """The finder's filters. Each one that is given narrows the result."""

    #: A path, or any spelling of a reference code.
    unit: str = ""
    #: A package's UUID or name; or a file's, which selects only that file.
    package: str = ""
    fonds: str = ""
    section: str = ""
    subsection: str = ""
    series: str = ""
    subseries: str = ""
    dossier: str = ""
    item: str = ""
    #: Any other level, with a code or title, as in `("folder", "1998")`. One within itself is
    #: `folder~2`, then `folder~3`.
    levels: tuple[tuple[str, str], ...] = ()
    object: int | None = None
    #: Words in a file's text, or in the description of it, its unit, or a unit above that.
    text: str = ""
    #: Whether to leave out the files of the units below `unit`.
    own_files_only: bool = False


class Option(Struct, frozen=True):
    """A value of a filter or a facet."""

    value: str
    title: str
    count: int


class Choices(Struct, frozen=True):
    """What a filter can be set to. With no options and no `more`, its level is absent."""

    options: list[Option]
    #: Whether there are more values than are listed.
    more: bool = False


class Search(Struct, frozen=True, kw_only=True):
    """Words, and the facet values that narrow them. With no words, the facets alone select."""

    words: str = ""
    fonds: str = ""
    level: str = ""
    creator: str = ""
    subject: str = ""
    place: str = ""
    format: str = ""
    #: As in `1930`. Like the years below, it keeps whatever overlaps it.
    decade: str = ""
    from_year: int | None = None
    to_year: int | None = None
    #: Keeps to a unit and all below it. A path, or any spelling of a reference code.
    unit: str = ""
    #: Keeps only what has a picture of its own that this audience may see.
    pictures: bool = False
    #: `relevance`, `date`, `title` or `code`.
    sort: str = "relevance"
    #: Where the words must stand: `title`, `names`, `description`, `text`, or "" for anywhere.
    field: str = ""


class Hit(Struct, frozen=True):
    #: `unit` or `file`.
    kind: str
    unit: str
    title: str
    file_uuid: str
    level: str
    identifier: str
    first: str
    last: str
    #: Pieces of the title and of the description, each with whether it matches.
    title_pieces: list[tuple[str, bool]]
    snippet: list[tuple[str, bool]]
    closed: bool
    #: For a match in a document's text: the first page that has it, from 1, and how many have it.
    #: The snippet is then of that page.
    page: int | None = None
    matching_pages: int = 0
    #: The titles of the units above it, from the top.
    ancestors: list[str] = []
    #: The UUID of a file that pictures it for this audience; "" if none does.
    picture: str = ""
    #: For a file, its name as deposited. That is also the title of one that has none.
    file_name: str = ""
    #: Whether the pages are the messages of a mailbox.
    in_mailbox: bool = False
    #: For a match in a recording's captions: the moment at which the words are said.
    seconds: float | None = None


class SearchResults(Struct, frozen=True):
    total: int
    results: list[Hit]
    #: By `fonds`, `level`, `decade`, `creator`, `subject`, `place` and `format`.
    facets: dict[str, list[Option]]
    #: The facets that have more values than these.
    cut_facets: list[str]
    #: Whether there are more than `total`, which stops at `count_up_to`.
    has_more: bool = False
    #: How many of the hits overlap each year.
    years: list[Option] = []
    #: If nothing was found: the words with their typing corrected, which do find something.
    suggestion: str = ""


class Extent(Struct, frozen=True):
    """How much a view has at and below a unit, in a package, or of one file."""

    units: int = 0
    packages: int = 0
    files: int = 0
    #: The open originals whose pictures and text the public is shown.
    shown_files: int = 0
    #: Those of them that it may download.
    downloadable_files: int = 0


class Totals(Struct, frozen=True):
    """How much one view of the catalogue holds."""

    units: int
    packages: int
    files: int
    bytes: int
