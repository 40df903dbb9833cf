"""The triples that say whom a unit or a file names, in whatever role, and for which dates."""

from collections.abc import Sequence

from ..model.facts import Fact, date_span
from ..model.headings import mention_in
from ..tree.merger import Merged
from .triples import Terms, Triples, typed

_OPEN_SPAN, _WHOLE_SPAN = ("fg:earliest", "fg:latest"), ("fg:allEarliest", "fg:allLatest")


def add_names(triples: Triples, unit: str, merged: Merged, closed: bool) -> None:
    """Adds `fg:names` to a unit, and to each of its files that names someone itself.

    What all files share is stated on their unit. So such a file also has the unit's names and,
    lacking its own, the unit's dates: one pattern then finds who appears with whom, and when.
    """
    terms = triples.terms
    if not ((named := _agents(terms, merged.facts)) or merged.files):
        return
    shown = [] if closed else _open(merged.facts)
    shared = {False: _agents(terms, shown), True: named}
    for hidden, agents in shared.items():
        for agent in agents:
            triples.add(unit, "fg:names", agent, hidden)
    for each in merged.files:
        if not _agents(terms, each.facts):
            continue
        file = terms.file(each.file.uuid)
        for hidden, own, of_unit, ends in (
            (False, [] if closed or each.file.closed else _open(each.facts), shown, _OPEN_SPAN),
            (True, each.facts, merged.facts, _WHOLE_SPAN),
        ):
            agents = _agents(terms, own)
            for agent in agents and agents | shared[hidden]:
                triples.add(file, "fg:names", agent, hidden)
            for name, day in zip(ends, _span(own, of_unit), strict=True):
                if agents and day:
                    triples.add(file, name, typed(day, "date"), hidden)


def _open(facts: Sequence[Fact]) -> list[Fact]:
    return [fact for fact in facts if not fact.closed]


def _agents(terms: Terms, facts: Sequence[Fact]) -> set[str]:
    """The people, families and bodies that some facts name, other than as holders."""
    return {
        terms.heading(terms.identify(mention.heading))
        for mention in map(mention_in, facts)
        if mention and mention.group == "agent" and mention.role != "holder"
    }


def _span(own: Sequence[Fact], of_unit: Sequence[Fact]) -> tuple[str, str]:
    return span if any(span := date_span(own)) else date_span(of_unit)
