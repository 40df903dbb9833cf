"""The reader's list: units and files gathered to be cited, exported or asked for together."""

import re
import zlib
from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections.abc import Iterable, Sequence
from datetime import timedelta
from urllib.parse import urlsplit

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
#: The cookie that makes a removal undoable. It is brief, as reading rooms' browsers are shared.
_REMOVED = "fondsgraph_removed"
_REMOVED_LIFETIME = timedelta(hours=1)
_PLACED = re.compile(r"([0-9]{1,2}):(.+)")
#: Browsers keep 4,096 bytes of a cookie, its name included. A removal adds the items' places.
_LONGEST_VALUE = 3800
_LONGEST_UNPACKED = 100_000


@blueprint.get("/list")
def show() -> Response:
    """Serves the list in the browser's cookie, or the one given by `item` parameters."""
    given = request.args.getlist("item")
    if len(given) > MOST_ITEMS:
        abort(400, _limit())
    items = _followed(given or _stored_items())
    response = _answer(items, is_own=not given)
    if not given:
        response.cache_control.private = response.cache_control.no_cache = True
        if list(items) != _stored_items() and fits(list(items)):
            store(response, list(items))
    return response


@blueprint.post("/list")
@csrf_exempt
def change() -> Response:
    """Takes `add` or `remove` with an item, `remove-unavailable`, `clear` or `undo`.

    It then goes back to the page `next`.
    """
    _check_sent_from_here()
    before, form, own_page = _stored_items(), request.form, url_for(".show")
    unwanted = before if "clear" in form else form.getlist("remove")
    if "remove-unavailable" in form:
        unwanted = [item for item, citation in _followed(before).items() if not citation]
    items = [each for each in before if each not in unwanted]
    if "undo" in form:
        for place, item in _removed_items():
            items.insert(place, item)
    if wanted := form.get("add"):
        items.append(_item(_citation(view().browsing.references(), wanted)))
    items = list(dict.fromkeys(items))
    has_grown = len(items) > len(before)
    if has_grown and not fits(items) and not fits(items := list(_followed(items))):
        abort(400, gettext("Your list is full. Export it or remove some items, then go on."))
    back = own_address(form.get("next", "")) or own_page
    response = Response(status=303, headers={"Location": back})
    store(response, items)
    removed = [f"{place}:{item}" for place, item in enumerate(before) if item in unwanted]
    # On any other page the button stays, and is its own undoing.
    if "undo" in form or (removed and urlsplit(back).path == own_page):
        _write(response, _REMOVED, removed, _REMOVED_LIFETIME, own_page)
    return response


@blueprint.app_template_global("listed_items")
def _stored_items() -> list[str]:
    """The cookie's items, `unit/<path>` or `file/<uuid>`, unchecked."""
    return _read(_NAME)


def _removed_items() -> list[tuple[int, str]]:
    """What the last removal took and is not listed again, each with the place that it had."""
    listed, entries = _stored_items(), map(_PLACED.fullmatch, _read(_REMOVED))
    return [(int(each[1]), each[2]) for each in entries if each and each[2] not in listed]


def _answer(items: dict[str, Citation | None], *, is_own: bool) -> Response:
    found = {item: citation for item, citation in items.items() if citation}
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
        unavailable=len(items) - len(found),
        removed=len(_removed_items()) if is_own else 0,
        is_own=is_own,
        limit=_limit(),
        enquiry=enquiry(citations) if citations else None,
    )
    return make_response(page)


def _followed(items: Iterable[str]) -> dict[str, Citation | None]:
    """The items' citations, following moves.

    One that is closed, removed or was never there has none, and stays: it may open again.
    """
    references, found = view().browsing.references(), {}
    for item in items:
        try:
            citation = _citation(references, item)
            found[_item(citation)] = citation
        except NotFound:
            found[item] = None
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
    _write(response, _NAME, items, _LIFETIME, request.script_root or "/")


def _write(
    response: Response, name: str, items: Sequence[str], lifetime: timedelta, path: str
) -> None:
    if items:
        response.set_cookie(
            name,
            _packed(items),
            lifetime,
            path=path,
            secure=request.is_secure,
            httponly=True,
            samesite="Lax",
        )
    elif name in request.cookies:
        response.delete_cookie(name, path=path)


def _read(name: str) -> list[str]:
    """A cookie's entries; none if it is damaged."""
    try:
        packed = urlsafe_b64decode(request.cookies.get(name, "") + "==")
        text = zlib.decompressobj().decompress(packed, _LONGEST_UNPACKED).decode()
    except (ValueError, zlib.error):
        return []
    return text.split()[:MOST_ITEMS]


def _packed(items: Sequence[str]) -> str:
    return urlsafe_b64encode(zlib.compress(" ".join(items).encode())).decode().rstrip("=")
