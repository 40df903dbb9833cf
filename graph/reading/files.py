"""One file, with its place, its neighbours and its derivatives."""

from ...mappings.model.facts import Fact, FactMaker
from ...mappings.model.records import FileRecord, PackageRecord
from ...mappings.values.file_kinds import media_type_by_name
from ...mappings.values.text import UUID_PATTERN
from ...sources.errors import NotFound
from ..access.content import SHOWN
from ..results.things import File, FileRow
from . import packages, tree
from .fields import fields_of
from .reader import Reader

_OF_UNIT = (
    "holding IN (SELECT holdings.id FROM holdings JOIN units ON units.id = unit WHERE path = ?1)"
)
_OF_PACKAGE = """
    SELECT uuid, content, downloadable FROM holdings CROSS JOIN files ON holding = holdings.id
    WHERE package = ?"""

#: Selects the columns of a `FileRow`.
ROWS = """
    SELECT files.name, files.uuid, packages.name, package, created, path, object,
        iif(verso, 'verso', 'recto'), size, checksum, format, files.closed, folder, tie
    FROM files CROSS JOIN holdings ON holdings.id = holding CROSS JOIN units ON units.id = unit
        CROSS JOIN packages ON packages.uuid = package"""


def locate(reader: Reader, uuid: str) -> tuple[PackageRecord, FileRecord, str]:
    """A file's package, its record, and for an original its unit."""
    uuid = uuid.lower()
    solutions = (
        reader.graph.ask("resolve", package=uuid, file=uuid) if UUID_PATTERN.fullmatch(uuid) else []
    )
    for row in solutions:
        record = packages.record(reader, row["package"]) if "package" in row else None
        for file in record.files if record else ():
            if record and file.uuid == uuid:
                return record, file, row.get("unit", "")
    raise NotFound("there is no file {0}", uuid)


def file(reader: Reader, uuid: str) -> File:
    record, found, path = locate(reader, uuid)
    family = (
        f for f in record.files if found.uuid in (f.uuid, f.original) or f.uuid == found.original
    )
    related = {each.uuid: each for each in packages.file_summaries(reader, record.uuid, family)}
    if found.uuid not in related:
        raise NotFound("there is no file {0}", uuid)
    query = f"SELECT rank, facts, downloadable FROM files WHERE {_OF_UNIT} AND uuid = ?2"
    rank, facts, downloadable = next(iter(reader.rows(query, path, found.uuid)), (-1, None, False))
    row = _row(reader, path, "rank = ?2", rank)
    before = reader.rows(f"SELECT count(*) FROM files WHERE {_OF_UNIT} AND rank <= ?2", path, rank)
    audits = reader.ledger.audits(record.uuid) if reader.staff else {}
    return File(
        summary=related.pop(found.uuid),
        package=packages.summary(reader, record.uuid),
        folder=found.folder,
        algorithm=found.algorithm,
        checksum=found.digest,
        pronom=found.pronom,
        media_type=media_type(found),
        technical=dict(found.technical),
        retrievable=bool(found.href and reader.records.locations(record.uuid, whole=True)),
        row=row,
        ancestors=[*tree.ancestors(reader, path), *tree.summaries(reader, [path])] if path else [],
        fields=fields_of(reader, reader.facts(facts) if row else _own_facts(reader, record, found)),
        previous=_row(reader, path, "rank < ?2 ORDER BY rank DESC", rank),
        next=_row(reader, path, "rank > ?2 ORDER BY rank", rank),
        other_side=_other_side(reader, row),
        position=before[0][0],
        original=related.pop(found.original, None),
        derivatives=list(related.values()),
        rights=list(found.rights) if reader.staff else [],
        events=[*found.events, *audits.get(found.uuid, ())] if reader.staff else [],
        agents=list(record.agents) if reader.staff else [],
        external=found.external if reader.staff else "",
        downloadable=bool(downloadable)
        or (reader.reading_room and found.uuid in offered(reader, record.uuid)),
    )


def may_download(reader: Reader, package: str, uuid: str) -> bool:
    return reader.staff or uuid in offered(reader, package)


def offered(reader: Reader, package: str) -> set[str]:
    """The originals of a package that the public, or else the reading room, may download.

    For both, captions and transcriptions go only with their recording or scan.
    """

    def find() -> set[str]:
        rows = reader.rows(_OF_PACKAGE, package)
        to_all = {uuid for uuid, _, is_offered in rows if is_offered}
        if not reader.reading_room:
            return to_all
        shown = {uuid for uuid, content, _ in rows if content == SHOWN}
        pairs = reader.records.companions(package, packages.members_of(reader, package))
        kept_back = {uuid for uuid, subjects in pairs if not shown.issuperset(subjects)}
        return (shown - kept_back) | to_all

    return reader.remembered_record(("offered", package), find)


def media_type(file: FileRecord) -> str:
    return file.media_type or media_type_by_name(file.name) or "application/octet-stream"


def _own_facts(reader: Reader, record: PackageRecord, file: FileRecord) -> list[Fact]:
    """A non-original file's facts, from its record, since the index describes only originals."""
    facts = FactMaker.of(record, reader.mapping).facts(file.values)
    return [fact for fact in facts if reader.staff or not fact.closed]


def _other_side(reader: Reader, row: FileRow | None) -> FileRow | None:
    if row is None:
        return None
    condition = "object = ?2 AND verso = ?3 ORDER BY package <> ?4, rank"
    return _row(reader, row.unit, condition, row.object, row.side == "recto", row.package_uuid)


def _row(reader: Reader, path: str, condition: str, *parameters: object) -> FileRow | None:
    rows = reader.rows(f"{ROWS} WHERE {_OF_UNIT} AND {condition} LIMIT 1", path, *parameters)
    return FileRow(*rows[0]) if rows else None
