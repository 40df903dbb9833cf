"""Finds where a query stops being SPARQL, without ever running it.

The engine reports the furthest character it looked at, and it looks a whole keyword ahead: often
past the mistake and onto the next line. With every gap widened beyond the longest keyword, it
stops in or just after the word that is wrong.
"""

import re
from collections.abc import Mapping
from urllib.parse import urljoin

from pyoxigraph import Store

from ...sources.errors import Message, joined
from .errors import QuerySyntaxError

_PADDING = " " * 24
_GAP = re.compile(r"[ \t\r\n]+")
#: No query can end in this, so a text that does is parsed but never evaluated.
_IMPOSSIBLE_END = "\n\0"
_POSITION = re.compile(r"error at (\d+):(\d+)")
_KEYWORD_EXPECTED = re.compile(r"expected ([A-Z][A-Z_0-9]+)$")
#: Among the tokens the engine expected there is sometimes a sentence that says what is wrong.
_EXPLANATION = re.compile(
    r"(?:, |one of |expected )([A-Z][A-Za-z]* [A-Za-z* ]*[a-z]{2}[A-Z ]*)(?=,|$)"
)
#: The commonest of those, in words of our own, which say what to do and can be translated.
_HINTS = {
    "unbound": Message("A variable in SELECT is unbound: add it to GROUP BY, or to an aggregate."),
    "authorized": Message("With GROUP BY, name the variables in place of SELECT *."),
    "overrid": Message("AS names a variable that is already in use: choose another name."),
}
_DECLARED = re.compile(r"PREFIX\s*([\w.-]*):", re.IGNORECASE)
_PREFIXED_NAME = re.compile(r"([\w.-]*):(?!//)")
_EXCERPT = re.compile(r"\S{1,30}")

_KEYWORDS = """
    SELECT CONSTRUCT DESCRIBE ASK DISTINCT REDUCED AS WHERE GROUP BY HAVING ORDER ASC DESC LIMIT
    OFFSET VALUES UNDEF OPTIONAL BIND MINUS UNION FILTER NOT IN EXISTS a true false
    COUNT SUM MIN MAX AVG SAMPLE GROUP_CONCAT SEPARATOR BOUND IF COALESCE sameTerm isIRI isURI
    isBLANK isLITERAL isNUMERIC STR LANG LANGMATCHES DATATYPE IRI URI BNODE STRDT STRLANG UUID
    STRUUID STRLEN SUBSTR UCASE LCASE STRSTARTS STRENDS CONTAINS STRBEFORE STRAFTER ENCODE_FOR_URI
    CONCAT REGEX REPLACE ABS ROUND CEIL FLOOR RAND NOW YEAR MONTH DAY HOURS MINUTES SECONDS TIMEZONE
    TZ MD5 SHA1 SHA256 SHA384 SHA512
"""
_CONSUMED = "BASE PREFIX FROM NAMED GRAPH"
SPELLINGS = {word.upper(): word for word in (_KEYWORDS + _CONSUMED).split()}

_LETTER = r"\w\u00b7\u0300-\u036f\u203f\u2040"
_LOCAL = rf"(?:[{_LETTER}:%-]|\\.)"
TOKEN = re.compile(
    rf"""(?P<space> [\s\ufeff]+ | \#[^\r\n]* )
    | (?P<iri> <[^<>"{{}}|^`\x00-\x20]*+> )
    | (?P<string> \"\"\"(?:\\.|[^\\])*?\"\"\" | '''(?:\\.|[^\\])*?'''
        | "(?:\\.|[^"\\])*+" | '(?:\\.|[^'\\])*+' )
    | (?P<language> @[A-Za-z]+(?:-[A-Za-z0-9]+)* )
    | (?P<variable> [?$][{_LETTER}]+ )
    | (?P<number> [+-]? (?: (?:[0-9]++\.?[0-9]*+ | \.[0-9]++) [eE][+-]?[0-9]+
        | [0-9]*+\.[0-9]+ | [0-9]+ ) )
    | (?P<name> (?:[^\W\d][{_LETTER}.-]{{0,100}}+)?: (?:{_LOCAL}(?:\.*+{_LOCAL})*+)? )
    | (?P<word> (?ai:{"|".join(sorted(SPELLINGS, key=len, reverse=True))}) )
    | (?P<sign> \^\^ | && | \|\| | [!<>]= | [-{{}}()\[\].,;*+/?!^|=<>] )""",
    re.VERBOSE | re.DOTALL,
)


def base_iri(prefixes: Mapping[str, str]) -> str | None:
    """What a query's relative IRIs start from: the endpoint, which lies beside our vocabulary."""
    return urljoin(prefixes["fg"], "sparql") if "fg" in prefixes else None


def syntax_error(text: str, prefixes: Mapping[str, str], error: SyntaxError) -> QuerySyntaxError:
    offset = first_mistake(text, prefixes)
    line, column = text.count("\n", 0, offset) + 1, offset - text.rfind("\n", 0, offset)
    excerpt = _EXCERPT.match(text, offset)
    place = Message("near “{0}”", excerpt[0]) if excerpt else Message("where the query ends")
    reason = ""
    if excerpt and (prefix := _undeclared_prefix(excerpt[0], text, prefixes)):
        reason = Message("The prefix “{0}” is not declared: add a PREFIX line.", prefix)
    elif explanation := _EXPLANATION.search(str(error)):
        sentence = f"{explanation[1]}."
        reason = next((ours for sign, ours in _HINTS.items() if sign in sentence), sentence)
    where = Message("Syntax error at line {0}, column {1}, {2}.", line, column, place)
    return QuerySyntaxError(joined(" ", (where, reason)), line, column)


def _undeclared_prefix(word: str, text: str, prefixes: Mapping[str, str]) -> str:
    known = [*prefixes, *_DECLARED.findall(text)]
    name = _PREFIXED_NAME.match(word)
    return name[0] if name and name[1] not in known else ""


def first_mistake(text: str, prefixes: Mapping[str, str]) -> int:
    """The offset of a query's first syntax error; the end of the text if all of it parses."""
    padded = _GAP.sub(lambda gap: _PADDING + gap[0], text) + _PADDING + _IMPOSSIBLE_END
    message = ""
    try:
        Store().query(padded, base_iri=base_iri(prefixes), prefixes=dict(prefixes))
    except SyntaxError as error:
        message = str(error)
    position = _POSITION.match(message)
    if position is None:
        return 0
    lines_before = padded.split("\n")[: int(position[1]) - 1]
    reached = sum(len(line) + 1 for line in lines_before) + int(position[2]) - 1
    if keyword := _KEYWORD_EXPECTED.search(message):
        reached -= len(keyword[1])
    return _unpadded(text, reached)


def _unpadded(text: str, reached: int) -> int:
    """Maps an offset in the padded text to the original; one in a gap goes to the word before."""
    word = 0
    for gap in _GAP.finditer(f"{text}\n"):
        if reached < gap.start():
            return reached
        reached -= len(_PADDING)
        if reached < gap.end():
            return word
        word = gap.end()
    return len(text.rstrip())
