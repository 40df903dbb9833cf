"""The reader's list: units and files gathered to be cited, exported or asked for together."""

import zlib
from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import timedelta

from flask import Blueprint, Response, abort, make_response, render_template, request, url_for
from flask_babel import gettext

from ...graph import NotFound
from ...graph.reading.browsing.references import References
from ..http.context import view
from ..http.responses import attachment, listing, wants_json
from ..http.security import csrf_exempt, own_address
from ..http.tables import table_download, wants_table
from .citations import Citation, citation_of, enquiry, ris_lines

blueprint = Blueprint("reading_list", __name__)

_COLUMNS = (
    "title",
    "dates",
    "holder",
    "fonds",
    "call_number",
    "containers",
    "file_name",
    "address",
)

MOST_ITEMS = 50

_NAME = "fondsgraph_list"
_LIFETIME = timedelta(days=90)
#: Browsers keep 4,096 bytes of a cookie, its name included.
_LONGEST_VALUE = 4000
_LONGEST_UNPACKED = 100_000


@blueprint.get("/list")
def show() -> Response:
    """Serves the list in the browser's cookie, or the one given by `item` parameters."""
    given = request.args.getlist("item")
    if len(given) > MOST_ITEMS:
        abort(400, _limit())
    found = _still_there(given or _stored_items())
    response = _answer(found, is_own=not given)
    if not given:
        response.cache_control.private = response.cache_control.no_cache = True
        if list(found) != _stored_items() and fits(list(found)):
            store(response, list(found))
    return response


@blueprint.post("/list")
@csrf_exempt
def change() -> Response:
    """Takes `add` or `remove` with an item, or `clear`, and goes back to the page `next`."""
    _check_sent_from_here()
    items = [] if "clear" in request.form else _stored_items()
    items = [each for each in items if each != request.form.get("remove")]
    if wanted := request.form.get("add"):
        item = _item(_citation(view().browsing.references(), wanted))
        items = list(dict.fromkeys((*items, item)))
        if not fits(items):
            items = list(_still_there(items))
        if not fits(items):
            abort(400, gettext("Your list is full. Export it or remove some items, then go on."))
    back = own_address(request.form.get("next", "")) or url_for(".show")
    response = Response(status=303, headers={"Location": back})
    store(response, items)
    return response


@blueprint.app_template_global("listed_items")
def _stored_items() -> list[str]:
    """The cookie's items, `unit/<path>` or `file/<uuid>`, unchecked; none if it is damaged."""
    try:
        packed = urlsafe_b64decode(request.cookies.get(_NAME, "") + "==")
        text = zlib.decompressobj().decompress(packed, _LONGEST_UNPACKED).decode()
    except (ValueError, zlib.error):
        return []
    return text.split()[:MOST_ITEMS]


def _answer(found: dict[str, Citation], *, is_own: bool) -> Response:
    citations, form = list(found.values()), request.args.get("format")
    rows = [[*(getattr(each, name) for name in _COLUMNS), each.text] for each in citations]
    columns = (*_COLUMNS, "citation")
    if wants_table():
        return table_download("list", columns, rows)
    if form == "ris":
        body = "".join(line for each in citations for line in ris_lines(each))
        content_type = "application/x-research-info-systems; charset=utf-8"
        return Response(body, content_type=content_type, headers=attachment("list.ris"))
    if wants_json():
        return listing(len(rows), (dict(zip(columns, row, strict=True)) for row in rows), None)
    page = render_template(
        "reading_list.html",
        found=found,
        is_own=is_own,
        limit=_limit(),
        enquiry=enquiry(citations) if citations else None,
    )
    return make_response(page)


def _still_there(items: Iterable[str]) -> dict[str, Citation]:
    """The items' citations, following moves. Closed and removed items drop out alike."""
    references, found = view().browsing.references(), {}
    for item in items:
        with suppress(NotFound):
            citation = _citation(references, item)
            found[_item(citation)] = citation
    return found


def _citation(references: References, item: str) -> Citation:
    kind, _, identifier = item.partition("/")
    if kind not in ("unit", "file"):
        raise NotFound("{0} is neither a unit nor a file", item)
    return citation_of((references.to_unit if kind == "unit" else references.to_file)(identifier))


def _item(citation: Citation) -> str:
    return f"{citation.kind}/{citation.id}"


def _limit() -> str:
    return gettext("A list holds up to %(count)s items.", count=MOST_ITEMS)


def _check_sent_from_here() -> None:
    """Refuses a cross-site POST by its headers, as a CSRF token would need a cookie beforehand."""
    if site := request.headers.get("Sec-Fetch-Site"):
        is_ours = site == "same-origin"
    else:
        is_ours = not request.origin or request.origin.partition("://")[2] == request.host
    if not is_ours:
        abort(403, gettext("Only this site's own pages can change your list."))


def fits(items: Sequence[str]) -> bool:
    return len(items) <= MOST_ITEMS and len(_packed(items)) <= _LONGEST_VALUE


def store(response: Response, items: Sequence[str]) -> None:
    """Writes the list to its cookie, or deletes the cookie if the list is empty."""
    path = request.script_root or "/"
    if items:
        response.set_cookie(
            _NAME,
            _packed(items),
            _LIFETIME,
            path=path,
            secure=request.is_secure,
            httponly=True,
            samesite="Lax",
        )
    elif _NAME in request.cookies:
        response.delete_cookie(_NAME, path=path)


def _packed(items: Sequence[str]) -> str:
    return urlsafe_b64encode(zlib.compress(" ".join(items).encode())).decode().rstrip("=")
