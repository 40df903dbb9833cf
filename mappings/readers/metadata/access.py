"""The marks by which MODS and Dublin Core say that a document is not for the public.

Only controlled terms count. A sentence about access is shown as typed, and closes nothing.
"""

import re

from lxml import etree

from ...model.records import Right
from ...values.text import fold, tidy
from ..common.attributes import attributes_of
from ..common.xml import local_name, tags

#: The fields of Dublin Core that may hold such a mark.
ACCESS_FIELDS = frozenset({"dc:rights", "dc:accessRights"})

_STATEMENTS = tags("accessCondition accessRights rights")
# The vocabularies of OpenAIRE, COAR, Eprints and the EU's Publications Office.
_CLOSING_TERM = re.compile(
    r"(eu-repo/semantics|eprint/accessrights)/(closed|restricted|embargoed)access"
    r"|coar/access_right/c_(14cb|16ec|f1cf)|access-right/(non_public|restricted|confidential)"
)
_CLOSING_WORDS = re.compile(
    r"(access|acesso|acceso|acces)?\W*"
    r"(closed|restricted|embargo(ed)?|confidential|private|internal|staff only|metadata only"
    r"|restrito|fechado|embargado|sigiloso|confidencial|restringido|cerrado|restreint|gesperrt"
    r"|no access)"
    r"\W*(access)?\W*"
)
_EMBARGO_END = re.compile(r"info:eu-repo/date/embargoEnd/(\d{4}-\d\d-\d\d)")


def marked_rights(record: etree.Element) -> list[Right]:
    """A restriction for each access term, such as `closedAccess`, at or under an element."""
    rights = []
    for statement in record.iter(_STATEMENTS):
        text, attributes = tidy(statement.text or ""), attributes_of(statement)
        said = " ".join([text, *attributes.values()])
        kind = fold(attributes.get("type", ""))
        is_on_access = local_name(statement) != "rights" and ("use" not in kind or "access" in kind)
        if _CLOSING_TERM.search(said.lower()) or (
            is_on_access and _CLOSING_WORDS.fullmatch(fold(text))
        ):
            is_embargo = "embargo" in said.lower() or "c_f1cf" in said
            ends = _EMBARGO_END.findall(" ".join(record.itertext())) if is_embargo else []
            end = max(ends, default="")
            rights.append(
                Right("Policy", "Display", "Disallow", end=end, note=text or said.strip())
            )
    return rights
