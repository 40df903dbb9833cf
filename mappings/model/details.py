"""What a source says of a value besides its text and label, for pages and the graph alike."""

import re
from typing import NamedTuple

from .facts import DATE, Fact

#: Attributes of EAD, XLink and MODS that tell a reader nothing. An archive's own ones are shown.
_OF_THE_ENCODING = re.compile(
    "(other)?(physdescstructuredtype|relationtype|daotype)|coverage|rules|containerid|linktitle"
    "|arcrole|instanceurl|lastdatetimeverified|publicid|urn|coordinatesystem|approximate"
    "|eventtype|point|displaylabel|(value|type|authority)uri",
    re.IGNORECASE,
)
#: A type that is a datatype, such as `dcterms:URI`, or the letter of a MARC subfield.
_CODED_TYPE = re.compile(r"[a-z]+:[A-Za-z][\w-]*|[a-z0-9]")


class Detail(NamedTuple):
    name: str
    text: str

    @property
    def is_technical(self) -> bool:
        """Whether it only concerns the source's encoding, and so is for staff."""
        is_code = self.name in ("type", "localtype") and _CODED_TYPE.fullmatch(self.text)
        return bool(is_code or _OF_THE_ENCODING.fullmatch(self.name))


def details_of(fact: Fact) -> list[Detail]:
    qualifier = fact.kind or fact.era or fact.calendar or fact.role or fact.authority
    if not (qualifier or fact.vocabulary or fact.attributes):
        return []
    stated = (
        ("kind", fact.kind if fact.property == DATE and fact.kind != "creation" else ""),
        ("era", fact.era),
        ("calendar", fact.calendar),
        ("role", fact.role),
        ("authority", fact.authority),
        ("vocabulary", fact.vocabulary),
        *fact.attributes,
    )
    return [Detail(name, text) for name, text in stated if text]
