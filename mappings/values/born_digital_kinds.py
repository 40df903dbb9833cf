"""Tells, from a file's recorded name and format, whether it is an office file, mail or web page."""

import re

MAIL_SUFFIXES = (".eml", ".mbox", ".mbx")
WEB_SUFFIXES = (".html", ".htm", ".xhtml", ".shtml")
TABLE_SUFFIXES = (".csv", ".tsv")
OFFICE_SUFFIXES = (
    *(".doc", ".docx", ".docm", ".dotx", ".rtf", ".odt", ".ott"),
    *(".xls", ".xlsx", ".xlsm", ".xltx", ".ods", ".ots"),
    *(".ppt", ".pps", ".pptx", ".pptm", ".ppsx", ".odp", ".otp"),
)

_SUFFIXES = (*MAIL_SUFFIXES, *OFFICE_SUFFIXES, *TABLE_SUFFIXES, *WEB_SUFFIXES)
#: PRONOM's names and media types.
_FORMAT = re.compile(
    r"microsoft (word|excel|powerpoint)\b|rich text format"
    r"|opendocument.(text|spreadsheet|presentation)"
    r"|(comma|tab).separated.values|hypertext markup|mime email|internet message format|\bmbox\b"
    r"|msword|ms-excel|ms-powerpoint|officedocument|/rtf|text/(csv|html)|message/rfc822",
    re.I,
)
#: Office's lock files and the Mac's resource forks, which bear their document's name.
_COMPANIONS = ("~$", "._")


def is_born_digital(name: str, format_name: str = "", media_type: str = "") -> bool:
    # The added dot makes an ending of a whole name, since Apple Mail's files are called `mbox`.
    is_named = f".{name}".lower().endswith(_SUFFIXES)
    is_known = is_named or _FORMAT.search(f"{format_name} {media_type}")
    return bool(is_known) and not name.startswith(_COMPANIONS)


def is_web_page(name: str) -> bool:
    return name.lower().endswith(WEB_SUFFIXES)


def is_office_file(name: str) -> bool:
    return name.lower().endswith(OFFICE_SUFFIXES)
