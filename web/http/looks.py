"""Writes requests to the security log, and among them every look at what is closed.

No route logs its own looks. Each answer to staff or under a grant is judged here, by what its
address and its body name. One that cannot be shown to hold nothing else is logged too, as `browse`.
"""

import re
from urllib.parse import unquote_to_bytes

from flask import Response, g, request

from ...graph import FondsgraphError, SecurityEvent
from ...graph.access.journal import BROWSER
from ...mappings.values.text import UUID_PATTERN
from .context import account, accounts, catalogue, is_granted, is_logged_in, is_staff

#: These say nothing of the holdings.
_UNLOGGED = {
    *("/login", "/login/oidc", "/logout", "/password", "/logo", "/healthz", "/metrics"),
    *("/staff/accounts", "/staff/tokens"),
}
_TEXT = re.compile(r"text/.*|.*(json|xml|n-triples)")
_PATH = re.compile(rb'(?:/(?:unit|manifest|collection)/|"unit": ?")([\w./%\x80-\xff-]+)')
_UUID = re.compile(UUID_PATTERN.pattern.encode())
#: An answer that is longer, or names more things, is not itemised.
_MOST_BYTES, _MOST_NAMED = 4 << 20, 5000


def event_of(event: str, **values: str) -> SecurityEvent:
    """An event of this request. Its query is left out, since anything may be typed there."""
    own = {
        "account": account(),
        "via": g.get("via", BROWSER),
        "address": request.remote_addr or "",
        "path": request.path,
    }
    return SecurityEvent(event=event, **own | values)


def log_answer(response: Response) -> Response:
    """Runs after every request."""
    if not is_logged_in() or request.method in ("HEAD", "OPTIONS"):
        return response
    if response.status_code == 403 and request.blueprint not in ("login", "sign_on"):
        accounts().log.write_once(_seen("refused"))
    is_answered = response.status_code < 300 or response.status_code == 304
    is_of_holdings = request.endpoint != "static" and request.path not in _UNLOGGED
    if is_answered and is_of_holdings and (is_staff() or is_granted()):
        accounts().log.write_once(*_looks(response))
    return response


def _looks(response: Response) -> list[SecurityEvent]:
    unit = (request.view_args or {}).get("path", "")
    uuids = () if unit else tuple(UUID_PATTERN.findall(request.path.lower()))
    # The log's own page would otherwise add an event for each that it shows.
    named = None if request.endpoint == "desk_security.log" else _named_in(response)
    try:
        asked, listed = catalogue().withheld(unit, uuids, named or ((), ()))
    except FondsgraphError:
        return [_seen("browse", unit or "".join(uuids[:1]), unit)]
    events = [_seen("look", *each) for each in asked.closed.items()]
    is_itemised = _is_itemised(asked.wholly_open, uuids, is_read=named is not None)
    if not (events or is_itemised):
        events.append(_seen("browse", unit or "".join(uuids[:1]), unit))
    others = (each for each in listed.closed.items() if each[0] not in asked.closed)
    # A mention has no route, so that a tree beside each page is logged only once.
    return [*events, *(event_of("mention", target=name, unit=path) for name, path in others)]


def _is_itemised(wholly_open: set[str], uuids: tuple[str, ...], *, is_read: bool) -> bool:
    """Whether an answer about something open shows nothing closed but what it names."""
    if request.endpoint == "things.unit":
        return is_read and bool(wholly_open)
    # A file's own page has its rights and history, which are for staff.
    return bool(uuids) and wholly_open.issuperset(uuids) and request.endpoint != "things.file"


def _named_in(response: Response) -> tuple[set[str], set[str]] | None:
    """The paths and UUIDs in an answer; None if it is no text, is streamed, or is long."""
    if response.is_streamed or not _TEXT.fullmatch(response.mimetype or ""):
        return None
    if len(body := response.get_data()) > _MOST_BYTES:
        return None
    spelled = (unquote_to_bytes(each).decode(errors="replace") for each in set(_PATH.findall(body)))
    paths, uuids = set(spelled), {each.decode() for each in set(_UUID.findall(body))}
    return (paths, uuids) if len(paths) + len(uuids) <= _MOST_NAMED else None


def _seen(event: str, target: str = "", unit: str = "") -> SecurityEvent:
    route = request.url_rule.rule if request.url_rule else ""
    return event_of(event, target=target, unit=unit, detail=re.sub(r"<[^>]*>", "*", route))
