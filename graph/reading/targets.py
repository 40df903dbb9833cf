"""The packages that a command such as `audit` or `prepare` was pointed at."""

from ...mappings.values.text import UUID_PATTERN
from . import files, packages, resolver, tree
from .reader import Reader


def packages_of(reader: Reader, target: str) -> list[str]:
    """The package UUIDs that a unit, a package's UUID or a file's UUID selects; all for ""."""
    if not target:
        return [package for (package,) in reader.rows("SELECT uuid FROM packages")]
    is_uuid = UUID_PATTERN.fullmatch(target := target.strip())
    matches = resolver.resolve(reader, target) if is_uuid else []
    for match in matches:
        if match.kind == "file":
            package, *_ = files.locate(reader, match.id)
            return [package.uuid]
        if match.kind == "package":
            return [match.id]
    if is_uuid and not matches:
        return [packages.summary(reader, target).uuid]
    unit = matches[0].id if matches else tree.summary(reader, target).unit
    return packages.within(reader, unit)
