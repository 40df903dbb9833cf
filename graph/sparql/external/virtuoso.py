"""Tells which queries Virtuoso answers as the standard says.

Without any sign, it garbles accents in CONCAT and REPLACE, takes any text for more than a number,
finds no MIN of texts, and repeats what a path reaches by two ways. The faults are too many to
list, so this lists what it gets right: a query passes if the rules below leave only its patterns.
"""

import re
from itertools import pairwise

from ....mappings.rules.vocabulary import PREFIXES
from .rewrite import is_variable

_SIZE = f"<{PREFIXES['premis']}size>"
#: Each thing is reached from another by one way at most.
_TREE = {f"<{PREFIXES['dcterms']}{name}>" for name in ("isPartOf", "hasPart")}
_MOST_NESTING = 20

# A token is written with a space on each side. In place of terms and expressions stand:
# v, a variable; n, a whole number; i, an IRI; p, a link of the tree; s, a string in ASCII;
# u, any other string; r, the STR of a variable; t, any other computed text; b, a test.
_RULES = [
    (re.compile(pattern.replace(" ", "  ").join("  ")), f" {outcome} ")
    for pattern, outcome in (
        (r"VALUES (?:v|\((?: v)+ \)) \{(?: [()ipsun])* \}", "."),
        (r"STR \( v \)", "r"),
        (r"(?:LANG|LCASE|UCASE) \( [vrt] \)", "t"),
        (r"SUBSTR \( [vrt](?: , n){1,2} \)", "t"),
        (r"(?:STRLEN \( [vrt]|(?:YEAR|MONTH|DAY) \( v|(?:MIN|MAX) \( n) \)", "n"),
        (r"COUNT \( (?:\*|(?:DISTINCT )?[vn]) \)", "n"),
        (r"(?:SAMPLE|ASC|DESC) \( [vnr] \)", "v"),
        (r"BIND \( [vnrt] AS v \)", "."),
        (r"\( [vnrt] AS v \)", "v"),
        (r"(?:CONTAINS|STRSTARTS|STRENDS) \( [vrt] , [su] \)", "b"),
        (r"(?:(?:BOUND|isIRI|isURI|isLITERAL) \( v|LANGMATCHES \( t , s) \)", "b"),
        (r"(?:[vnr] !?= [vnisp]|t !?= s|n [<>]=? n|r (?:[<>]=?|!?=) r)", "b"),
        (r"v (?:NOT )?IN \( [ips](?: , [ips])* \)", "b"),
        (r"(?:! b|b(?: (?:&&|\|\|) b)+|\( b \))", "b"),
        (r"(?:FILTER|HAVING) b", "."),
        (r"[vnisu](?: \.)? FILTER (?:NOT )?EXISTS", "v"),
        (r"p [+*]", "i"),
        (r"(?:OFFSET n LIMIT n|LIMIT n OFFSET n)", "."),
    )
]
_PATTERNS = {*"vnripsua{}[].,;/|^"} | set(
    "SELECT DISTINCT WHERE OPTIONAL UNION GROUP ORDER BY LIMIT".split()  # noqa: SIM905
)


def is_answered_rightly(tokens: list[str]) -> bool:
    """Whether a query, as the tokens of a `Rewritten`, has only what Virtuoso gets right."""
    is_plain = tokens.count("SELECT") == 1 and not {"OPTIONAL", "UNION"}.intersection(tokens)
    sizes = {after for before, after in pairwise(tokens) if before == _SIZE and is_plain}
    shape = "".join(f" {_sign(each, sizes)} " for each in tokens if not each.startswith("@"))
    shape = re.sub(r" SELECT (?: DISTINCT )? \* ", " SELECT ", shape)
    if "GROUP" in tokens:
        # It has no sum of no rows, and a group is never empty.
        shape = shape.replace(" SUM  (  n  ) ", " n ")
    for _ in range(_MOST_NESTING):
        before = shape
        for pattern, outcome in _RULES:
            shape = pattern.sub(outcome, shape)
        if shape == before:
            break
    return _PATTERNS.issuperset(shape.split())


def _sign(token: str, sizes: set[str]) -> str:
    if is_variable(token):
        return "n" if token in sizes else "v"
    if token.startswith('"'):
        return "s" if token.isascii() else "u"
    if token.startswith("<") and token.endswith(">"):
        return "p" if token in _TREE else "i"
    return "n" if token.isdecimal() else "v" if token.startswith("_:") else token
