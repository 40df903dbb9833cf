"""What the desk's forms share: their subject and sender, and confirmations and refusals."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date
from hashlib import sha256
from typing import NamedTuple

import msgspec
from flask import Response, abort, g, redirect, render_template, request, url_for
from flask_babel import gettext

from ....graph import BadInput, Catalogue, FondsgraphError, Forecast, NotFound
from ....graph.access.journal import BROWSER, Actor, Clash
from ....graph.access.vouchers import kind_of
from ....graph.build.ingest.uploads import upload_at
from ....graph.linked.headings import KINDS
from ....graph.staff.opening import Opening
from ....graph.staff.placing.plans import is_placing
from ....mappings.values.dates import read_day
from ....mappings.values.paths import is_path
from ....sources.errors import Message
from ...http.context import account, catalogue, desk, view
from ...http.translation import translated
from ...http.wording import local_time, title_alone
from ...public.things import thing_url
from .wording import decision_name, group_title

LONGEST_REASON = 2000

_MOST_DIGITS = 15


class Gain(NamedTuple):
    forecast: Forecast
    #: For `confirmation`: the figures, and what tells these things from as many others.
    shown: tuple[object, ...]
    #: For a release, `Opening.digest`.
    expected: str = ""


class Subject(NamedTuple):
    #: `unit`, `package`, `file` or a kind of heading; empty for what is not in the catalogue.
    kind: str
    id: str
    title: str

    @property
    def url(self) -> str:
        if self.kind in KINDS:
            return url_for("linked.heading", kind=self.kind, slug=self.id.partition("/")[2])
        return thing_url(self.kind, self.id) if self.kind else url_for("desk.front")


def actor() -> Actor:
    """The sender as an `Actor`, with the last decision that their form had seen, if it says."""
    seen = request.form.get("seen", "")
    is_number = seen.isdecimal() and len(seen) <= _MOST_DIGITS
    return Actor(account(), BROWSER, int(seen) if is_number else None, request.remote_addr or "")


def refuse_tokens() -> None:
    """Guards changes to accounts and tokens, by which a token could outlast its own end."""
    if g.get("token"):
        abort(403, gettext("A token cannot change accounts or tokens."))


def acting() -> Catalogue:
    """The catalogue, with decisions logged as the sender's and published outside the request."""
    return catalogue().acting_as(actor())


def last_seen() -> int:
    """The decision number for a form's `seen` field, kept across steps until a clash is shown."""
    seen = actor().seen
    return desk().last_decision() if seen is None or "clash" in g else seen


def check_no_clash(*targets: str) -> None:
    """Raises `Clash` if a colleague has decided since. Call it first: it explains other faults."""
    for target in targets:
        desk().check_no_clash(target, actor().seen)


def typed_day(name: str) -> date | None:
    typed = request.values.get(name, "").strip()
    return read_day(typed, day_first=catalogue().settings.day_first) if typed else None


def typed_reason(*, required: bool = False) -> str:
    reason = " ".join(request.form.get("reason", "").split())
    if required and not reason:
        raise BadInput(gettext("Give the reason, which your colleagues will see."))
    if len(reason) > LONGEST_REASON:
        raise BadInput(gettext("A reason has at most %(count)s characters.", count=LONGEST_REASON))
    return reason


def confirmation(figures: Iterable[object]) -> str:
    """The value of a form's `confirmed` field, which ties a yes to the figures that were shown."""
    return " ".join(map(str, figures))


def changed_since() -> BadInput:
    return BadInput(gettext("Things have changed. Check the figures, and confirm again."))


def is_confirmed(figures: Iterable[object]) -> bool:
    return request.form.get("confirmed") == confirmation(figures)


@contextmanager
def refusable() -> Iterator[None]:
    """Leaves the block if its decision is refused, and notes why for `form_page`."""
    try:
        yield
    except (BadInput, NotFound) as error:
        refuse(error)


def refuse(reason: FondsgraphError | str, status: int = 400) -> None:
    """Notes what to say above the form, and the status with which to show it again."""
    if isinstance(reason, Clash):
        g.clash, status = reason, 409
        reason = gettext(
            "%(who)s changed this while your form was open (%(what)s, %(when)s). Nothing of yours"
            " was saved. Send the form again if it still holds.",
            who=reason.other.author,
            what=decision_name(reason.other.action),
            when=local_time(reason.other.time),
        )
    g.refusal = (reason if isinstance(reason, str) else translated(Message(reason))), status


def form_page(template: str, **values: object) -> tuple[str, int]:
    """A form's page and status, which tell of a refusal if there has been one."""
    refused, status = g.get("refusal", ("", 200))
    return render_template(template, refused=refused, **values), status


def gain_of(opening: Opening) -> Gain:
    return gain_from(desk().forecast_opening(opening), opening.digest())


def gain_from(found: Forecast, expected: str = "") -> Gain:
    named = sorted(map(msgspec.structs.astuple, found.named))
    digest = sha256(msgspec.msgpack.encode((named, found.folders, expected))).digest()
    return Gain(found, (*found.figures, int.from_bytes(digest[:12])), expected)


def subject_of(target: str) -> Subject:
    match = desk().find_target(target)
    if match is None:
        return Subject("", target, target)
    title = title_alone(view().summary(match.id)) if match.kind == "unit" else match.title
    return Subject(match.kind, match.id, title or match.id)


def asked_target() -> str:
    return request.values.get("target", "").strip() or abort(404)


def asked_subject() -> Subject:
    """What `target` names. It need not have been ingested, but must be something that could be."""
    return subject_of(desk().targets_of(asked_target())[0])


def present_subject() -> Subject:
    """What `target` names, which must be in the catalogue. The error says if it has left."""
    if (subject := asked_subject()).kind:
        return subject
    desk().check_not_removed(subject.id)
    raise NotFound("there is no unit, package or file {0}", subject.id)


def missing_target() -> str:
    """The target in the journal of what this request did not find."""
    return (request.view_args or {}).get("name") or request.args.get("target", "").strip()


def closure_subject(target: str) -> Subject:
    """The thing that a closure is on. A former code is not followed to the unit it leads to."""
    *_, own = desk().targets_of(target)
    subject = subject_of(own)
    return subject if subject.id == own else Subject("", own, own)


def closed_place(target: str) -> Subject:
    """As `closure_subject`, for what the ledger names, which may have gone without a trace."""
    try:
        return closure_subject(target)
    except (BadInput, NotFound):
        return Subject("", target, target)


def page_of(target: str) -> tuple[str, str]:
    """The name and the address of a decision's target; no address if it has no page."""
    kind, _, slug = target.partition("/")
    if kind in KINDS and slug:
        name = desk().heading_name(target)
        return (name, Subject(kind, target, name).url) if name else (target, "")
    if target.startswith("account:"):
        return target.removeprefix("account:"), ""
    if upload := upload_at(target):
        return upload.name, url_for("desk_uploads.preview", number=upload.number)
    if is_placing(target):
        return gettext("Placed together"), url_for("desk_placing.made", name=target)
    try:
        subject = subject_of(target) if is_path(target) else None
    except BadInput:
        subject = None
    if subject and subject.kind:
        return subject.title, subject.url
    # A group has left the queue by the time that the log names it.
    return group_title(kind_of(target)) or target, ""


def back_to(address: str, *, with_traces: bool = False) -> Response:
    """Redirects to a page's panel, which says what was decided and whether it is live.

    `with_traces` has it say where else the public reads the names that were taken away.
    """
    query = "?names=1" if with_traces else ""
    return redirect(f"{address}{query}#desk", 303)  # type: ignore[return-value]
