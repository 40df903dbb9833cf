"""A METS as a stream of its top-level sections, with only one of them in memory at a time.

Two things are rewritten in the bytes, since matching them is several times quicker than building
their trees: tool output is cut out, and each PREMIS event and agent becomes one short element. The
latter saves about a fifth of an ingest. The parser still decodes and checks their texts, and any
markup other than Archivematica's usual is left as it is. Malformed XML in what is cut
goes unnoticed.
"""

import re
import zlib
from collections.abc import Iterator
from functools import cache
from typing import BinaryIO

from lxml import etree

from ....sources import limits
from ....sources.errors import BadInput, LimitExceeded, Message, foreign
from ....sources.streams import blocks_of
from ...model.records import Agent, Event
from ..common.xml import SAFE_OPTIONS, local_name, malformed
from ..metadata.premis import IMAGE_FACTS, agent_of, event_of

_EXTENSION = b"objectCharacteristicsExtension"
_START_TAG = re.compile(rb"<((?:[\w.-]+:)?%b>)" % _EXTENSION)
#: Tool output longer than this is left to the parser instead of being held until its end.
_LONGEST_CUT = 16 * 1024 * 1024
_IMAGE_FACTS = {
    name: re.compile(rb"%b(?<=[<:]%b)(?:\s[^<>]*)?>\s*([^<\s][^<]*)<" % (name, name))
    for name in map(str.encode, IMAGE_FACTS)
}

SHORT_EVENT, SHORT_AGENT = "{urn:fondsgraph}event", "{urn:fondsgraph}agent"

_MOST_AGENTS = 4
#: The last groups of `_event_or_agent`: an agent's identifier, name and type.
_AGENT_TEXTS = 3
_SPACE = r"[ \n\t\r]*+"
_ATTRIBUTES = "[^>]*+"
_TEXT = "[^<]*+"
# Tabs separate the texts, so a section is left alone if it has one, or a reference that could be.
_ORDINARY = bytes(range(0x20, 0x100)).replace(b"&", b"") + b"\r\n"


class MetsStream:
    """Parses a METS as its bytes arrive, within the limits on size, and takes its digest."""

    def __init__(self, stream: BinaryIO, name: str) -> None:
        self._stream = stream
        self._name = name
        self._size = 0
        self._crc = 0
        #: The root's attributes, once the sections have been read.
        self.attributes: dict[str, str] = {}

    @property
    def digest(self) -> str:
        return f"{self._crc:08x}-{self._size}"

    def sections(self) -> Iterator[etree.Element]:
        """Each child of the root, complete. It is discarded when the next is asked for."""
        try:
            yield from self._sections()
        except etree.XMLSyntaxError as error:
            if error.code == etree.ErrorTypes.ERR_RESOURCE_LIMIT:
                message = Message(
                    "{0} is past the limits on XML depth and entities: {1}",
                    self._name,
                    foreign(error.msg),
                )
                raise LimitExceeded(message) from error
            raise malformed(error, self._name) from error

    def _sections(self) -> Iterator[etree.Element]:
        # huge_tree admits the long texts that tools write; depth and entities stay limited.
        parser = etree.XMLPullParser(
            ("start",),
            tag="{*}mets",
            huge_tree=True,
            remove_blank_text=True,
            collect_ids=False,
            **SAFE_OPTIONS,
        )
        root = None
        tags = 0
        for block in in_shorthand(without_tool_output(self._blocks())):
            parser.feed(block)
            for _, element in parser.read_events():
                root = element.getroottree().getroot()
            tags += block.count(b"<")
            if root is not None and len(root) > 1:
                tags = 0
                yield from _take(root, len(root) - 1)
            if tags > limits.MAX_SECTION_TAGS:
                raise LimitExceeded(
                    "{0} has a section past the limit of {1} tags",
                    *(self._name, f"{limits.MAX_SECTION_TAGS:,}"),
                )
        root = parser.close()
        if local_name(root) != "mets":
            raise BadInput("{0} is not a METS: its root is <{1}>", self._name, local_name(root))
        self.attributes = dict(root.items())
        yield from _take(root, len(root))

    def _blocks(self) -> Iterator[bytes]:
        for block in blocks_of(self._stream):
            self._size += len(block)
            self._crc = zlib.crc32(block, self._crc)
            limits.check_mets_size(self._name, self._size)
            yield block


def _take(root: etree.Element, count: int) -> Iterator[etree.Element]:
    for section in root[:count]:
        yield section
        section.clear()
    del root[:count]


