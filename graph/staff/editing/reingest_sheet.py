"""Writes the `metadata.csv` that carries a package's corrections into an Archivematica reingest."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from ....mappings.checks.transfer import OBJECTS, renamed
from ....mappings.model.facts import Fact
from ....mappings.model.records import FileRecord, PackageRecord, Value
from ....mappings.values.spreadsheet import machine_csv
from ....mappings.values.text import fold
from ....sources.errors import BadInput
from ...reading import packages
from ...reading.reader import Reader
from ...store.corrections import correction_rows
from ...store.index import unpack_claim
from ...store.ledger import PACKAGE_KEY
from .correcting import thing_named
from .corrections import stated_facts

# The fields that Archivematica makes of a sheet's columns. A reingest replaces no others.
_FROM_A_SHEET = ("dc:", "column:")
_Corrected = dict[str, list[Fact]]


class ReingestSheet(NamedTuple):
    """A whole `metadata.csv`, and the terms that it could not carry."""

    body: bytes
    #: Those with closed values, which a sheet would open, and those that no row stands for.
    left_out: list[str]


def reingest_sheet(reader: Reader, text: str) -> ReingestSheet:
    """A package's whole `metadata.csv`, with the corrections of it, its files and their units."""
    thing = thing_named(reader, text)
    if thing.kind != "package" or not reader.staff:
        raise BadInput("{0} is not a package; a metadata.csv is made for one package", text)
    record = packages.record(reader, thing.id)
    if record.system != "archivematica":
        raise BadInput("package {0} was not read from an Archivematica METS", thing.id)
    writer = _Rows(reader, record.uuid)
    on_top, on_files = _spread(reader, record, writer)
    writer.add(OBJECTS, record.values, on_top)
    for folder in record.folders:
        writer.add(f"{OBJECTS}/{renamed(folder.path)}", folder.values, {})
    for file in record.files:
        corrected = on_files.get(file.uuid, {}) | writer.corrected("file", file.uuid)
        writer.add(_path_of(file), file.values, corrected)
    if not writer.rows:
        raise BadInput("package {0} has neither a description nor a correction", thing.id)
    return ReingestSheet(writer.as_csv(), sorted(writer.left_out))


def _spread(
    reader: Reader, record: PackageRecord, writer: "_Rows"
) -> tuple[_Corrected, dict[str, _Corrected]]:
    """Gives each correction of a unit to the rows that stated the term, where any did."""
    ((home,),) = reader.rows("SELECT home FROM packages WHERE uuid = ?", record.uuid)
    on_top, on_files = writer.corrected("package", record.uuid), {}
    stated_on_top = writer.terms_of(record.values)
    query = "SELECT path, body FROM main.claim WHERE key = ?"
    for path, body in reader.rows(query, PACKAGE_KEY + record.uuid):
        files = unpack_claim(body).files
        of_unit = (on_top if path == home else {}) | writer.corrected("unit", path)
        for name, facts in of_unit.items():
            said = {frozenset(f.text for f in file.facts if f.property == name) for file in files}
            versions = len(said - {frozenset()})
            is_described = any(file.facts for file in files)
            if path == home and (name in stated_on_top or versions > 1 or not is_described):
                on_top[name] = facts
            elif versions > 1 or not files:
                writer.left_out.add(name)
            else:
                if path == home:
                    on_top.pop(name, None)
                for file in files:
                    on_files.setdefault(file.uuid, {})[name] = facts
    return on_top, on_files


class _Rows:
    """Gathers a sheet's rows. A column is its header, and which of that header's repeats it is."""

    def __init__(self, reader: Reader, package: str) -> None:
        self._reader = reader
        self._package = package
        self._profile = reader.mapping.profile
        self.rows: dict[str, dict[tuple[str, int], str]] = {}
        self.left_out: set[str] = set()

    def terms_of(self, values: Iterable[Value]) -> set[str]:
        return {self._profile.property_of(value.field) for value in values}

    def corrected(self, kind: str, target: str) -> _Corrected:
        rows = correction_rows(self._reader.ledger.db, target)
        stated = stated_facts(self._reader, kind, target, self._package) or () if rows else ()
        return {
            each.property: each.over([fact for fact in stated if fact.property == each.property])
            for each in (row.overruling for row in rows)
        }

    def add(self, path: str, values: Iterable[Value], corrected: _Corrected) -> None:
        cells: list[tuple[str, str]] = []
        fields: dict[str, str] = {}
        for value in (each for each in values if each.field.startswith(_FROM_A_SHEET)):
            name = self._profile.property_of(value.field)
            if name in corrected:
                fields.setdefault(name, value.field)
            elif value.closed:
                self.left_out.add(name)
            else:
                cells.append((value.field, value.text))
        for name, facts in corrected.items():
            field = fields.get(name) or self._field_for(name)
            cells += ((field, fact.text) for fact in facts if not fact.closed)
            if any(fact.closed for fact in facts):
                self.left_out.add(name)
        repeats: Counter[str] = Counter()
        for field, text in cells:
            header = field.replace("dc:", "dc.", 1).removeprefix("column:")
            self.rows.setdefault(path, {})[header, repeats[header]] = text
            repeats[header] += 1

    def as_csv(self) -> bytes:
        columns = sorted(
            {column for row in self.rows.values() for column in row},
            key=lambda column: (not column[0].startswith("dc."), column),
        )
        table = ([path, *(row.get(c, "") for c in columns)] for path, row in self.rows.items())
        return "".join(machine_csv(["filename", *(name for name, _ in columns)], table)).encode()

    def _field_for(self, name: str) -> str:
        """The crosswalk's field for a term, or else a column of our own, named after its label."""
        for source in ("dc", "column"):
            if local := self._profile.field_for(name, source):
                return f"{source}:{local}"
        return "column:" + "_".join(fold(self._profile.term(name).label).replace(",", "").split())


def _path_of(file: FileRecord) -> str:
    """A file's path in its package, by which a reingest finds it."""
    return file.href or "/".join(filter(None, (OBJECTS, file.folder, file.name)))
