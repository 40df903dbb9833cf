"""Builds the Flask application: its settings, request hooks, template helpers and routes."""

from collections.abc import Callable
from datetime import timedelta
from functools import cache
from pathlib import Path
from typing import Any
from zlib import crc32

from flask import Flask
from jinja2 import pass_context

from ..graph import Catalogue
from ..graph.limiting import Limiter
from ..graph.media.pictures.service import Pictures
from ..graph.monitoring.traffic import Traffic
from ..graph.reports.printing.press import Press
from ..graph.staff.accounts import Accounts
from ..graph.staff.explaining import MOST_TRACES
from ..graph.staff.security.sessions import LIFETIME
from ..mappings.values.languages import language_name
from ..sources.containers import block_offsets
from .data import (
    iiif,
    iiif_annotations,
    iiif_manifests,
    iiif_search,
    linked,
    publishing,
    questions,
    sparql,
)
from .http import context, counting, errors, looks, security, translation, wording
from .http.responses import address_with
from .public import (
    exports,
    finder,
    home,
    mail,
    media,
    originals,
    reading_list,
    recordings,
    search,
    texts,
    things,
    tree,
)
from .staff import downloads, login, metrics, preservation, quality, reading_room, sign_on
from .staff.desk import (
    access,
    editing,
    forms,
    front,
    grants,
    kept,
    panel,
    placing,
    queue,
    sending,
    uploads,
)
from .staff.desk import security as desk_security
from .staff.desk import wording as desk_wording

MAX_REQUEST_BYTES = 16 << 20

_FOLDER = Path(__file__).parent
_STAFF_MODULES = (downloads, login, metrics, preservation, quality, reading_room, sign_on)
_DESK_MODULES = (access, desk_security, editing, front, grants, kept, placing, queue, uploads)
_PUBLIC_MODULES = (
    exports,
    finder,
    home,
    mail,
    media,
    originals,
    reading_list,
    recordings,
    search,
    texts,
    things,
    tree,
)
_DATA_MODULES = (
    iiif,
    iiif_annotations,
    iiif_manifests,
    iiif_search,
    linked,
    publishing,
    questions,
    sparql,
)
#: What the desk's templates call, on any page.
_DESK_FUNCTIONS = (
    context.desk,
    context.has_role,
    front.backup_made,
    forms.closed_place,
    forms.confirmation,
    forms.last_seen,
    forms.missing_target,
    forms.page_of,
    panel.correction_for,
    panel.finding_message,
    panel.is_outranked,
    panel.is_settled,
    panel.latest_decisions,
    panel.panel_of,
    panel.without_commands,
    queue.has_only_waiting,
    queue.release_outcome,
    desk_wording.cause_parts,
    desk_wording.correction_state,
    desk_wording.decision_detail,
    desk_wording.decision_name,
    desk_wording.field_name,
    desk_wording.form_name,
    desk_wording.group_title,
    desk_wording.held_excerpt,
    desk_wording.held_pieces,
    desk_wording.job_name,
    desk_wording.job_outcome,
    desk_wording.job_state,
    desk_wording.role_name,
    desk_wording.term_label,
    desk_wording.via_name,
)


