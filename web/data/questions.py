"""Serves `/questions`: each worked question as a form, with its answer and its query."""

from contextlib import suppress
from datetime import datetime
from typing import Any, NamedTuple
from urllib.parse import urlencode

from flask import Blueprint, Response, abort, redirect, render_template, request, url_for
from flask_babel import gettext, pgettext

from ...graph.linked.question_fields import THINGS, YEARS, Choice
from ...graph.linked.questions import Question
from ...graph.sparql.errors import QueryError
from ...mappings.values.spreadsheet import Link
from ...mappings.values.text import fold, tidy
from ...sources.errors import BadInput, Message
from ..http.context import site_address, view
from ..http.responses import csv_download, listing, wants_json
from ..http.tables import wants_table, wants_workbook
from . import answers
from .sparql import ask, editor_page, refusal, status_of

blueprint = Blueprint("questions", __name__)

#: Follows a field's name, for what was typed into it. The field itself says what was picked.
_TYPED = "_name"


class _Unclear(NamedTuple):
    """What was put in a field, if it is not just one value."""

    typed: str
    candidates: list[Choice]
    fault: str = ""


@blueprint.get("/questions")
def index() -> Response | str:
    questions = view().linked.questions()
    if wants_json():
        return listing(len(questions), map(_described, questions), None)
    return render_template("linked/questions.html", questions=questions)


@blueprint.get("/questions/choices/<any(unit, fonds, person):field>")
def choices(field: str) -> Response:
    """What completes `q` in a field."""
    found = view().linked.field_choices(field, request.args.get("q", ""))
    return listing(len(found), found, None)


@blueprint.get("/questions/<name>")
def question(name: str) -> Response:
    given = {field: _given(field) for field in view().linked.question(name, {}).values}
    asked = view().linked.question(name, {k: v for k, v in given.items() if isinstance(v, Choice)})
    unclear = {field: value for field, value in given.items() if isinstance(value, _Unclear)}
    if unclear := unclear or _backwards(asked):
        return _ask_again(asked, unclear)
    if any(field + _TYPED in request.args for field in given):
        wishes = {key: request.args.get(key) for key in ("lang", "format")}
        return redirect(_address(asked, **wishes))  # type: ignore[return-value]
    try:
        return _download(asked) or _page(asked, **answers.shown(ask, asked.query, asked.labels))
    except QueryError as error:
        if wants_json():
            return refusal(error)
        return _page(asked, status_of(error), fault=Message(error))


def _address(asked: Question, **more: str | None) -> str:
    """The address of a question with all its values, so that no default can change under it."""
    arguments: dict[str, Any] = _arguments(asked) | more
    return url_for("questions.question", name=asked.name, **arguments)


def _arguments(asked: Question) -> dict[str, str | None]:
    return {field: value.id for field, value in asked.values.items() if value}


def _given(field: str) -> Choice | _Unclear | None:
    """What the address says of a field. What was picked stands, unless it was typed over."""
    linked, picked = view().linked, request.args.get(field, "").strip()
    typed = tidy(request.args.get(field + _TYPED, picked)) if field in THINGS else picked
    if not typed:
        return None
    try:
        found = linked.field_meanings(field, picked) if picked else []
        if field in THINGS and field + _TYPED in request.args:
            found = [each for each in found if tidy(each.label) == typed] or _named(field, typed)
    except BadInput as error:
        return _Unclear(typed, [], Message(error))
    return found[0] if len(found) == 1 else _Unclear(typed, found)


def _named(field: str, typed: str) -> list[Choice]:
    """What has this code or this very name, or else all that has its words."""
    found = view().linked.field_choices(field, typed)
    same = [each for each in found if fold(each.label) == fold(typed)]
    return view().linked.field_meanings(field, typed) or same or found


def _backwards(asked: Question) -> dict[str, _Unclear]:
    first, last = asked.values.get("from"), asked.values.get("until")
    if first and last and int(first.id) > int(last.id):
        return {"until": _Unclear(last.id, [], gettext("The last year is before the first."))}
    return {}


def _ask_again(asked: Question, unclear: dict[str, _Unclear]) -> Response:
    """The form alone, saying what is wrong or offering what may have been meant."""
    faults = [each.fault for each in unclear.values() if each.fault]
    is_choice = all(each.candidates for each in unclear.values())
    if wants_json() or wants_table():
        abort(400 if faults or is_choice else 404, next(iter(faults), None))
    page = render_template("linked/question_unclear.html", unclear=unclear, **_form(asked))
    return Response(page, 400 if faults else 200 if is_choice else 404)


def _download(asked: Question) -> Response | None:
    if wants_workbook():
        names = _field_names(asked)
        notes = [
            (gettext("Question"), asked.title),
            *((names[field], _spelt(value)) for field, value in asked.values.items() if value),
            (gettext("What it lists"), asked.about),
            (gettext("Permanent address"), Link(_cited(asked), _cited(asked))),
        ]
        return answers.workbook(ask, asked.query, asked.name, notes, asked.labels)
    if wants_table():
        return csv_download(f"{asked.name}.csv", *answers.whole_table(ask, asked.query))
    if not wants_json():
        return None
    variables, rows = answers.whole_table(ask, asked.query)
    results = [dict(zip(variables, row, strict=True)) for row in rows]
    return listing(len(results), results, None, as_of=view().published, **_described(asked))


def _page(asked: Question, status: int = 200, **outcome: object) -> Response:
    names = _field_names(asked)
    return editor_page(
        "linked/question.html",
        asked.query,
        status,
        is_answered=True,
        arguments=_arguments(asked),
        chosen=[f"{names[field]}: {_spelt(v)}" for field, v in asked.values.items() if v],
        address=_cited(asked),
        cited_state=_other_state(),
        **_form(asked),
        **outcome,
    )


def _form(asked: Question) -> dict[str, object]:
    return {"question": asked, "names": _field_names(asked), "years": YEARS, "things": THINGS}


def _described(asked: Question) -> dict[str, object]:
    keys = ("name", "title", "about", "values", "query")
    return {key: getattr(asked, key) for key in keys}


def _cited(asked: Question) -> str:
    arguments = urlencode(_arguments(asked) | {"as_of": view().published}, safe="/:")
    return f"{site_address()}/questions/{asked.name}?{arguments}"


def _other_state() -> str:
    """The time that a cited address names, if the catalogue has changed since."""
    if (cited := request.args.get("as_of", "")) != view().published:
        with suppress(ValueError):
            return datetime.fromisoformat(cited).isoformat()
    return ""


def _spelt(value: Choice) -> str:
    return f"{value.label} ({value.detail})" if value.detail else value.label


def _field_names(asked: Question) -> dict[str, str]:
    is_subject = "unit" in asked.required
    return {
        "unit": gettext("Fonds, series or file") if is_subject else gettext("Only within"),
        "fonds": pgettext("field", "Fonds or collection"),
        "person": pgettext("field", "Person or organisation"),
        "from": pgettext("field", "From the year"),
        "until": pgettext("field", "To the year"),
        "year": pgettext("field", "Year"),
        "words": pgettext("field", "Words"),
    }
