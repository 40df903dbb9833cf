"""Finds the files and folders, in plain folders, that a sheet's rows name, and so ties them."""

from ....mappings.model.claims import Layout
from ....mappings.readers.files.sheets import not_found
from ....mappings.tree.ties import IN_SHEET, PERHAPS
from ....mappings.values.paths import parent_of
from ...store.ledger import DESCRIPTION_KEY
from ...store.register import REGISTERED, Meaning, NameFinder, in_use, register_around
from .batch import Batch


def find_named_files(batch: Batch, key: str, layout: Layout) -> set[str]:
    """Adds them to a description's layout, and returns the subjects that this rests on.

    A sheet in a plain folder names that folder's files. Any other may name those of all.
    """
    if not layout.file_cells:
        return set()
    db, location = batch.sources.db, key.removeprefix(DESCRIPTION_KEY)
    if not (folders := in_use(db)):
        return {REGISTERED}
    if own := register_around(folders, location):
        finder = NameFinder(db, [own], parent_of(location[len(own.location) + 1 :]))
    else:
        finder = NameFinder(db, folders)
    named = [
        (unit, bool(file), meaning)
        for unit, folder, file in layout.file_cells
        for meaning in finder.of_row(folder, file)
    ]
    found = sum(bool(meaning.found) for *_, meaning in named)
    # A sheet from elsewhere may be of other files, one of which has a namesake here.
    is_trusted = own is not None or 2 * found > len(named)
    for unit, _, meaning in named:
        if is_trusted or (meaning.is_exact and not meaning.typed.isdecimal()):
            _tie(layout, unit, meaning)
    # A column of paper folders names none.
    has_folders = any(meaning.found for _, is_file, meaning in named if not is_file)
    meant = [meaning for _, is_file, meaning in named if is_file or has_folders]
    unknown = [each.typed for each in meant if not each.found]
    unclear = [each.typed for each in meant if each.is_unclear]
    if (is_trusted or layout.named_files) and (warning := not_found(unknown, unclear)):
        batch.warnings[key] = warning
    return {REGISTERED}


def _tie(layout: Layout, unit: str, meaning: Meaning) -> None:
    for each in meaning.found:
        layout.named_files.add((each.uuid, unit, PERHAPS if meaning.is_unclear else IN_SHEET))
        if each.is_folder and not meaning.is_unclear:
            layout.names.add((each.uuid, unit, False))
