"""Gathers every description in an E-ARK or RODA package, and those of its representations."""

import re
from collections.abc import Iterable

from lxml import etree

from ....sources.errors import BadInput, Message
from ...model.records import Component, PackageRecord, Value
from ..metadata.dublin_core import closed
from ..metadata.embedded import (
    MARKED_INTERNAL,
    EmbeddedDescription,
    beside,
    close_named_files,
    is_described,
    of_part,
    read_embedded,
)
from ..mets import manifest
from .contents import Contents

# The group is the representation's folder, if the description is one's.
_DESCRIPTIVE = re.compile(
    r"(?:((?:submission/(?:[^/]+/)?)?representations/[^/]+/)|submission/(?:[^/]+/)?)?"
    r"metadata/descriptive/.+",
    re.IGNORECASE,
)


class Descriptions:
    """The descriptions found so far, in order: those that a manifest lists, then any others."""

    def __init__(self, contents: Contents) -> None:
        self._contents = contents
        self._seen: set[str] = set()
        self._of_package: list[EmbeddedDescription] = []
        #: Those wrapped in a METS, which come after all files.
        self._wrapped: list[EmbeddedDescription] = []
        #: Each with its representation's folder.
        self._of_representations: list[tuple[str, EmbeddedDescription]] = []
        self._for_staff: list[Value] = []

    def add_mets(self, mets: etree.Element, folder: str) -> None:
        """Adds what the METS in a folder lists or wraps."""
        representation = folder if "representations/" in folder.lower() else ""
        current, superseded = [], []
        for section in mets.iterfind("{*}dmdSec"):
            hrefs = map(manifest.location, section.iterfind("{*}mdRef"))
            paths = filter(None, (self._contents.resolve(href, folder) for href in hrefs))
            (current if manifest.is_current(section) else superseded).extend(paths)
            wrapped = section.iterfind("{*}mdWrap/{*}xmlData/*")
            for element in wrapped if manifest.is_current(section) else ():
                if representation:
                    self._of_representations.append((representation, self._read(element)))
                else:
                    self._wrapped.append(self._read(element))
        self._seen |= set(superseded) - set(current)
        # A submission's own list adds nothing to the files in its folders.
        if representation or not folder:
            self.add_files(current, representation)
        for header in mets.iterfind("{*}metsHdr"):
            self._for_staff += manifest.header_values(header)
        for section in mets.iterfind("{*}amdSec/*"):
            self._for_staff += manifest.administrative_values(section)

    def add_files(self, paths: Iterable[str], representation: str = "") -> None:
        for path in paths:
            place = _DESCRIPTIVE.fullmatch(path)
            folder = (place[1] or "") if place else representation
            if path not in self._seen and (description := self._file(path, folder)) is not None:
                if folder:
                    self._of_representations.append((folder, description))
                else:
                    self._of_package.append(description)
            self._seen.add(path)

    def add_unlisted(self) -> None:
        self.add_files(filter(_DESCRIPTIVE.fullmatch, sorted(self._contents.metadata)))

    def describe(self, record: PackageRecord, for_staff: Iterable[Value]) -> None:
        """Gives a package the first EAD's tree, else one unit, and all other text as values."""
        whole = self._of_package + self._wrapped
        main = next((each for each in whole if each.components), None)
        main = main or next((each for each in whole if each.values), EmbeddedDescription())
        record.components = main.components or (_only_unit(main.values),)
        top, values = record.components[0], list(main.others)
        if not is_described(top):
            # A top that says nothing decides where the package stands, so it stays empty.
            values, top.values = [*top.values, *values], ()
        others = [each for each in whole if each is not main]
        values += beside(main.values, (value for each in others for value in each.flattened()))
        top.closed = top.closed or next((each.closed for each in others if each.closed), "")
        self._restrict(record, whole)
        is_doubtful = any(file.rights for file in record.files)
        for _, other in self._of_representations:
            said = of_part("representation", other.flattened())
            values += closed(said) if is_doubtful else said
        record.values = tuple(dict.fromkeys([*values, *self._for_staff, *for_staff]))

    def _restrict(self, record: PackageRecord, whole: list[EmbeddedDescription]) -> None:
        """Closes the files that the descriptions' marks cover."""
        for each in whole:
            for file in record.files if each.rights else ():
                file.rights += each.rights
            close_named_files(record.files, each.closed_objects())
        for folder, each in self._of_representations:
            for file in record.files if each.file_rights() else ():
                if file.href.startswith(folder) or not file.href:
                    file.rights += each.file_rights()
            close_named_files(record.files, each.closed_objects())

    def _file(self, path: str, representation: str) -> EmbeddedDescription | None:
        contents = self._contents
        data = contents.metadata.get(path)
        if path not in contents.paths:
            contents.warnings.append(
                Message("the description {0} is listed but not in the package", path)
            )
        elif data and (path.lower().endswith(".xml") or data.lstrip().startswith(b"<")):
            try:
                return self._read(contents.xml(path))
            except BadInput as error:
                if not representation:
                    raise
                contents.warnings.append(Message(error))
                # It may have held a mark.
                is_marked = b"audience" in data.lower()
                return EmbeddedDescription(rights=(MARKED_INTERNAL,) if is_marked else ())
        return None

    def _read(self, element: etree.Element) -> EmbeddedDescription:
        return read_embedded(element, Message("the description in {0}", self._contents.name))


def _only_unit(values: tuple[Value, ...]) -> Component:
    code = next((v for v in values if v.field == "dc:identifier" and not v.closed), None)
    others = tuple(value for value in values if value != code)
    return Component(identifier=code.text if code else "", values=others)
