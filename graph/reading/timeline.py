"""The preservation history of a file or a package, as staff read it."""

import re
from collections.abc import Iterable, Iterator, Sequence

from msgspec import Struct

from ...mappings.model.events import has_failed, has_passed, instant, is_fixity_check
from ...mappings.model.records import Agent, Event
from ..results.things import File, Package
from .reader import Reader

_USER = re.compile(
    r'username="(?P<login>[^"]*)", first_name="(?P<first>[^"]*)", last_name="(?P<last>[^"]*)"'
)


class Moment(Struct, frozen=True):
    #: In UTC where the source's time can be read, else as it was written.
    time: str
    kind: str
    #: `failed`, `passed`, or "" for an outcome that is neither.
    verdict: str
    outcome: str
    detail: str
    note: str
    #: The names of the software, organisations and people involved.
    agents: list[str]


class Timeline(Struct, frozen=True):
    #: Oldest first.
    moments: list[Moment]
    #: The latest fixity check, if there has been one.
    last_check: Moment | None


def timeline(reader: Reader, thing: File | Package) -> Timeline:
    """A file's or package's preservation events, oldest first; empty for the public."""
    events = list(thing.events)
    if isinstance(thing, File) and reader.staff:
        events += _passed_with_package(thing, reader.ledger.audits(thing.package.uuid).get("", ()))
    # An event without a time goes first, and those of one second keep their order.
    events.sort(key=lambda event: instant(event.time))
    moments = list(_moments(events, thing.agents))
    checks = [moment for moment in moments if is_fixity_check(moment.kind)]
    return Timeline(moments, checks[-1] if checks else None)


def _passed_with_package(file: File, audits: Sequence[Event]) -> list[Event]:
    """The audits that a file's whole package passed, which are recorded once for all its files."""
    own = {event.time for event in file.events}
    return [e for e in audits if file.retrievable and has_passed(e.outcome) and e.time not in own]


def _moments(events: Iterable[Event], agents: Sequence[Agent]) -> Iterator[Moment]:
    names = {agent.identifier: _name(agent) for agent in agents}
    for event in events:
        outcome = event.outcome
        verdict = "failed" if has_failed(outcome) else "passed" if has_passed(outcome) else ""
        involved = list(dict.fromkeys(names.get(each, each) for each in event.agents))
        time = instant(event.time) or event.time
        yield Moment(time, event.kind, verdict, outcome, event.detail, event.note, involved)


def _name(agent: Agent) -> str:
    """An agent's display name, with Archivematica's version or a user's full name worked in."""
    if user := _USER.fullmatch(agent.name):
        full = f"{user['first']} {user['last']}".strip()
        return f"{full} ({user['login']})" if full else user["login"]
    is_fuller = agent.kind == "software" and agent.identifier.startswith(agent.name)
    return agent.identifier if is_fuller else agent.name or agent.identifier
