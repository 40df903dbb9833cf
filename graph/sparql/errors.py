"""The errors of a SPARQL query, one for each reason why it gets no answer."""

import re

from ...sources.errors import BadInput, FondsgraphError, LimitExceeded, Message, joined

#: What a slow query contains, and what to do about it.
_ADVICE = {
    r"\b(?:contains|regex)\s*\(": Message(
        'To find words, use the index: ?thing text:query "words".'
    ),
    r"isPartOf>?[+*]|\b(?:size|inPackage|Original)\b": Message(
        "To count or measure files, use the totals on units and packages: fg:originals, fg:bytes "
        "and fg:byFormat. To walk the tree without its files, use dcterms:hasPart+."
    ),
    r"[?$]\w+\s+(?:a|[?$]\w+)\s+[?$]\w+\s*[.}]": Message(
        "The counts of triples, classes and properties are at /.well-known/void."
    ),
}


class QueryError(FondsgraphError):
    """Base of the errors below."""


class QuerySyntaxError(QueryError, BadInput):
    def __init__(self, message: str, line: int = 1, column: int = 1) -> None:
        super().__init__(message)
        self.line = line
        self.column = column


class QueryRefused(QueryError, BadInput):
    """An update, or a query that would call another service."""


class QueryFailed(QueryError, BadInput):
    """Valid SPARQL that the engine cannot evaluate: an unknown function, or too deep a nesting."""


class NotAcceptable(QueryError, BadInput):
    """None of the media types asked for fits the form of the query, or can carry its result."""


class QueryTooLong(QueryError, LimitExceeded):
    """The text is over the length limit."""


class QueryTimeout(QueryError, LimitExceeded):
    """The time limit passed, in running or in waiting to run."""


class QueryOutOfMemory(QueryError, LimitExceeded):
    """The worker passed the memory limit."""


class ResultTooLarge(QueryError, LimitExceeded):
    """The answer passed the size limit."""


class QueriesBusy(QueryError):
    """Too many queries are running and waiting. The same query may succeed later."""


def faster_way(text: str) -> str:
    fitting = (advice for sign, advice in _ADVICE.items() if re.search(sign, text, re.IGNORECASE))
    return joined(" ", [*fitting, Message("Narrow it, or add a LIMIT.")])


def over_size_limit(limit_mb: float) -> ResultTooLarge:
    return ResultTooLarge(
        "The result is larger than the limit of {0} MB. Ask for less, or page it with LIMIT "
        "and OFFSET.",
        f"{limit_mb:g}",
    )
