"""What a component's new address may be made from, and what it must not spell."""

from collections.abc import Iterator, Sequence

from ..model.facts import TITLE, FactMaker
from ..model.records import Component
from ..values.tokens import id_words, spells, words_in


class Naming:
    """Gives, by a component's index, the texts for its token and the titles to keep out of it."""

    def __init__(self, maker: FactMaker, components: Sequence[Component]) -> None:
        self._maker = maker
        self._components = components
        self._lineages: dict[int, set[str]] = {}
        # Siblings' ids mostly differ only in their numbers.
        self._spelt_above: dict[tuple[int, frozenset[str]], bool] = {}

    def open_texts(self, index: int) -> Iterator[str]:
        """The public texts that seed a token. A closed one could be guessed and checked by it."""
        component = self._components[index]
        yield from (component.identifier, component.level)
        for value in filter(self._maker.is_public, (*component.values, *component.objects)):
            yield from (value.field, value.text)

    def spells_title(self, index: int, text: str, *, with_ancestors: bool = False) -> bool:
        if not (words := id_words(text)):
            return False
        parent = self._components[index].parent
        if with_ancestors and parent is not None:
            key = parent, frozenset(words)
            if key not in self._spelt_above:
                self._spelt_above[key] = spells(words, self._lineage_words(parent))
            if self._spelt_above[key]:
                return True
        return spells(words, self._title_words(index))

    def _title_words(self, index: int) -> set[str]:
        values = self._components[index].values
        titles = (each.text for each in values if self._maker.property_of(each.field) == TITLE)
        return words_in(" ".join(titles))

    def _lineage_words(self, index: int) -> set[str]:
        """The words of a component's title and of all titles above it."""
        if index not in self._lineages:
            words, at = set[str](), index
            while at is not None and at not in self._lineages:
                words |= self._title_words(at)
                at = self._components[at].parent
            self._lineages[index] = words if at is None else words | self._lineages[at]
        return self._lineages[index]
