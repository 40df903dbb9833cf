"""A whole METS in memory, in version 1 or 2, with the links to its sections ready to follow."""

from lxml import etree

from ..common.xml import tags
from . import manifest

LEAF_SECTIONS = tags("dmdSec techMD rightsMD sourceMD digiprovMD md")
_SECTIONS = LEAF_SECTIONS + tags("amdSec mdGrp")


class LinkedMets:
    """The files, divisions and current sections of a METS."""

    def __init__(self, root: etree.Element) -> None:
        self.root = root
        sections = root.iter(*_SECTIONS)
        self._sections = {each.get("ID"): each for each in sections if manifest.is_current(each)}
        maps = sorted(
            root.iter("{*}structMap"), key=lambda m: m.get("TYPE", "").lower() != "logical"
        )
        #: Those of the logical structMaps first.
        self.divisions = [division for each in maps for division in each.iter("{*}div")]
        #: Each `file` element, with its location.
        self.files = list(manifest.listed_files(root))

    def linked(self, element: etree.Element, attribute: str) -> list[etree.Element]:
        """The sections that an element names. METS 2 has one attribute for both kinds."""
        identifiers = (element.get(attribute) or element.get("MDID") or "").split()
        return [self._sections[each] for each in identifiers if each in self._sections]

    def is_bare_structure(self) -> bool:
        """Whether it holds nothing but a structMap."""
        has_header = self.root.get("OBJID") or self.root.find("{*}metsHdr") is not None
        return not (self.files or self._sections or has_header)
