"""Tells the usual ways of saying that a unit is open from conditions that somebody must read."""

from collections.abc import Collection

from ..values.words import plain, words_in
from .conventions import AccessRules


class AccessWordings:
    """The wordings that `conventions.toml` lists under `[access]`."""

    def __init__(self, rules: AccessRules) -> None:
        self._fillers = {word for each in rules.fillers for word in _words(each)}
        self._open = {self.gist(each) for each in (*rules.open, *rules.also_open)} - {""}

    def gist(self, note: str, titles: Collection[str] = ()) -> str:
        """Reduces an access note to its folded words, without fillers or the collection's title.

        A title is taken out only where it opens the note or ends it. Where that would leave
        nothing, the note stands whole.
        """
        whole = self._telling(note)
        for title in map(self._telling, titles):
            if title and whole.startswith(f"{title} "):
                return whole.removeprefix(f"{title} ")
            if (
                title
                and whole.endswith(f" {title}")
                and whole.removesuffix(f" {title}") in self._open
            ):
                return whole.removesuffix(f" {title}")
        return whole or note

    def is_open(self, gist: str) -> bool:
        return gist in self._open

    def _telling(self, text: str) -> str:
        return " ".join(word for word in _words(text) if word not in self._fillers)


def _words(text: str) -> list[str]:
    return [plain(word[0]) for word in words_in(text)]
