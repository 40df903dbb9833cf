"""The records that readers make of packages and descriptions, and that the ledger stores.

Records say what a source says, in the source's own field names; the crosswalk gives them meaning
later, so a new profile never means reading a package again. They are part of the catalogue
format: fields may be added, with a default, but never renamed or removed.
"""

import uuid

from msgspec import Struct
from msgspec.structs import replace

from ...sources.errors import Message

#: The field of a handle, DOI or other identifier that PREMIS gives a package or a file.
OBJECT_IDENTIFIER = "premis:objectIdentifier"
ACCESSION_NUMBER = "mets:accessionNumber"
#: The fields whose values lead to the package that has them.
PACKAGE_IDENTIFIERS = (OBJECT_IDENTIFIER, ACCESSION_NUMBER)
#: The `system` of a folder of ordinary files, and that of a BagIt bag with no METS.
PLAIN, BAG = "files", "bag"
#: The `kind` of a plain folder's sheet of units whose codes follow no convention, or that has none.
INVENTORY = "inventory"
#: The kinds of description whose columns go by the usual headings.
TABLES = ("table", INVENTORY)
#: Why a unit is closed whose row is hidden in its workbook.
HIDDEN_ROW = "hidden-row"
#: Stands in a text for a cross-reference that has no words of its own.
UNWORDED = "[…]"

_UUID_NAMESPACE = uuid.uuid5(uuid.NAMESPACE_URL, "urn:fondsgraph")


def stable_uuid(*parts: str) -> str:
    """The UUID of something whose source gives it none."""
    return str(uuid.uuid5(_UUID_NAMESPACE, "\n".join(parts)))


class CrossReference(Struct, frozen=True, gc=False):
    """The words of a text, from `start` to `end`, that point to another unit."""

    start: int
    end: int
    #: `#` and an id in the same source; once that source is laid out, the unit's path.
    target: str


class Value(Struct, frozen=True, omit_defaults=True, gc=False):
    """One non-empty descriptive value."""

    #: `<format>:<name>`, as in `dc:title`, `column:c2`, `ead:unittitle` or `atom:title`.
    field: str
    text: str
    #: A BCP 47 tag, where the source states one.
    language: str = ""
    #: For staff only, though what it describes may be open.
    closed: bool = False
    #: The URI of an authority record.
    link: str = ""
    #: A machine-readable form: ISO dates (`1890/1950-03`) or a language code.
    normal: str = ""
    #: For a name, `person`, `family`, `corporate` or just `name`. For a date, what happened then,
    #: in lower case and in the source's own word: `creation`, `accumulation`, `digitized`.
    kind: str = ""
    #: What the source calls this value: a note's heading, a `label`, a link's title.
    label: str = ""
    #: What a name or term has to do with the unit, as typed: `photographer`, or a code (`pht`).
    role: str = ""
    #: The number of an authority record, where it is not a URI.
    authority: str = ""
    #: The authority file or vocabulary that the name, term or number is from: `viaf`, `lcsh`.
    vocabulary: str = ""
    #: For a date, as typed: `bce`, and `islamic` or `julian`. Empty for CE and Gregorian.
    era: str = ""
    calendar: str = ""
    #: Whatever else the source says of this value, by name: `("type", "bulk")`.
    attributes: tuple[tuple[str, str], ...] = ()
    #: Closed only because its meaning is unknown, so that a crosswalk row for its field opens it.
    until_mapped: bool = False
    #: The source's own field, where `field` names it as a part's or a holder's.
    origin: str = ""
    #: The number that the parts of one event share within their unit: its date, its actor and their
    #: history, its place and its note. And what happened, as for a date's `kind`.
    event: str = ""
    event_kind: str = ""
    references: tuple[CrossReference, ...] = ()

    def of_part(self, part: str) -> "Value":
        """A copy renamed as a part's value, to be stated on the whole: `column:<part>_<name>`."""
        field = f"column:{part}_{self.field.partition(':')[2]}"
        return replace(self, field=field, origin=self.origin or self.field)


