"""Shares out the descriptions in another system's METS among the package and its files."""

from collections.abc import Iterable, Iterator

from lxml import etree

from ...model.records import FileRecord, Right, Value
from ...values.text import tidy
from ..common.attributes import is_internal, is_within_internal
from ..metadata.dublin_core import closed
from ..metadata.embedded import MARKED_INTERNAL, EmbeddedDescription, beside, of_part, read_embedded
from . import manifest
from .linked import LEAF_SECTIONS, LinkedMets

_DESCRIPTIVE = "*[local-name()='dmdSec'] | .//*[local-name()='md'][@USE='DESCRIPTIVE']"
_PREMIS = ".//*[local-name()='objectIdentifier' or local-name()='eventIdentifier']"


class MetsDescriptions:
    """Every descriptive section, read once, and what each describes."""

    def __init__(self, mets: LinkedMets, name: str) -> None:
        self._mets = mets
        of_files = {each for file, _ in mets.files for each in mets.linked(file, "DMDID")}
        top, *lower = [mets.linked(each, "DMDID") for each in mets.divisions] or [[]]
        of_parts = dict.fromkeys(each for linked in lower for each in linked if each not in top)
        used = {*top, *of_parts, *of_files}
        current = filter(manifest.is_current, mets.root.xpath(_DESCRIPTIVE))
        unused = [each for each in current if each not in used]
        self._read = {each: _read_section(each, name) for each in (*used, *unused)}
        self._of_whole = [self._read[each] for each in top + unused]
        self._of_parts = [self._read[each] for each in of_parts]
        #: The sections whose values a file has taken.
        self._taken: set[etree.Element] = set()
        self._label = [
            Value("dc:title", text) for text in [tidy(mets.root.get("LABEL", ""))] if text
        ]
        known = (each for each in self._of_whole + self._of_parts if each.values or each.components)
        #: The top division's description; else one that nothing refers to; else the next found.
        self.main = next(known, EmbeddedDescription(tuple(self._label)))
        # A closed division that points to no file may be tied to some in a way that is not read.
        self._closes_all = any(
            self._is_closed(division) and next(division.iter("{*}fptr"), None) is None
            for division in mets.divisions
        )

    def closure(self) -> str:
        """Why the package as a whole is closed; "" if it is not."""
        return next((each.closed for each in (self.main, *self._of_whole) if each.closed), "")

    def marks(self, file: etree.Element, division: etree.Element | None) -> tuple[Right, ...]:
        """The restriction on a file if its description, or a division's above it, is internal."""
        holders = [] if division is None else [division, *division.iterancestors("{*}div")]
        is_closed = self._closes_all or any(map(self._is_closed, (file, *holders)))
        # A package that is closed as a whole opens with one lift, and so needs no more.
        return (MARKED_INTERNAL,) if is_closed and not self.closure() else ()

    def closed_objects(self) -> Iterator[str]:
        for each in self._read.values():
            yield from each.closed_objects()

    def of_file(self, file: etree.Element) -> list[Value]:
        sections = self._mets.linked(file, "DMDID")
        return [value for each in sections for value in self._read[each].flattened()]

    def take_administrative(self, section: etree.Element) -> tuple[Value, ...]:
        """The staff-only values of a file's amdSec, which the package then does not get."""
        if section in self._read:
            return ()
        self._taken.update(section.iter(*LEAF_SECTIONS))
        return tuple(manifest.administrative_values(section))

    def of_package(self, files: Iterable[FileRecord]) -> list[Value]:
        """The main description, then all else that the METS says and no file has taken."""
        main, root = self.main, self._mets.root
        values = [*main.values, *main.others, *([] if main.is_tree else main.lower_values())]
        values += beside(values, [*_values(self._of_whole, besides=main), *self._label])
        parts = of_part("component", _values(self._of_parts, besides=main))
        parts += self._contents({value.text for value in values})
        # What is said of the parts may name a file that is closed.
        is_doubtful = any(f.rights for f in files) or any(d.closed for d in self._read.values())
        values += closed(parts) if is_doubtful else parts
        for header in root.iterfind("{*}metsHdr"):
            values += manifest.header_values(header)
        for section in root.iter(*LEAF_SECTIONS):
            if section not in self._read and section not in self._taken:
                values += manifest.administrative_values(section)
        return list(dict.fromkeys(values))

    def _is_closed(self, element: etree.Element) -> bool:
        sections = self._mets.linked(element, "DMDID")
        return is_internal(element) or any(self._read[each].closed for each in sections)

    def _contents(self, known: set[str]) -> list[Value]:
        """The labels of the divisions, a line each."""
        divisions = self._mets.divisions
        labels = (tidy(division.get("LABEL", "")) for division in divisions)
        lines = "\n".join(dict.fromkeys(each for each in labels if each and each not in known))
        is_marked = any(map(is_within_internal, divisions))
        return [Value("dc:tableOfContents", lines, closed=is_marked)] if lines else []


def _read_section(section: etree.Element, name: str) -> EmbeddedDescription:
    """Reads a section as descriptive or as administrative, since METS 2 links both alike."""
    if section.get("USE", "DESCRIPTIVE") == "DESCRIPTIVE" and not section.xpath(_PREMIS):
        return read_embedded(section, name)
    return EmbeddedDescription(others=tuple(manifest.administrative_values(section)))


def _values(descriptions: list[EmbeddedDescription], besides: EmbeddedDescription) -> list[Value]:
    return [value for each in descriptions if each is not besides for value in each.flattened()]
