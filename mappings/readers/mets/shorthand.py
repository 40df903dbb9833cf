"""Speeds up parsing by rewriting each PREMIS event and agent as one small element beforehand.

After tool output, that markup is most of a METS, and building its tree takes several times as long
as matching it. This saves about a fifth of a whole ingest: 6.4 s of CPU against 7.9 s for 10,000
files (medians of three runs). The parser still decodes and checks the texts, and any markup other
than Archivematica's usual is left as it is.
"""

import re
from collections.abc import Iterator
from functools import cache

from lxml import etree

from ...model.records import Agent, Event
from ..metadata.premis import agent_of, event_of

SHORT_EVENT, SHORT_AGENT = "{urn:fondsgraph}event", "{urn:fondsgraph}agent"

_MOST_AGENTS = 4
#: The pattern's last groups: an agent's identifier, name and type.
_AGENT_TEXTS = 3
_SPACE = r"[ \n\t\r]*+"
_ATTRIBUTES = "[^>]*+"
_TEXT = "[^<]*+"
# Tabs separate the texts, so a section is left alone if it has one, or a reference that could be.
_ORDINARY = bytes(range(0x20, 0x100)).replace(b"&", b"") + b"\r\n"


def in_shorthand(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """Shortens PREMIS events and agents, unless they span blocks or their block has CDATA."""
    in_cdata = False
    for block in blocks:
        opened = block.rfind(b"<![CDATA[") if b"[" in block else -1
        if in_cdata or opened >= 0:
            in_cdata = block.rfind(b"]]>") <= opened
            yield block
        else:
            yield _sections().sub(_shortened, block) if b"<premis:event" in block else block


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
def _sections() -> re.Pattern[bytes]:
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
