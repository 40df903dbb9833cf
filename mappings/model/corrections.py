"""A correction: the values that staff gave to one term, in place of those of every source."""

from collections.abc import Iterable, Sequence

from msgspec import Struct
from msgspec.structs import replace

from .facts import Fact
from .unit_events import in_their_events, without_strangers_histories


class Overruling(Struct, frozen=True, omit_defaults=True):
    """The new values of one term. The ledger stores it, so fields may only be added."""

    property: str
    facts: tuple[Fact, ...] = ()
    #: The texts that the sources gave when staff corrected them.
    stated: tuple[str, ...] = ()
    #: Those of them that the public could see.
    public: tuple[str, ...] = ()
    #: The closed texts that its closed values stand for. They open only when all of these do.
    secret: tuple[str, ...] = ()

    def over(self, stated: Sequence[Fact]) -> list[Fact]:
        """The corrected values, closed or opened to match what the sources now say of the term."""
        public = {fact.text for fact in stated if not fact.closed}
        closed = {fact.text for fact in stated} - public
        if closed and (not public or not closed.isdisjoint(self.public)):
            return [replace(fact, closed=fact.text not in public) for fact in self.facts]
        if self.secret and public.issuperset(self.secret):
            return [replace(fact, closed=False) for fact in self.facts]
        return list(self.facts)

    def closed(self) -> "Overruling":
        """A copy whose values are closed until the texts that it overrules are public."""
        facts = tuple(replace(fact, closed=True) for fact in self.facts)
        return replace(self, facts=facts, secret=(*self.secret, *self.stated))


def overrule(
    facts: Iterable[Fact], corrections: Iterable[Overruling], stated: Sequence[Fact]
) -> list[Fact]:
    """The facts, corrected. Of two corrections to one term, the later counts."""
    latest = {each.property: each for each in corrections}
    corrected = [fact for fact in facts if fact.property not in latest]
    for name, correction in latest.items():
        own = [fact for fact in stated if fact.property == name]
        corrected += in_their_events(correction.over(own), own, correction.stated)
    return without_strangers_histories(corrected, stated)
