"""Reads and sets the LIMIT of a SELECT, so that a page can tell whether its answer is whole."""

from .tokens import at, outermost, tokens_in

_MOST_DIGITS = 18


class RowLimit:
    """The place of a query's outermost LIMIT, or where one would stand."""

    def __init__(self, text: str) -> None:
        self._text = text
        tokens = outermost(list(tokens_in(text)))
        words = [token.text for token in tokens]
        self._is_select = "SELECT" in words
        #: None if the query has none.
        self.stated: int | None = None
        end = tokens[words.index("VALUES")].start if "VALUES" in words else len(text)
        self._span = end, end
        if self._is_select and "LIMIT" in words:
            place = words.index("LIMIT")
            number = at(tokens, place + 1)
            if number.text.isdecimal() and len(number.text) <= _MOST_DIGITS:
                self.stated, self._span = int(number.text), (tokens[place].start, number.end)
            else:
                self._is_select = False

    def of(self, rows: int | None) -> str:
        """The query with this limit in place of its own, or with none. Only a SELECT changes."""
        if not self._is_select:
            return self._text
        start, end = self._span
        limit = " " if rows is None else f"\nLIMIT {rows}\n"
        return self._text[:start] + limit + self._text[end:]
