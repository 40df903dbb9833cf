"""The desk's words for decisions, roles, jobs and holds, and the marks on a held text."""

import re
from typing import NamedTuple

from flask_babel import gettext, pgettext

from ....graph.access.closures import (
    COPY,
    FELL_SILENT,
    LEFT_CLOSED,
    LOST_UNIT,
    REVISION,
    WAS_CLOSED,
    WORDS,
)
from ....graph.access.journal import Entry
from ....sources.errors import Message
from ...http.context import language, view
from ...http.wording import local_date, local_time
from ..preservation import outcome_name

#: The kinds of group that the gate holds. The others only wait.
HOLDS = (WAS_CLOSED, REVISION, WORDS, COPY)

#: What the values are of each reason that has parts.
_PARTS: dict[str, tuple[str, str]] = {
    LEFT_CLOSED: ("target", "reason"),
    FELL_SILENT: ("name", "reason"),
    LOST_UNIT: ("name", "target"),
}


class Cause(NamedTuple):
    """The parts of a hold's cause, each "" if it does not say."""

    #: The path or UUID of the closed thing, and why that was closed.
    target: str = ""
    reason: str = ""
    #: The title of a unit that went missing, or the source that fell silent.
    name: str = ""


def decision_name(action: str) -> str:
    return {
        "restrict": gettext("Closed to the public"),
        "lift": gettext("Opened"),
        "release": gettext("Released"),
        "withdraw": gettext("Copy withdrawn"),
        "undo-withdraw": gettext("Copy put back"),
        "grant": gettext("Access granted"),
        "revoke": gettext("Grant ended"),
        "restore": gettext("Backup restored"),
        "show": gettext("Pictures and text shown"),
        "show-files": gettext("Shown, and originals offered for download"),
        "hide": gettext("Pictures and text hidden"),
        "undo-show": gettext("Decision on pictures taken back"),
        "place": gettext("Moved"),
        "undo-place": gettext("Move taken back"),
        "place-many": gettext("Placed together"),
        "undo-place-many": gettext("Placing of many undone"),
        "remove": gettext("Removed from the catalogue"),
        "acknowledge": gettext("Loss acknowledged"),
        "link": gettext("Linked to an outside record"),
        "merge": gettext("Merged into another heading"),
        "undo-link": gettext("Link or merger taken back"),
        "correct": gettext("Corrected"),
        "undo-correct": gettext("Correction taken back"),
        "upload": gettext("Upload accepted"),
        "withdraw-upload": gettext("Upload withdrawn"),
        "discard-upload": gettext("Upload discarded"),
        "add-account": gettext("Account added"),
        "set-password": gettext("Password changed"),
        "set-role": gettext("Role changed"),
        "remove-account": gettext("Account removed"),
        "admit-account": gettext("Admitted again"),
    }.get(action, action)


def decision_detail(entry: Entry) -> str:
    """A decision's detail, such as its end date or new value, in the reader's language."""
    if not entry.detail:
        return ""
    if entry.action == "restrict":
        return gettext("through %(date)s", date=local_date(entry.detail))
    if entry.action == "grant":
        name, _, until = entry.detail.rpartition(" ")
        return f"{name}, " + gettext("through %(date)s", date=local_date(until))
    if entry.action in ("correct", "undo-correct"):
        term, colon, values = entry.detail.partition(": ")
        return term_label(term) + colon + (values or (colon and gettext("No value")))
    if entry.action in ("place-many", "undo-place-many"):
        return gettext("Packages and files: %(count)s", count=entry.detail)
    if entry.action == "restore":
        return gettext("made on %(date)s", date=local_time(entry.detail))
    if entry.action == "upload":
        return gettext("Replaces %(source)s", source=entry.detail.rpartition("/")[2])
    if entry.action == "withdraw-upload":
        return gettext("Brings back %(source)s", source=entry.detail.rpartition("/")[2])
    return role_name(entry.detail) if entry.target.startswith("account:") else entry.detail


def term_label(name: str) -> str:
    return view().mapping.profile.term(name).label_in(language())


def correction_state(state: str) -> str:
    return {
        "source-changed": gettext("The source has changed since"),
        "in-source": gettext("The source now says the same"),
        "overruled": gettext("Overruled by a later correction"),
        "unmatched": gettext("No longer in the catalogue"),
    }.get(state, "")


def via_name(via: str) -> str:
    return gettext("in the browser") if via == "browser" else gettext("by command")


def form_name(endpoint: str) -> str:
    """What the form of a route is called; "" if it has no name."""
    return {
        "desk.acknowledge": gettext("Losses"),
        "desk.manage_accounts": gettext("Accounts"),
        "desk.restore": gettext("Restore this backup"),
        "desk.start_job": gettext("Jobs"),
        "desk_access.close": gettext("Close to the public"),
        "desk_access.content": gettext("Decision on pictures and text"),
        "desk_access.lift": gettext("Open to the public"),
        "desk_access.put_back": gettext("Put it back"),
        "desk_access.withdraw": gettext("Withdraw this copy"),
        "desk_editing.correct": gettext("Correct the description"),
        "desk_editing.link": gettext("Link or merge"),
        "desk_editing.move": gettext("Move"),
        "desk_editing.undo_correction": gettext("Undo the correction"),
        "desk_grants.grant": gettext("Grant access"),
        "desk_grants.index": gettext("Revoke"),
        "desk_queue.release": gettext("Release"),
        "desk_queue.release_group": gettext("Release the group"),
        "desk_security.tokens": gettext("Tokens"),
        "desk_uploads.withdraw": gettext("Withdraw the file"),
    }.get(endpoint) or {
        "desk_placing": gettext("Place many"),
        "desk_uploads": gettext("Upload a description"),
    }.get(endpoint.partition(".")[0], "")


