"""What the present request is about: the catalogue, who asks, and in which language."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any

from flask import current_app, g, has_request_context, request
from flask_babel import gettext
from werkzeug.exceptions import Forbidden, Unauthorized

from ...graph import Catalogue, View
from ...graph.media.pictures.gallery import Gallery
from ...graph.media.pictures.service import Pictures
from ...graph.media.pictures.visibility import Document
from ...graph.staff.accounts import READER, READING_ROOM, ROLES, Accounts
from ...graph.staff.desk import Desk

#: Each language of the pages, with its own name for itself.
LANGUAGES = {"pt-BR": "Português", "en": "English"}
LANGUAGE_COOKIE = "fondsgraph_language"
# The empty one is a bare `?all`, and `on` is a ticked box.
_YES = ("", "1", "true", "yes", "y", "on", "sim", "s")

Route = Callable[..., Any]


def catalogue() -> Catalogue:
    return current_app.extensions["fondsgraph.catalogue"]


def accounts() -> Accounts:
    return current_app.extensions["fondsgraph.accounts"]


def view() -> View:
    """One published state for the whole request, as its sender may see it."""
    if "view" not in g:
        g.view = catalogue().view(
            staff=is_staff(), reading_room=is_logged_in(), language=language()
        )
    return g.view.pinned()


def says_yes(name: str) -> bool:
    """Whether a yes-or-no parameter is given, as yes. `0`, `false` and all else mean no."""
    return request.values.get(name, "no").strip().lower() in _YES


def site_address() -> str:
    """What cited addresses start with: `base_url` or, until that is set, where the reader is."""
    if view().has_base_url or not has_request_context():
        return view().base_url
    return request.url_root.rstrip("/")


def site_linker() -> Callable[[str], str]:
    """Makes our IRIs start with `site_address`. A download may use it after its request is over."""
    base, site = f"{view().base_url}/", f"{site_address()}/"
    return lambda iri: site + iri.removeprefix(base) if iri.startswith(base) else iri


def cited_address(kind: str, identifier: str) -> str:
    return site_linker()(view().iri(kind, identifier))


@contextmanager
def exporting() -> Iterator[View]:
    """Within it `view()` is the public's, unless staff ask for `all`: a file gets passed on."""
    close_view()
    g.view = catalogue().view(staff=is_staff() and says_yes("all"), language=language())
    try:
        yield g.view
    finally:
        close_view()


def close_view(_: BaseException | None = None) -> None:
    if "view" in g and not g.get("streaming"):
        g.pop("view").close()


def account() -> str:
    """The name of whoever is logged in; empty for the public and under `serve --staff`."""
    return g.get("account", "")


def is_logged_in() -> bool:
    """Whether the sender has any role. The reading room has one, and is not staff."""
    return has_role(READING_ROOM)


def is_staff() -> bool:
    """Whether the sender sees all closed material."""
    return has_role(READER)


def is_granted() -> bool:
    """Whether this request's view is that of the sender's grants; see staff/reading_room.py."""
    return g.get("is_granted", False)


def is_previewing() -> bool:
    """Whether the person at `serve --staff` has asked to be treated as the public."""
    return g.get("is_previewing", False)


def has_login() -> bool:
    """False under `serve --public-only`."""
    return "login" in current_app.blueprints


def needs_login() -> bool:
    """Whether this request's route is for accounts alone."""
    return hasattr(current_app.view_functions.get(request.endpoint or ""), "required_role")


def has_role(role: str) -> bool:
    """Whether the sender has this role, or one that may do more."""
    return g.get("role") in ROLES[ROLES.index(role) :]


def pictures() -> Pictures:
    return current_app.extensions["fondsgraph.pictures"]


def role_required(role: str) -> Callable[[Route], Route]:
    """Guards a route by role, before any look-up, so a refusal tells nothing of what exists."""

    def guard(function: Route) -> Route:
        @wraps(function)
        def guarded(**arguments: Any) -> Any:
            if not is_logged_in():
                raise Unauthorized
            if not has_role(role):
                raise Forbidden(gettext("Your account may not do this. Ask an administrator."))
            return function(**arguments)

        guarded.required_role = role  # type: ignore[attr-defined]
        return guarded

    return guard


staff_required = role_required(READER)


def is_browser() -> bool:
    """Whether `Accept` names `text/html`, as browsers do; scripts send `*/*`."""
    return "text/html" in request.accept_mimetypes.values()


def language() -> str:
    """`pt-BR` or `en`: as asked in the address, as last chosen, or as the browser prefers."""
    if "language" not in g:
        wishes = (
            request.args.get("lang", ""),
            request.cookies.get(LANGUAGE_COOKIE, ""),
            *(tag for tag, quality in request.accept_languages if quality),
        )
        g.language = next(
            filter(None, map(supported_language, wishes)), catalogue().settings.language
        )
    return g.language


def supported_language(tag: str) -> str:
    """Which of our languages a tag asks for; empty if none."""
    primary = tag.replace("_", "-").partition("-")[0].lower()
    return next((each for each in LANGUAGES if each[:2] == primary), "")


def gallery() -> Gallery:
    return catalogue().gallery(view())


def document(uuid: str) -> Document:
    found = gallery().document(catalogue().settings, uuid)
    g.package = found.package
    return found


def readable_document(uuid: str) -> Document:
    """A file's document; 401 unless this audience may have all its pages, text and sound."""
    if not (found := document(uuid)).may_see_all:
        raise Unauthorized
    return found


def desk() -> Desk:
    return catalogue().desk(view())