class Right(Struct, frozen=True, omit_defaults=True, gc=False):
    """One act of a current PREMIS rights statement, with its term as typed."""

    basis: str = ""
    act: str = ""
    restriction: str = ""
    start: str = ""
    end: str = ""
    note: str = ""


class Agent(Struct, frozen=True, omit_defaults=True, gc=False):
    """A person, organisation or program that took part in a PREMIS event."""

    identifier: str
    name: str = ""
    #: `software`, `organization` or `person`. Persons are shown to staff only.
    kind: str = ""


class Event(Struct, frozen=True, array_like=True, gc=False):
    """A PREMIS event. Stored by position, because there are several for each file."""

    identifier: str
    kind: str
    time: str = ""
    outcome: str = ""
    detail: str = ""
    note: str = ""
    #: Identifiers of the package's agents.
    agents: tuple[str, ...] = ()


class FileRecord(Struct, omit_defaults=True, gc=False):
    """One file of a package: where it lies, its technical facts, description and history."""

    uuid: str
    #: The name as deposited, without folders.
    name: str
    #: Its place under the package's `root`, as the source spells it. Empty if not in the package.
    href: str = ""
    #: `original`, or the source's word for any other use (`preservation`, `metadata`).
    use: str = "original"
    #: The `Folder.path` it belongs to; empty at the top.
    folder: str = ""
    #: For a derivative, the UUID of its original.
    original: str = ""
    own_id: str = ""
    size: int | None = None
    #: As hashlib names it.
    algorithm: str = ""
    #: Lower-case hexadecimal.
    digest: str = ""
    format_name: str = ""
    format_version: str = ""
    pronom: str = ""
    media_type: str = ""
    #: Where a source locates content outside its package. Recorded, never opened.
    external: str = ""
    values: tuple[Value, ...] = ()
    rights: tuple[Right, ...] = ()
    events: tuple[Event, ...] = ()
    #: Image facts from MIX: `width`, `height`, `bits_per_sample`, `colour_space`, `compression`.
    technical: tuple[tuple[str, str], ...] = ()
    #: The ArchivesSpace records that the package's `archivesspaceids.csv` gives it.
    ref_ids: tuple[str, ...] = ()
    #: Whether it lies in a plain folder, where it keeps its UUID when it is renamed or moved.
    is_loose: bool = False


class Folder(Struct, omit_defaults=True):
    """A folder of originals, or a division of the logical structMap that replaces the folders."""

    #: Names from the top, joined by `/`.
    path: str
    level: str = ""
    values: tuple[Value, ...] = ()
    #: In a plain folder: what it is known by under any name, and whether it has too many files
    #: for one unit.
    uuid: str = ""
    is_large: bool = False


class Component(Struct, omit_defaults=True, gc=False):
    """A unit as a description states it. In a list, parents precede their children."""

    #: The parent's index in the list.
    parent: int | None = None
    #: The unit's own code or its full reference code, as typed.
    identifier: str = ""
    #: What the source calls it: `c/@id`, `legacyId`, an IRI.
    own_id: str = ""
    #: The source's word for the level.
    level: str = ""
    #: A unit path, where the source is one of our own exports and says so.
    path: str = ""
    values: tuple[Value, ...] = ()
    #: Why the source closes it, with all below it: `internal`, `draft` or `HIDDEN_ROW`.
    closed: str = ""
    #: Its digital objects; each text is an address, a path or a UUID.
    objects: tuple[Value, ...] = ()
    #: Stated on top components: the holder's name, and its code with the country (`BR RJANRIO`).
    repository_name: str = ""
    repository_code: str = ""
    #: What other files call it when they name it as a parent: AtoM's slug.
    slug: str = ""
    #: On a top component, the parent that it names in another file: `slug:…` or `id:…` (`own_id`).
    parent_reference: str = ""
    #: The ids, its own or of its notes, that a `CrossReference` names.
    anchors: tuple[str, ...] = ()
    #: Whether a filter hides its row. A workbook then does not tell if somebody hid it as well.
    is_filtered: bool = False


