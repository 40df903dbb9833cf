"""The columns in which an archive's own sheet says yes or no to publishing a row."""

import re

from ...values.text import fold
from ..common.sheets import Row, header_key

_YES = frozenset({"yes", "y", "x", "true", "1", "sim", "s", "verdadeiro"})
_NO = frozenset({"no", "n", "false", "0", "nao", "falso"})
# Only a plain answer counts: `Closed` also heads the day on which a case ended.
_CLOSING_ANSWERS = {
    r"closed|restricted|confidential|private|sensitive|embargo(ed)?|donotpublish"
    r"|(fechad|restrit|sigilos|reservad)[oa]|confidencial|sigilo|naopublicar": _YES,
    r"public|publish|open|public[oa]|publicar|abert[oa]": _NO,
}


def closing_answers(header: Row) -> dict[int, frozenset[str]]:
    """Each column such as `Closed?` or `Public`, with the answers that close a row."""
    return {
        column: answers
        for column, cell in enumerate(header.cells)
        for pattern, answers in _CLOSING_ANSWERS.items()
        if re.fullmatch(pattern, header_key(re.sub(r"\(.*\)", "", cell[:200])))
    }


def is_marked_closed(row: Row, answers: dict[int, frozenset[str]]) -> bool:
    return any(fold(row.cell(column)).rstrip(".") in answers[column] for column in answers)
