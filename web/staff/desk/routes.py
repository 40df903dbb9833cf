"""The desk's route modules, and the helpers that its templates call on any page."""

from flask import Flask

from ....graph.staff.explaining import MOST_TRACES
from ...http.context import catalogue, has_role
from . import (
    access,
    accounts,
    corrections,
    forms,
    front,
    headings,
    jobs,
    moving,
    panel,
    restoring,
    subjects,
    uploads,
    withdrawing,
    wording,
)
from .review import causes, queue, releasing, why

_ROUTE_MODULES = (
    access,
    accounts,
    corrections,
    front,
    headings,
    jobs,
    moving,
    queue,
    releasing,
    restoring,
    uploads,
    withdrawing,
)
_TEMPLATE_FUNCTIONS = (
    causes.cause_parts,
    causes.group_title,
    causes.held_excerpt,
    causes.held_pieces,
    forms.confirmation,
    forms.last_seen,
    has_role,
    releasing.release_outcome,
    panel.correction_for,
    panel.corrections_of,
    panel.finding_message,
    panel.is_live,
    panel.is_settled,
    panel.latest_decisions,
    panel.panel_of,
    panel.waiting_decisions,
    panel.without_commands,
    queue.has_only_waiting,
    restoring.backup_made,
    subjects.closed_place,
    subjects.page_of,
    why.is_queued,
    why.traces_of,
    wording.correction_state,
    wording.decision_detail,
    wording.decision_name,
    wording.job_name,
    wording.job_outcome,
    wording.job_state,
    wording.log_headings,
    wording.role_name,
    wording.term_label,
    wording.via_name,
)


def install(app: Flask) -> None:
    for function in _TEMPLATE_FUNCTIONS:
        app.add_template_global(function)
    app.jinja_env.globals.update(
        MOST_TRACES=MOST_TRACES, has_worker=lambda: catalogue().has_worker()
    )
    for module in _ROUTE_MODULES:
        app.register_blueprint(module.blueprint)