def field_name(name: str) -> str:
    """The label of a form's field that people type in; "" for any other."""
    return {
        "account": gettext("Account"),
        "code": pgettext("column", "Reference code"),
        "name": gettext("Name"),
        "reason": gettext("Reason"),
        "text": gettext("New value"),
        "until": gettext("Last day"),
        "uri": gettext("Its address, as in Wikidata or VIAF"),
    }.get(name, "")


def role_name(role: str) -> str:
    return {
        "reading-room": gettext("Reading room"),
        "reader": gettext("Reader"),
        "archivist": gettext("Archivist"),
        "admin": gettext("Administrator"),
    }.get(role, role)


def job_name(kind: str) -> str:
    return {
        "ingest": gettext("Ingest of the sources"),
        "prepare": gettext("Preparation of pictures and text"),
        "audit": gettext("Fixity audit"),
    }.get(kind, kind)


def job_state(state: str) -> str:
    return {
        "running": gettext("Running"),
        "done": gettext("Finished"),
        "failed": gettext("Could not run"),
        "interrupted": gettext("Interrupted"),
    }.get(state, state)


def job_outcome(outcome: str) -> str:
    """The reader's name for an outcome in a job's report, whether of a total or of a row."""
    return {
        "held_units": gettext("units held"),
        "held_files": gettext("files held"),
        "held_values": gettext("values held"),
        "opened_units": gettext("units opened"),
        "opened_files": gettext("files opened"),
        "shown_files": gettext("files with their content shown"),
        "downloadable_files": gettext("originals offered for download"),
        "prepared": gettext("prepared"),
        "not prepared": gettext("not prepared"),
        "no picture": gettext("no picture"),
        "no text": gettext("no text"),
        "not playable": gettext("not playable"),
        "unreadable": gettext("unreadable"),
        "changed": gettext("changed"),
        "replaced": pgettext("file", "replaced"),
        "missing": gettext("missing"),
        "extra": gettext("not in the manifest"),
    }.get(outcome) or outcome_name(outcome)


def cause_parts(kind: str, cause: str) -> Cause:
    """Names the values of a hold's cause, so that a page can link them."""
    if isinstance(cause, Message) and cause.template in _PARTS:
        return Cause(**dict(zip(_PARTS[cause.template], cause.values, strict=True)))
    return Cause(cause if kind in (WORDS, COPY) else "")


def group_title(kind: str) -> str:
    """Returns the heading of a kind of group, or "" for an unknown kind."""
    return {
        WAS_CLOSED: gettext("Held: it was closed"),
        REVISION: gettext("Held: a closed unit went missing"),
        WORDS: gettext("Held: it says what was closed"),
        COPY: gettext("Held: a copy of a closed file"),
        "unread": gettext("Waiting: a description did not read"),
        "conditions": gettext("Waiting: conditions of access"),
        "folders": gettext("Waiting: folders that nobody has read"),
        "unplaced": gettext("Waiting: packages without a place"),
        "earlier-show": gettext("Waiting: content that an earlier decision did not cover"),
        "unmapped": gettext("Fields that no mapping names"),
        "supporting": gettext("Supporting files"),
    }.get(kind, "")


def held_pieces(text: str, words: str) -> list[tuple[str, bool]]:
    """Splits a text into pieces, each with whether it is one of the words."""
    wanted = sorted(words.split(), key=len, reverse=True)
    pieces, position = [], 0
    for found in re.finditer("|".join(map(re.escape, wanted)), text) if wanted else ():
        start, end = found.span()
        if _is_boundary(text, start) and _is_boundary(text, end):
            pieces += [(text[position:start], False), (found[0], True)]
            position = end
    return [each for each in (*pieces, (text[position:], False)) if each[0]]


def held_excerpt(text: str, words: str, length: int) -> str:
    """Cuts out about `length` characters around the first of the words."""
    pieces = held_pieces(text, words)
    first = next((place for place, (_, is_held) in enumerate(pieces) if is_held), 0)
    lead = sum(len(piece) for piece, _ in pieces[:first])
    start = max(0, min(lead - length // 3, len(text) - length))
    return "…" * bool(start) + text[start : start + length] + "…" * (start + length < len(text))


def _is_boundary(text: str, index: int) -> bool:
    """Whether a word may start or end at an index, even in a run-together name like `JaneDoe2`."""
    before, after = text[max(0, index - 1) : index], text[index : index + 1]
    has_case = after.islower() or after.isupper()
    return not ((before.islower() and after.islower()) or (before.isupper() and has_case))