def create_app(
    catalogue: Catalogue,
    *,
    staff: bool = False,
    public_only: bool = False,
    limiter: Limiter | None = None,
) -> Flask:
    """Makes the application for a catalogue. End it with `close_app`.

    With `staff`, nobody logs in and only this machine is answered. With `public_only`, nobody can
    log in. The processes of one server share a `limiter`.
    """
    app = Flask(__name__)
    limiter = limiter or Limiter()
    pictures, press = Pictures(catalogue.settings, limiter), Press(limiter)
    app.config.update(
        MAX_CONTENT_LENGTH=MAX_REQUEST_BYTES,
        PERMANENT_SESSION_LIFETIME=LIFETIME,
        SEND_FILE_MAX_AGE_DEFAULT=timedelta(days=7),
        SESSION_COOKIE_NAME="fondsgraph_session",
        SESSION_COOKIE_SAMESITE="Lax",
    )
    app.extensions |= {
        "fondsgraph.catalogue": catalogue,
        "fondsgraph.limiter": limiter,
        "fondsgraph.pictures": pictures,
        "fondsgraph.press": press,
        # What `close_app` ends. Routes add to it what they start.
        "fondsgraph.closing": [pictures, press],
    }
    app.session_interface = security.Sessions()
    app.wsgi_app = security.BehindProxy(app.wsgi_app, catalogue.settings)  # type: ignore[method-assign]
    counting.install(app, Traffic(catalogue.folder, "public" if public_only else "main", limiter))
    if not staff:
        app.before_request(security.refuse_without_address)
    if public_only:
        block_offsets.read_only.add(catalogue.folder / block_offsets.OFFSETS_FOLDER)
    else:
        sign_on.install(app, catalogue.settings)
        _add_staff_side(app, Accounts(catalogue.folder, catalogue.settings), limiter, staff=staff)
    app.before_request(security.check_csrf)
    app.after_request(security.add_headers)
    app.teardown_request(context.close_view)
    app.url_defaults(_version_static)
    _add_template_helpers(app, catalogue)
    translation.install(app)
    errors.install(app)
    for module in (*_PUBLIC_MODULES, *_DATA_MODULES):
        app.register_blueprint(module.blueprint)
    return app


def close_app(app: Flask) -> None:
    """Ends what the application started, such as its query workers. The catalogue stays open."""
    for resource in reversed(app.extensions["fondsgraph.closing"]):
        resource.close()


def _add_staff_side(app: Flask, accounts: Accounts, limiter: Limiter, *, staff: bool) -> None:
    app.secret_key = accounts.session_secret()
    app.extensions["fondsgraph.accounts"] = accounts
    app.extensions["fondsgraph.passwords"] = login.Passwords(accounts, limiter)
    app.extensions[recordings.STAFF_PLAYER] = downloads.play
    app.extensions["fondsgraph.closing"].append(accounts)
    app.before_request(security.admit_local_staff if staff else login.identify)
    app.before_request(reading_room.use_grant)
    app.after_request(looks.log_answer)
    sending.install(app)
    for function in _DESK_FUNCTIONS:
        app.add_template_global(function)
    for module in (*_DESK_MODULES, *_STAFF_MODULES):
        app.register_blueprint(module.blueprint)


def _add_template_helpers(app: Flask, catalogue: Catalogue) -> None:
    environment = app.jinja_env
    environment.trim_blocks = environment.lstrip_blocks = True
    environment.filters |= {
        function.__name__: _per_request(function) for function in wording.FILTERS
    }
    environment.globals.update(
        LANGUAGES=context.LANGUAGES,
        MOST_TRACES=MOST_TRACES,
        account=context.account,
        address_with=address_with,
        csrf_token=security.csrf_token,
        has_login=context.has_login,
        says_yes=context.says_yes,
        has_worker=catalogue.has_worker,
        is_at_desk=errors.is_at_desk,
        is_granted=context.is_granted,
        is_local_request=security.is_local_request,
        is_logged_in=context.is_logged_in,
        is_previewing=context.is_previewing,
        is_staff=context.is_staff,
        language=context.language,
        language_name=language_name,
        needs_login=context.needs_login,
        settings=catalogue.settings,
        site_address=context.site_address,
    )


def _per_request(function: Callable[..., Any]) -> Callable[..., Any]:
    """Wraps a filter so that Jinja never caches its result in the first visitor's language."""
    return pass_context(lambda _, *arguments: function(*arguments))


def _version_static(endpoint: str, values: dict[str, Any]) -> None:
    """Adds a static file's checksum to its URL, so that browsers fetch it again when it changes."""
    if endpoint == "static":
        values["v"] = _digest(values["filename"])


@cache
def _digest(filename: str) -> str:
    return f"{crc32((_FOLDER / 'static' / filename).read_bytes()):x}"
