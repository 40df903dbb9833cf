"""What all forms of the desk share: who sends them, and how a refusal is worded."""

from collections.abc import Iterable

from flask import g, request
from flask_babel import gettext

from ....graph import BadInput, Catalogue, FondsgraphError
from ....graph.access.journal import BROWSER, Actor, Clash
from ....sources.errors import Message
from ...http.context import account, catalogue, desk
from ...http.translation import translated
from ...http.wording import local_time
from .wording import decision_name

LONGEST_REASON = 2000

_MOST_DIGITS = 15


def actor() -> Actor:
    """The sender as an `Actor`, with the last decision that their form had seen, if it says."""
    seen = request.form.get("seen", "")
    is_number = seen.isdecimal() and len(seen) <= _MOST_DIGITS
    return Actor(account(), BROWSER, int(seen) if is_number else None)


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


def typed_reason() -> str:
    reason = " ".join(request.form.get("reason", "").split())
    if len(reason) > LONGEST_REASON:
        raise BadInput(gettext("A reason has at most %(count)s characters.", count=LONGEST_REASON))
    return reason


def confirmation(figures: Iterable[object]) -> str:
    """The value of a form's `confirmed` field, which ties a yes to the figures that were shown."""
    return " ".join(map(str, figures))


def is_confirmed(figures: Iterable[object]) -> bool:
    return request.form.get("confirmed") == confirmation(figures)


def refusal(error: FondsgraphError) -> tuple[str, int]:
    """What to say above the form, and the status with which to show it again."""
    if not isinstance(error, Clash):
        return translated(Message(error)), 400
    g.clash = error
    message = gettext(
        "%(who)s changed this while your form was open (%(what)s, %(when)s). Nothing of yours was"
        " saved. Send the form again if it still holds.",
        who=error.other.author,
        what=decision_name(error.other.action),
        when=local_time(error.other.time),
    )
    return message, 409
