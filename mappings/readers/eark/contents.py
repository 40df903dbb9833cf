"""Lists the members of an E-ARK or RODA package, loads its metadata and resolves its hrefs."""

import posixpath
import re
from urllib.parse import unquote, unquote_plus

from lxml import etree

from ....sources.containers.interface import Container, loosely
from ....sources.errors import BadInput, Message
from ....sources.limits import MEBIBYTE, refuse_over
from ..common.xml import parse_xml
from ..mets.manifest import is_elsewhere

#: For all of a package's METS, descriptions and PREMIS together.
MAX_METADATA_BYTES = 1024 * MEBIBYTE
EXTERNAL_LIST = "external_files.jsonl"

#: The groups are the representation's folder, and the file's place in its `data`.
CONTENT = re.compile(
    r"((?:submission/(?:[^/]+/)?)?representations/[^/]+/)data/(.+)", re.IGNORECASE | re.DOTALL
)
_MANIFEST = re.compile(r"(?!__MACOSX/)([^/]+/)?(?:METS\.xml|aip\.json)")
_METADATA = re.compile(
    r"aip\.json|(?:submission/(?:[^/]+/)?)?(?:representations/[^/]+/)?"
    r"(?:METS\.xml|metadata/(?!other/)(?:descriptive/[^/.]+|.+\.xml))",
    re.IGNORECASE,
)


class Contents:
    """A package's members, by their paths under `root` as the container spells them."""

    def __init__(self, container: Container, name: str) -> None:
        self.name = name
        self.warnings: list[Message] = []
        names = container.names()
        roots = [match[1] or "" for match in map(_MANIFEST.fullmatch, names) if match]
        if not roots:
            raise BadInput("{0} has neither a METS.xml nor an aip.json at its top", name)
        self.root = min(roots, key=len)
        #: The size of each content file.
        self.sizes: dict[str, int] = {}
        self.metadata: dict[str, bytes] = {}
        self._read(container)
        self.paths = {name[len(self.root) :] for name in names if name.startswith(self.root)}
        self._by_loose_path = {loosely(path): path for path in sorted(self.paths)}

    def _read(self, container: Container) -> None:
        def wanted(name: str) -> bool:
            path = name[len(self.root) :]
            is_known = CONTENT.fullmatch(path) or _METADATA.fullmatch(path)
            return name.startswith(self.root) and bool(is_known)

        total = 0
        for member in container.scan(wanted):
            path = member.name[len(self.root) :]
            if CONTENT.fullmatch(path):
                self.sizes[path] = member.size
            if path not in self.sizes or path.endswith(f"/{EXTERNAL_LIST}"):
                total += member.size
                refuse_over(total, MAX_METADATA_BYTES, self.name, "a package's metadata")
                self.metadata[path] = member.stream.read()

    def label(self, path: str) -> str:
        """A member's name for messages."""
        return f"{path} in {self.name}"

    def xml(self, path: str) -> etree.Element:
        return parse_xml(self.metadata[path], self.label(path), self.warnings)

    def resolve(self, href: str, folder: str = "") -> str | None:
        """The path that an href in a folder means, present or not; None if it leads outside.

        Tools escape hrefs in different ways, so each reading is tried, the most literal first.
        """
        if is_elsewhere(href):
            return None
        href = re.sub(r"(?i)^file:", "", href)
        readings = (href, unquote(href), unquote_plus(href), unquote_plus(href).replace("\\", "/"))
        paths = [posixpath.normpath(posixpath.join(folder, reading)) for reading in readings]
        if any(path.startswith(("../", "/")) for path in paths):
            return None
        # Some tools write a representation's hrefs from the top of the package.
        paths += [posixpath.normpath(reading) for reading in readings]
        exact = next((path for path in paths if path in self.paths), None)
        loose = (self._by_loose_path.get(loosely(path)) for path in paths)
        return exact or next(filter(None, loose), paths[1])
