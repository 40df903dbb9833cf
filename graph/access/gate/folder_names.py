"""Keeps the name of a closed or retitled folder out of the paths of the files below it.

A plain folder is kept in parts, and one part may have a subfolder while another has its parent's
unit. So the index's `folder_unit` tells each part what the others know.
"""

import sqlite3

from ....mappings.model.claims import Layout
from ....mappings.model.facts import TITLE
from ....mappings.model.records import PackageRecord
from ...store.corrections import correction_rows
from ...store.database import AMONG, listed
from ...store.index import AT_OR_BELOW, replace_rows
from ...store.ledger import PACKAGE_KEY
from ..closures import Closures
from ..verdicts import Verdicts


def silence_folders(
    index: sqlite3.Connection,
    closures: Closures,
    record: PackageRecord,
    layout: Layout,
    verdicts: Verdicts,
) -> set[str]:
    """Notes the folders that have lost their names. Returns the UUIDs for other parts to heed."""
    paths = {each.uuid: each.path for each in record.folders if each.uuid}
    if not (verdicts.folders or paths):
        return set()

    def is_closed(path: str) -> bool:
        return bool(closures.reason(closures.over(path)))

    def is_retitled(path: str) -> bool:
        return any(row.overruling.property == TITLE for row in correction_rows(closures.db, path))

    silenced = {key for key, path in layout.folders.items() if is_closed(path) or is_retitled(path)}
    put_away = {key for key, path in layout.folder_targets.items() if is_closed(path)}
    units = layout.folder_targets | layout.folders
    rows = [(e, units[e], e in silenced or e in put_away) for e in paths.keys() & units.keys()]
    changed = note_folder_units(index, record.uuid, rows)
    query = f"SELECT folder FROM folder_unit WHERE is_silenced AND folder {AMONG}"
    silenced.update(e for (e,) in index.execute(query, (listed(paths.keys() - units.keys()),)))
    verdicts.silenced = {paths.get(key, key) for key in silenced}
    verdicts.put_away = {paths.get(key, key) for key in put_away}
    return changed


def note_folder_units(
    index: sqlite3.Connection, package: str, rows: list[tuple[str, str, bool]]
) -> set[str]:
    """Replaces a part's rows, and returns the folders that it begins or ceases to silence."""
    columns = "folder, path, is_silenced"
    changed = replace_rows(index, "folder_unit", columns, PACKAGE_KEY + package, rows)
    return {folder for folder, _, is_silenced in changed if is_silenced}


def folders_within(index: sqlite3.Connection, path: str) -> set[str]:
    """The UUIDs of the subfolders that are, or were put in, a unit or one below it."""
    query = f"SELECT folder FROM main.folder_unit WHERE {AT_OR_BELOW}"
    return {folder for (folder,) in index.execute(query, (path,))}
