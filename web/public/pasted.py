"""Recognises one of the site's own addresses, pasted where words or an identifier are asked for."""

import re
from urllib.parse import parse_qsl, quote, unquote, urlencode

from flask import current_app, request
from werkzeug.exceptions import HTTPException

from ..http.context import view

_SCHEME = re.compile(r"\A(?:https?:)?//", re.IGNORECASE)
_IN_BRACKETS = re.compile(r"<(.*)>[.,;]?")
#: Such an address gives a file, so it stands for the page of the thing that it is of.
_NO_PAGE = re.compile(
    r"/(?:download|export|iiif|static)/.*|/(?:file|package)/[^/]+/(?!text$|messages$).+"
)


def own_page(text: str, parameters: dict[str, str]) -> str:
    """The address to redirect to, with these parameters added; "" if the text is not ours.

    Nothing is looked up, so it tells no more of a closed thing than that address does.
    """
    bracketed = _IN_BRACKETS.fullmatch(text.strip())
    address, _, fragment = (bracketed[1] if bracketed else text.strip()).partition("#")
    address, _, query = address.partition("?")
    if (path := _within_site(address)) is None:
        return ""
    try:
        _, arguments = current_app.url_map.bind("").match(path, "GET")
    except HTTPException:
        return ""
    if _NO_PAGE.fullmatch(path):
        if not arguments.get("path"):
            return ""
        path, query = f"/unit/{arguments['path']}", ""
    pairs = [pair for pair in parse_qsl(query, keep_blank_values=True) if pair[0] not in parameters]
    query = urlencode([*pairs, *parameters.items()])
    ending = (query and f"?{query}") + (fragment and f"#{quote(fragment, safe='%=&,:')}")
    return quote(request.script_root + path) + ending


def _within_site(address: str) -> str | None:
    """What follows the site's own address, by either of its names, or a bare path as it is."""
    roots = [_SCHEME.sub("", each).rstrip("/") for each in (view().base_url, request.url_root)]
    rest = _SCHEME.sub("", address)
    if rest.startswith("/") and rest.strip("/"):
        roots = [request.script_root, ""]
    for root in roots:
        if f"{rest}/".lower().startswith(f"{root}/".lower()) and rest.strip("/"):
            return "/" + unquote(rest[len(root) :]).strip("/")
    return None
