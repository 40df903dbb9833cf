"""Names the faster way to ask what a query that ran out of time was asking."""

import re

from ...sources.errors import Message, joined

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


def faster_way(text: str) -> str:
    fitting = (advice for sign, advice in _ADVICE.items() if re.search(sign, text, re.IGNORECASE))
    return joined(" ", [*fitting, Message("Narrow it, or add a LIMIT.")])
