"""Reads packages: what the audience may see from the index, and the rest from their records."""

from collections.abc import Iterable

from ...mappings.model.facts import printable
from ...mappings.model.headings import mention_of_format
from ...mappings.model.records import FileRecord, PackageRecord
from ...sources.errors import NotFound
from ..errors import Gone
from ..results.things import FileSummary, Package, PackageSummary
from ..store.database import listed
from ..store.file_lists import FileList, file_list_of
from ..store.index import AT_OR_BELOW
from ..store.ledger import PACKAGE_KEY
from . import tree
from .fields import fields_of
from .reader import Reader

_WITHIN = f"""
    SELECT package FROM holdings JOIN units ON units.id = unit WHERE {AT_OR_BELOW}
    UNION SELECT uuid FROM (SELECT uuid, home AS path FROM packages) WHERE {AT_OR_BELOW}"""
_SUMMARIES = """
    SELECT uuid, name, created, coalesce(sum(files), 0), coalesce(sum(bytes), 0), closed
    FROM packages LEFT JOIN holdings ON package = uuid AND coalesce(unit = ?2, 1)
    WHERE uuid IN (SELECT value FROM json_each(?1)) GROUP BY uuid ORDER BY name_key, uuid"""


def summaries(
    reader: Reader, uuids: Iterable[str], unit: int | None = None
) -> list[PackageSummary]:
    return [PackageSummary(*row) for row in reader.rows(_SUMMARIES, listed(uuids), unit)]


def holding(reader: Reader, path: str) -> list[PackageSummary]:
    ((unit,),) = reader.rows("SELECT id FROM units WHERE path = ?", path)
    return summaries(
        reader, (row["package"] for row in reader.graph.ask("packages", unit=path)), unit
    )


def within(reader: Reader, path: str) -> list[str]:
    """The UUIDs of the packages that hold files of, or describe, a unit or any below it."""
    return [uuid for (uuid,) in reader.rows(_WITHIN, path)]


def summary(reader: Reader, uuid: str) -> PackageSummary:
    if found := summaries(reader, [uuid.lower()]):
        return found[0]
    check_not_removed(reader, uuid)
    raise NotFound("there is no package {0}", uuid)


def check_not_removed(reader: Reader, uuid: str) -> None:
    query = "SELECT removed FROM history WHERE kind = 'package' AND id = ? AND state = 'removed'"
    for (removed,) in reader.rows(query, uuid.lower()):
        raise Gone(uuid.lower(), removed)


def record(reader: Reader, uuid: str, location: str = "") -> PackageRecord:
    """What this audience may have of a package's best record, or of that at one location."""

    def read() -> PackageRecord:
        if not (found := reader.records.package(uuid, members_of(reader, uuid), location)):
            raise NotFound("package {0} is being removed", uuid)
        return found

    return reader.remembered_record(("record", uuid, location), read)


def file_summaries(reader: Reader, package: str, files: Iterable[FileRecord]) -> list[FileSummary]:
    """Summaries of the given files, less any that this audience may not see."""
    closed = members_of(reader, package).closed
    return [
        FileSummary(f.uuid, printable(f.name), f.use, f.size, _format_name(f), closed[f.uuid])
        for f in files
        if f.uuid in closed and (reader.staff or not closed[f.uuid])
    ]


def members_of(reader: Reader, package: str) -> FileList:
    return reader.remembered_record(
        ("members", package), lambda: file_list_of(reader.index, package)
    )


def package(reader: Reader, uuid: str) -> Package:
    found = summary(reader, uuid)
    uuid, key, staff = found.uuid, PACKAGE_KEY + found.uuid, reader.staff
    whole = record(reader, uuid)
    ((home, facts),) = reader.rows("SELECT home, facts FROM packages WHERE uuid = ?", uuid)
    query = "SELECT path FROM holdings JOIN units ON units.id = unit WHERE package = ?"
    members = summaries(reader, whole.members)
    return Package(
        found,
        whole.system,
        whole.own_id,
        whole.modified and f"{whole.modified}Z",
        bool(reader.records.locations(uuid, whole=True)),
        fields_of(reader, reader.facts(facts)),
        tree.summaries(reader, {home, *(row[0] for row in reader.rows(query, uuid))}),
        file_summaries(reader, uuid, (file for file in whole.files if file.use != "original")),
        members,
        summaries(
            reader, (row["collection"] for row in reader.graph.ask("collections", package=uuid))
        ),
        sorted(set(whole.members) - {member.uuid for member in members}) if staff else [],
        sorted(reader.ledger.aliases(key)) if staff else [],
        reader.ledger.locations(key) if staff else [],
        list(whole.warnings) if staff else [],
        [*whole.events, *reader.ledger.audits(uuid).get("", ())] if staff else [],
        list(whole.agents) if staff else [],
    )


def _format_name(file: FileRecord) -> str:
    mention = mention_of_format(file)
    return mention.label if mention else ""