class Relation(Struct, frozen=True, omit_defaults=True):
    """An authority record's relation to another, which it gives by name, identifier or both."""

    #: What the other is to this one: a key of `authorities.INVERSES`.
    kind: str
    name: str = ""
    identifier: str = ""
    #: The other's `Authority.kind`, for an agent.
    entity: str = ""
    #: The source's own word for the relation, where that says more than `kind`.
    wording: str = ""
    dates: str = ""
    note: str = ""
    closed: bool = False


class Authority(Struct, omit_defaults=True):
    """An authority record for an agent or a repository, or a term of a thesaurus."""

    name: str
    #: `person`, `family`, `corporate`, `repository`, `concept` or `place`; empty if unknown.
    kind: str = ""
    identifier: str = ""
    #: Named as in AtoM's template, which follows ISAAR(CPF), whatever the format.
    values: tuple[Value, ...] = ()
    #: Who keeps the record, and so gave it its identifier.
    agency: str = ""
    #: Its addresses in other authority files.
    links: tuple[str, ...] = ()
    relations: tuple[Relation, ...] = ()
    #: That of `name`.
    language: str = ""
    closed: bool = False
    #: Whether it only names a record that is elsewhere, to state its relations.
    is_reference: bool = False


class PackageRecord(Struct, tag="package", omit_defaults=True):
    """All that was read from one archival package."""

    uuid: str
    name: str
    #: `archivematica`, `eark`, `roda`, `mets`, `PLAIN`, `BAG`, or `index` if known only from a
    #: search index.
    system: str = "archivematica"
    #: The source's identifier, which is what children name as `parent_id`.
    own_id: str = ""
    #: Other identifiers that lead here, such as a replica's UUID or the SIP's id.
    aliases: tuple[str, ...] = ()
    parent_id: str = ""
    #: UTC, as `2020-10-23T00:02:54`.
    created: str = ""
    modified: str = ""
    #: Whether the source holds the files, and not only the METS.
    whole: bool = False
    #: What precedes each file's `href` in the container, with its final `/`.
    root: str = ""
    #: Of the METS or other manifest; settles ties between sources of one package.
    digest: str = ""
    #: Why the source closes it: `not-active`, `not-readable` or `rights-unread`.
    closed: str = ""
    values: tuple[Value, ...] = ()
    #: The package's place in its source's own tree. The first is the unit that holds the files.
    components: tuple[Component, ...] = ()
    folders: tuple[Folder, ...] = ()
    files: tuple[FileRecord, ...] = ()
    is_collection: bool = False
    #: The UUIDs that an AIC groups.
    members: tuple[str, ...] = ()
    events: tuple[Event, ...] = ()
    agents: tuple[Agent, ...] = ()
    warnings: tuple[Message, ...] = ()
    #: For a later part of a large plain folder, the UUID of the first, which stands for them all.
    part_of: str = ""

    @property
    def whole_uuid(self) -> str:
        return self.part_of or self.uuid

    @property
    def whole_name(self) -> str:
        """Its name without the number of the part, as in `scans (2)`."""
        return self.name.rpartition(" (")[0] if self.part_of else self.name


class DescriptionRecord(Struct, tag="description", omit_defaults=True):
    """All that was read from one finding aid, table, AtoM file or RDF file."""

    #: `ead`, `atom`, `rdf`, `authority`, one of `TABLES`, or `files` for a sheet of files only.
    kind: str
    #: The file's name, without folders.
    name: str
    #: The finding aid's own identifier.
    own_id: str = ""
    components: tuple[Component, ...] = ()
    authorities: tuple[Authority, ...] = ()
    warnings: tuple[Message, ...] = ()


Record = PackageRecord | DescriptionRecord