def without_tool_output(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """The same XML with each PREMIS characteristics extension reduced to its image facts.

    Tool output is most of a METS, and searching past it is many times faster than parsing it.
    Whatever is not plainly one such element is passed on as it is.
    """
    held = b""
    for block in blocks:
        kept, held = _cut(held + block)
        if len(held) > _LONGEST_CUT:
            kept, held = kept + held, b""
        yield kept
    yield held


def _cut(data: bytes) -> tuple[bytes, bytes]:
    """Cuts tool output from bytes; returns what to parse, and the tail that must wait for more."""
    kept = []
    done = 0
    found = data.find(_EXTENSION)
    while found >= 0:
        following = data.find(_EXTENSION, found + len(_EXTENSION))
        start_tag = _START_TAG.match(data, max(data.rfind(b"<", done, found), done))
        if start_tag and start_tag.end() == found + len(_EXTENSION) + 1:
            if following < 0 or following + len(_EXTENSION) == len(data):
                return b"".join([*kept, data[done : start_tag.start()]]), data[start_tag.start() :]
            end_tag = b"</" + start_tag[1]
            end = following + len(_EXTENSION) + 1 - len(end_tag)
            output = data[start_tag.end() : end]
            if data.startswith(end_tag, end) and _is_plain(output):
                kept += data[done : start_tag.end()], _remains(output)
                done = end
        found = following
    last_tag = data.rfind(b"<", max(done, len(data) - 256))
    split = last_tag if last_tag >= 0 else len(data)
    return b"".join([*kept, data[done:split]]), data[split:]


def _is_plain(output: bytes) -> bool:
    """Whether no comment, CDATA section or instruction crosses the edge of this text."""
    if b"!" in output and output.count(b"<!") != output.count(b"-->") + output.count(b"]]>"):
        return False
    if b"!" not in output and (b"-->" in output or (b"]" in output and b"]]>" in output)):
        return False
    return b"?" not in output or output.count(b"<?") == output.count(b"?>")


def _remains(output: bytes) -> bytes:
    """Reduces tool output to image facts, keeping line breaks so that errors give the true line."""
    remains = b"\n" * output.count(b"\n")
    if b"imageWidth" in output:
        for name, pattern in _IMAGE_FACTS.items():
            if match := pattern.search(output):
                remains += b"<%b>%b</%b>" % (name, b" ".join(match[1].split()), name)
    return remains


def in_shorthand(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """Shortens PREMIS events and agents, unless they span blocks or their block has CDATA."""
    in_cdata = False
    for block in blocks:
        opened = block.rfind(b"<![CDATA[") if b"[" in block else -1
        if in_cdata or opened >= 0:
            in_cdata = block.rfind(b"]]>") <= opened
            yield block
        else:
            yield _event_or_agent().sub(_shortened, block) if b"<premis:event" in block else block


def short_event(element: etree.Element) -> Event | None:
    identifier, kind, time, detail, wrapped, outcome, note, *agents = _texts(element)
    return event_of(identifier, kind, time, outcome, detail or wrapped, note, agents)


def short_agent(element: etree.Element) -> Agent | None:
    return agent_of(*_texts(element))


def _texts(element: etree.Element) -> list[str]:
    return (element.text or "").split("\t")[1:]


def _shortened(section: re.Match[bytes]) -> bytes:
    """Rewrites a section as one element, keeping line breaks so that errors give the true line."""
    texts = section.groups(b"")
    of_event, of_agent = texts[:-_AGENT_TEXTS], texts[-_AGENT_TEXTS:]
    name, texts = (b"event", of_event) if any(of_event) else (b"agent", of_agent)
    text = b"\t".join(texts)
    if len(text.translate(None, _ORDINARY)) >= len(texts):
        return section[0]
    breaks = b"\n" * (section[0].count(b"\n") - text.count(b"\n"))
    # The dot keeps the parser from dropping a text that is all blank.
    return b'<%b xmlns="urn:fondsgraph">.\t%b</%b%b>' % (name, text, name, breaks)


@cache
def _event_or_agent() -> re.Pattern[bytes]:
    """Matches a `digiprovMD` as Archivematica writes it, with a group for each text."""
    link = _holding("linkingAgentIdentifier", _identifier("linkingAgentIdentifier"))
    note = _holding("eventOutcomeDetail", _leaf("eventOutcomeDetailNote"))
    event = _holding(
        "event",
        _holding("eventIdentifier", _identifier("eventIdentifier")),
        _leaf("eventType"),
        _leaf("eventDateTime"),
        f"(?:{_leaf('eventDetail')}|{_holding('eventDetailInformation', _leaf('eventDetail'))})",
        _holding("eventOutcomeInformation", _leaf("eventOutcome"), f"(?:{note})?+"),
        f"(?:{link})?+" * _MOST_AGENTS,
        attributes=_ATTRIBUTES,
    )
    agent = _holding(
        "agent",
        _holding("agentIdentifier", _identifier("agentIdentifier")),
        _leaf("agentName"),
        _leaf("agentType"),
        attributes=_ATTRIBUTES,
    )
    opening = f"<mets:digiprovMD{_ATTRIBUTES}>{_SPACE}<mets:mdWrap{_ATTRIBUTES}>{_SPACE}"
    closing = f"</mets:xmlData>{_SPACE}</mets:mdWrap>{_SPACE}</mets:digiprovMD>"
    return re.compile(f"{opening}<mets:xmlData>{_SPACE}(?:{event}|{agent}){closing}".encode())


def _holding(name: str, *children: str, attributes: str = "") -> str:
    return f"<premis:{name}{attributes}>{_SPACE}{''.join(children)}</premis:{name}>{_SPACE}"


def _identifier(name: str) -> str:
    return _leaf(f"{name}Type", _TEXT) + _leaf(f"{name}Value")


def _leaf(name: str, text: str = f"({_TEXT})") -> str:
    return f"<premis:{name}(?:>{text}</premis:{name}>|/>){_SPACE}"
