"""The columns in which an archive's own sheet says yes or no to publishing a row."""

import re

from ...values.column_headings import heading_subject
from ...values.text import fold
from ..common.sheets import Row, header_key

_YES = frozenset({"yes", "y", "x", "true", "1", "sim", "s", "verdadeiro"})
_NO = frozenset({"no", "n", "false", "0", "nao", "falso"})
_CLOSED = (
    r"closed|restricted|confidential|private|sensitive|embargo(ed)?|donotpublish"
    r"|(fechad|restrit|sigilos|reservad)[oa]|confidencial|sigilo|naopublicar"
)
_SAYS_CLOSED = re.compile(rf"{_CLOSED}|staffonly|internal(useonly)?|secret[oa]?|(uso)?interno")
_AFTER_ANSWER = re.compile(r"[;(:]|, | [-–—] | (until|ate) ")
# Only a plain answer counts: `Closed` also heads the day on which a case ended.
_CLOSING_ANSWERS = {
    _CLOSED: _YES,
    r"public|publish|open|public[oa]|publicar|abert[oa]": _NO,
    r"status|visibility|privacy|confidentiality|sensitivity|publicprivate"
    r"|situacao|visibilidade|confidencialidade": frozenset[str](),
}


def closing_answers(header: Row) -> dict[int, frozenset[str]]:
    """Each column such as `Closed?` or `Public`, with the yes or no that closes a row."""
    return {
        column: answers
        for column, cell in enumerate(header.cells)
        for pattern, answers in _CLOSING_ANSWERS.items()
        if re.fullmatch(pattern, header_key(heading_subject(cell)))
    }


def is_marked_closed(row: Row, answers: dict[int, frozenset[str]]) -> bool:
    """Whether one of these columns has its closing answer, or a word such as "restricted"."""
    said = {at: _AFTER_ANSWER.split(fold(row.cell(at)))[0].rstrip(". ") for at in answers}
    return any(e in answers[at] or _SAYS_CLOSED.fullmatch(header_key(e)) for at, e in said.items())
