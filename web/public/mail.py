"""Mail on its file's page: a mailbox as a list of messages, and each message as text."""

import re
from typing import NamedTuple

from flask import Blueprint, Response, abort, request
from msgspec.structs import asdict

from ...graph.media.pictures.visibility import Document
from ...graph.reading.prepared import Prepared
from ...graph.search.messages import Messages
from ...mappings.model.mail import MAILBOX, Mail
from ...mappings.values.words import snippet
from ..http.context import readable_document, view
from ..http.responses import Paging, number_argument, paging
from ..http.wording import local_date
from .texts import checked_query, is_mail, text_of

blueprint = Blueprint("mail", __name__)

MESSAGES_A_PAGE = 50

_DATE = re.compile(r"(\d{4}-\d\d-\d\d) (\d\d:\d\d)([+-]\d\d:\d\d)?")


class Mailbox(NamedTuple):
    """What the page shows of a file of mail: one message, or else a part of the list."""

    size: int
    is_list: bool
    #: The messages that the query finds, or all.
    found: Messages
    paging: Paging
    number: int = 0
    message: Mail | None = None


def mailbox_of(found: Document, kept: Prepared, query: str) -> Mailbox:
    """The message that `?page=` names, or the list. A file of one message has no list."""
    count, is_list = kept.file.text_pages, kept.file.text_source == MAILBOX
    number = number_argument("page", least=1) or int(not is_list)
    if number > count:
        abort(404)
    page = paging(MESSAGES_A_PAGE, "messages_page")
    if not number:
        return Mailbox(count, is_list, _messages(found, query, page), page)
    message = Mail.of_page(kept.page(number).text)
    return Mailbox(count, is_list, _messages(found, query, Paging(1, 1)), page, number, message)


@blueprint.get("/file/<uuid>/messages")
def messages(uuid: str) -> Response:
    found = readable_document(uuid)
    if not is_mail(text_of(found)):
        abort(404)
    page = paging(MESSAGES_A_PAGE)
    total, listed = _messages(found, checked_query(request.args.get("q", "")), page)
    return page.listing(total, ({"number": n, **asdict(each)} for n, each in listed.items()))


@blueprint.app_template_filter()
def mail_date(date: str, with_hour: bool = False) -> str:
    """By the sender's own clock, which is how a letter is dated."""
    if not (parts := _DATE.fullmatch(date)):
        return date
    day, hour, zone = parts.groups()
    return local_date(day) + f", {hour}{f' (UTC{zone})' if zone else ''}" * with_hour


@blueprint.app_template_filter()
def with_matches(text: str, query: str) -> list[tuple[str, bool]]:
    return snippet(text, query, len(text) + 1) or [(text, False)]


def _messages(found: Document, query: str, page: Paging) -> Messages:
    return view().searching.messages(found.package, found.uuid, query, page.offset, page.limit)
