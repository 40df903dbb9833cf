"""The columns in which an archive's own sheet names the file or the folder of each row."""

import re
from functools import lru_cache

from ...model.records import Component, Value
from ..common.sheets import header_key

FILE, FOLDER = "file", "folder"

_OF = r"((nomes?|caminhos?|nombres?|noms?|names?|path)(d[oae]s?|del|du|of|ofthe|to)?)?"
_KIND = r"(names?|paths?|digita(l|is)|digitalizad[oa]s?)?"
_HEADERS = {
    FILE: re.compile(
        rf"{_OF}(digital)?(arquivo|ficheiro|file|archivo|fichier)s?{_KIND}|parts|path|caminho"
    ),
    FOLDER: re.compile(rf"{_OF}(digital)?(pasta|folder|diretorio|directory|carpeta)s?{_KIND}"),
}
_ATOM_PATH = "atom:digitalObjectPath"


@lru_cache(maxsize=1024)
def file_column(field: str) -> str:
    """Whether a column, by its heading or field, names a `FILE` or a `FOLDER`; else ""."""
    heading = re.sub(r"^(column|atom):|\(.*\)", "", field[:200])
    key = header_key(heading)
    return next((kind for kind, pattern in _HEADERS.items() if pattern.fullmatch(key)), "")


def file_cells(component: Component) -> list[tuple[str, str]]:
    """The folder and the file that a row names, as typed; a pair for each file."""
    folders, files = _cells(component.values, FOLDER), _cells(component.values, FILE)
    files += (each.text for each in component.objects if each.field == _ATOM_PATH)
    if not files:
        return [(folder, "") for folder in folders]
    return [("".join(folders[:1]), file) for file in files]


def with_further_files(first: tuple[Value, ...], later: tuple[Value, ...]) -> tuple[Value, ...]:
    """A row's values with those of a later row that only names more files; else nothing."""
    kind = FILE if _cells(later, FILE) or _cells(first, FILE) else FOLDER
    new = [each for each in later if each not in first]
    is_more = new and all(file_column(each.field) == kind for each in new)
    return (*first, *new) if is_more else ()


def _cells(values: tuple[Value, ...], kind: str) -> list[str]:
    return [each.text for each in values if file_column(each.field) == kind]
