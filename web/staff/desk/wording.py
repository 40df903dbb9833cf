"""The desk's names for decisions, roles and jobs, in the reader's language."""

from flask_babel import gettext

from ....graph.access.journal import Entry
from ...http.context import language, view
from ...http.wording import local_date, local_time
from ..preservation import outcome_name


def decision_name(action: str) -> str:
    return {
        "restrict": gettext("Closed to the public"),
        "lift": gettext("Opened"),
        "release": gettext("Released"),
        "withdraw": gettext("Copy withdrawn"),
        "undo-withdraw": gettext("Copy put back"),
        "restore": gettext("Backup restored"),
        "show": gettext("Pictures and text shown"),
        "hide": gettext("Pictures and text hidden"),
        "undo-show": gettext("Decision on pictures taken back"),
        "place": gettext("Moved"),
        "undo-place": gettext("Move taken back"),
        "remove": gettext("Removed from the catalogue"),
        "link": gettext("Linked to an outside record"),
        "merge": gettext("Merged into another heading"),
        "undo-link": gettext("Link or merger taken back"),
        "correct": gettext("Corrected"),
        "undo-correct": gettext("Correction taken back"),
        "upload": gettext("Upload accepted"),
        "withdraw-upload": gettext("Upload withdrawn"),
        "add-account": gettext("Account added"),
        "set-password": gettext("Password changed"),
        "set-role": gettext("Role changed"),
        "remove-account": gettext("Account removed"),
    }.get(action, action)


def decision_detail(entry: Entry) -> str:
    """A decision's detail, such as its end date or new value, in the reader's language."""
    if not entry.detail:
        return ""
    if entry.action == "restrict":
        return gettext("through %(date)s", date=local_date(entry.detail))
    if entry.action in ("correct", "undo-correct"):
        term, colon, values = entry.detail.partition(": ")
        return term_label(term) + colon + (values or (colon and gettext("No value")))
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


def log_headings() -> list[str]:
    return [
        gettext("When"),
        gettext("Who"),
        gettext("How"),
        gettext("Decision"),
        gettext("About"),
        gettext("Details"),
        gettext("Reason"),
    ]


def role_name(role: str) -> str:
    return {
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
        "prepared": gettext("prepared"),
        "not prepared": gettext("not prepared"),
        "no picture": gettext("no picture"),
        "no text": gettext("no text"),
        "unreadable": gettext("unreadable"),
        "changed": gettext("changed"),
        "missing": gettext("missing"),
        "extra": gettext("not in the manifest"),
    }.get(outcome) or outcome_name(outcome)
