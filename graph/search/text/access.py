"""Decides which prepared texts a search may find, from the audience's views of the index.

This is done for each state of the catalogue, so closure needs no new `prepare`. Most packages are
allowed or barred as a whole, without a look at their files.
"""

from collections import defaultdict
from collections.abc import Iterable

from msgspec.structs import replace

from ...reading.prepared import Access, access_to, content_of
from ...reading.reader import Reader
from ...results.things import Search
from ...store.database import AMONG, listed
from ...store.file_lists import file_list_of
from ...store.search_terms import FILE_LEVEL, IS_UNIT, all_of
from ...store.text_index import Mask, Span, TextFile, TextIndex
from ..narrowing import Narrowing, narrowing

#: Up to this many matching pages, only their own packages are looked at.
_FEW_PAGES = 2000
_PACKAGES = f"""
    SELECT uuid, digest, closed_files, sum(files), sum(shown_files)
    FROM packages CROSS JOIN holdings ON package = uuid WHERE uuid {AMONG} GROUP BY uuid"""


def mask_for(reader: Reader, index: TextIndex, expression: str, wanted: Search) -> Mask:
    """Which files' text a search may find. Files that do not match `expression` may be barred."""
    filters = replace(wanted, words="", sort=Search().sort)
    key = (filters, index.revision())
    decided: dict[str, bytes] = reader.remembered(("text of packages", *key), dict)

    def mask(spans: list[Span]) -> Mask:
        if undecided := [span for span in spans if span.package not in decided]:
            decided.update(_decide(reader, index, undecided, filters))
        return _joined((span.first, decided[span.package]) for span in spans)

    if (packages := index.packages_matching(expression, _FEW_PAGES)) is not None:
        return mask(index.spans(packages))
    return reader.remembered(("text mask", *key), lambda: mask(index.spans()))


def _joined(pieces: Iterable[tuple[int, bytes]]) -> Mask:
    kept = sorted((first, piece) for first, piece in pieces if 1 in piece)
    start, allowed = kept[0][0] if kept else 0, bytearray()
    for first, piece in kept:
        allowed += bytes(first - start - len(allowed)) + piece
    return Mask(start, bytes(allowed))


def _decide(
    reader: Reader, index: TextIndex, spans: list[Span], filters: Search
) -> dict[str, bytes]:
    """Each package's part of the mask; empty if none of it may be found."""
    by_package = {span.package: span for span in spans}
    pieces = dict.fromkeys(by_package, b"")
    rows = [
        (package, digest, not closed and shown == files)
        for package, digest, closed, files, shown in reader.rows(_PACKAGES, listed(by_package))
        if reader.staff or shown
    ]
    selected = _selected(reader, [package for package, _, _ in rows], filters)
    for package, digest, is_all_shown in rows:
        if package not in selected:
            continue
        span, only = by_package[package], selected[package]
        is_current = digest == span.digest != ""
        is_whole = is_current and (reader.staff or is_all_shown)
        if is_whole and only is None:
            pieces[package] = b"\1" * span.files
            continue
        files = index.files(range(span.first, span.first + span.files))
        if is_whole:
            allowed = files
        else:
            access = (
                _unchanged(reader, package, files) if is_current else access_to(reader, package)
            )
            allowed = [f for f in files if access.may_read(f.uuid, f.checksum, f.text_files)]
        uuids = {file.uuid for file in allowed if only is None or file.uuid in only}
        pieces[package] = bytes(file.uuid in uuids for file in files)
    return pieces


def _unchanged(reader: Reader, package: str, files: list[TextFile]) -> Access:
    """As the public's `access_to`, without reading the record, when no checksum has changed."""
    known = file_list_of(reader.index, package).closed
    stated = (each for file in files for each in ((file.uuid, file.checksum), *file.text_files))
    checksums = {uuid: checksum for uuid, checksum in stated if uuid in known}
    return Access(reader.staff, checksums, content_of(reader, package))


def _selected(reader: Reader, packages: list[str], filters: Search) -> dict[str, set[str] | None]:
    """The packages with files that pass the filters, each with those files, or None for all.

    A file has the facets and dates of its own description, or else of its unit's.
    """
    if filters.level not in ("", FILE_LEVEL):
        return {}
    narrowed = narrowing(reader, replace(filters, level="", format=""))
    if not (narrowed.terms or filters.format):
        return dict.fromkeys(packages)
    query = f"SELECT package, id, unit FROM holdings WHERE package {AMONG}"
    holdings = reader.rows(query, listed(packages))
    verdicts = _verdicts(reader, narrowed, filters, {unit for _, _, unit in holdings})
    held = defaultdict(list)
    for package, holding, unit in holdings:
        held[package].append((holding, verdicts[unit]))
    selected: dict[str, set[str] | None] = {}
    query = "SELECT uuid FROM files WHERE holding = ?1 AND ?2 IN ('', format)"
    for package, parts in held.items():
        outcomes = {verdict for _, of_unit in parts for verdict in of_unit.values() or [False]}
        if outcomes == {True} and not filters.format:
            selected[package] = None
        elif True in outcomes:
            selected[package] = {
                uuid
                for holding, of_unit in parts
                for (uuid,) in reader.rows(query, holding, filters.format)
                if of_unit.get(uuid, of_unit.get(""))
            }
    return selected


def _verdicts(
    reader: Reader, narrowed: Narrowing, filters: Search, units: set[int]
) -> dict[int, dict[str, bool]]:
    """Whether each description passes: by unit, and then by file, with the unit's own under ""."""
    verdicts: dict[int, dict[str, bool]] = defaultdict(dict)
    passes = f"id IN (SELECT word.rowid {narrowed.query})"
    if not narrowed.terms:
        query, parameters = f"SELECT unit, file, 1 FROM documents WHERE unit {AMONG}", []
    elif filters == Search(fonds=filters.fonds, unit=filters.unit):
        # A file lies where its unit does, so its own description need not be read.
        query = f"SELECT unit, file, 1 FROM documents WHERE {passes} AND +unit {AMONG}"
        parameters = [all_of([*narrowed.terms, IS_UNIT])]
    else:
        query = f"SELECT unit, file, {passes} FROM documents WHERE unit {AMONG}"
        parameters = [all_of(narrowed.terms)]
    for unit, file, verdict in reader.rows(query, *parameters, listed(units)):
        verdicts[unit][file] = verdict
    return verdicts
