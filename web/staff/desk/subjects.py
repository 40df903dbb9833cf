"""The thing that a form or a row of the desk is about, with its name and page."""

from typing import NamedTuple

from flask import Response, abort, redirect, request, url_for

from ....graph import BadInput, NotFound
from ....graph.access.vouchers import kind_of
from ....graph.build.ingest.uploads import upload_at
from ....graph.linked.headings import KINDS
from ....mappings.values.paths import is_path
from ...http.context import desk, view
from ...http.wording import unit_title
from .review.causes import group_title


class Subject(NamedTuple):
    #: `unit`, `package`, `file` or a kind of heading; empty for what is not in the catalogue.
    kind: str
    id: str
    title: str

    @property
    def url(self) -> str:
        if self.kind == "unit":
            return url_for("things.unit", path=self.id)
        if self.kind in KINDS:
            return url_for("linked.heading", kind=self.kind, slug=self.id.partition("/")[2])
        return url_for(f"things.{self.kind}", uuid=self.id) if self.kind else url_for("desk.front")


def subject_of(target: str) -> Subject:
    match = desk().find_target(target)
    if match is None:
        return Subject("", target, target)
    title = unit_title(view().summary(match.id)) if match.kind == "unit" else match.title
    return Subject(match.kind, match.id, title or match.id)


def asked_target() -> str:
    return request.values.get("target", "").strip() or abort(404)


def asked_subject() -> Subject:
    """What `target` names. It need not have been ingested, but must be something that could be."""
    return subject_of(desk().targets_of(asked_target())[0])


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
        return target, Subject(kind, target, target).url
    if upload := upload_at(target):
        return upload.name, url_for("desk_uploads.preview", number=upload.number)
    try:
        subject = subject_of(target) if is_path(target) else None
    except BadInput:
        subject = None
    if subject and subject.kind:
        return subject.title, subject.url
    # A group has left the queue by the time that the log names it.
    title = group_title(kind_of(target))
    return f"{title} ({target})" if title else target, ""


def back_to(address: str, *, with_traces: bool = False) -> Response:
    """Redirects to a page's panel, which says what was decided and whether it is live.

    `with_traces` has it say where else the public reads the names that were taken away.
    """
    query = "?names=1" if with_traces else ""
    return redirect(f"{address}{query}#desk", 303)  # type: ignore[return-value]
