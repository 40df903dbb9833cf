"""Remembers which heading first had a public address, so that it never passes to a namesake."""

from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from .headings import DATED_MARK, ISSUER_MARK, Mention

#: Headings that answer to one name, each with its mentions.
Claimants = Mapping[str, Collection[Mention]]


class Tenure(NamedTuple):
    """The `Mention.link_keys` of the first heading to have an address, and of its namesakes."""

    #: The identifiers of the first, in the order in which they became known.
    first: tuple[str, ...]
    #: What the others of that name have been known by.
    namesakes: frozenset[str] = frozenset()

    def holder(self, claimants: Claimants, closed: Iterable[Mention] = ()) -> str:
        """The claimant that first had the address, or "". `closed` mentions claim nothing."""
        keys = {name: keys_of_all(mentions) for name, mentions in claimants.items()}
        numbers = [key for key in self.first if not _is_dated(key)]
        for number in numbers:
            if found := [name for name in keys if number in keys[name]]:
                return min(found)
        if numbers:
            # Under one name, a number is the same whoever is said to have given it.
            bare = set(map(_without_issuer, numbers))
            found = [name for name in keys if not bare.isdisjoint(map(_without_issuer, keys[name]))]
            if found or self.namesakes:
                return _only(found)
            keys = {name: own for name, own in keys.items() if all(map(_is_dated, own))}
        if found := [name for name in keys if not keys[name].isdisjoint(self.first)]:
            return _only(found)
        if not keys_of_all(closed).isdisjoint(self.first):
            return ""
        return _only([name for name in keys if self._is_revision(claimants[name])])

    def is_first(self, mention: Mention) -> bool:
        return not set(mention.link_keys).isdisjoint(self.first)

    def with_keys(self, own: Iterable[str], of_namesakes: Collection[str]) -> "Tenure":
        """A copy with more keys. The first holder loses any that a namesake proves to have."""
        first = dict.fromkeys(key for key in (*self.first, *sorted(own)) if key not in of_namesakes)
        kept = tuple(first) or self.first
        return Tenure(kept, self.namesakes.union(of_namesakes).difference(kept))

    def _is_revision(self, mentions: Collection[Mention]) -> bool:
        """Whether these revise the first holder's unnumbered record, adding dates or a number."""
        records = [each.dated_key for each in mentions if each.authorised]
        return (
            self.namesakes.isdisjoint(keys_of_all(mentions))
            and any(_continues(old, new) for old in self.first for new in records)
            and not any(_continues(old, new) for old in self.namesakes for new in records)
        )


def keys_of_all(mentions: Iterable[Mention]) -> set[str]:
    return {key for each in mentions if each.identifiers for key in each.link_keys}


def _is_dated(key: str) -> bool:
    return key.startswith(DATED_MARK)


def _without_issuer(key: str) -> str:
    return key.partition(ISSUER_MARK)[0]


def _continues(old: str, new: str) -> bool:
    """Whether two dated keys agree in name and known year. Of two years, one may have changed."""
    if not _is_dated(old):
        return False
    (name, *years), (new_name, *new_years) = old.rsplit(":", 2), new.rsplit(":", 2)
    kept = [year == other for year, other in zip(years, new_years, strict=True) if year]
    return name == new_name and (not kept or any(kept))


def _only(names: list[str]) -> str:
    return names[0] if len(names) == 1 else ""
