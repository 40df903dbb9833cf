"""Serves a unit's descriptions whole: to print, as EAD, or as a sheet for AtoM or DIBRARQ."""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain, islice

from flask import (
    Blueprint,
    Response,
    abort,
    copy_current_request_context,
    make_response,
    redirect,
    render_template,
    request,
    url_for,
)
from flask.typing import ResponseReturnValue
from flask_babel import gettext, pgettext

from ...graph.reading.browsing.containers import containers_in, spelled
from ...graph.reading.browsing.contents import Entry
from ...graph.reports.exports import DESCRIPTION_FORMS, Export, export_description, export_for_atom
from ...mappings.checks.findings import Phrase
from ...sources.errors import LimitExceeded, Message
from ..http.context import catalogue, exporting, is_staff, language, says_yes, view
from ..http.errors import problem
from ..http.responses import Stream, attachment, opened_file, streamed, wants_json
from .citations import citation_of_unit
from .printing import entry_fields, opened_pdf, pdf_name

blueprint = Blueprint("exports", __name__)

#: Where the template leaves room for the table of contents, and then for the entries.
_GAP = "<!-- streamed -->"
_ENTRIES_A_BLOCK = 100


@blueprint.get("/export/<form>", defaults={"path": ""})
@blueprint.get("/export/<form>/<path:path>")
def export(form: str, path: str) -> Response:
    """A file is made to be passed on, so even staff get closed material only by asking for it."""
    importer = request.args.get("for", "").lower()
    if form not in DESCRIPTION_FORMS or importer not in ("", "atom"):
        abort(404)
    with Stream() as stream:
        everything = is_staff() and says_yes("all")
        seen = stream.reading(catalogue().view(staff=everything, language=language()))
        settings = catalogue().settings
        if importer:
            found = export_for_atom(
                seen, form, path, name=settings.name, language=settings.language
            )
        else:
            found = export_description(seen, form, path, name=settings.name)
        if found.problems and not says_yes("partial"):
            return _left_out(found, seen.summary(path).level if path else "repository")
        headers = attachment(found.name)
        return stream.send(Response(found.chunks, content_type=found.media_type, headers=headers))


def _left_out(export: Export, level: str) -> Response:
    if wants_json():
        return problem(422, gettext("Not ready for DIBRARQ"), "", "; ".join(export.problems))
    problems = [_with_field_names(each).text(language()) for each in export.left_out]
    several = level == "repository"
    page = render_template("quality/left_out.html", problems=problems, several=several)
    return make_response(page, 422)


def _with_field_names(problem: Phrase) -> Phrase:
    """The directory's columns, as an archivist calls them."""
    names = {
        "referenceCode": pgettext("field", "reference code"),
        "identifier": pgettext("field", "reference code"),
        "title": pgettext("field", "title"),
        "levelOfDescription": pgettext("field", "level of description"),
        "extentAndMedium": pgettext("field", "extent and medium"),
        "repository": pgettext("field", "holder"),
        "accessConditions": pgettext("field", "conditions of access"),
        "eventDates": pgettext("field", "dates of creation"),
        "eventTypes": pgettext("field", "dates of creation"),
        "eventStartDates": pgettext("field", "first date"),
        "eventEndDates": pgettext("field", "last date"),
        "eventActors": pgettext("field", "creator"),
    }
    columns = dict.fromkeys(names.get(each, each) for each in problem.arguments.get("columns", ()))
    return Phrase(problem.name, problem.arguments | {"columns": list(columns)})


@blueprint.get("/print/<path:path>")
def finding_aid(path: str) -> ResponseReturnValue:
    """A whole finding aid as one document to read or print, sent as it is made."""
    if request.args.get("format") == "pdf":
        return _pdf(path)
    seen = view()
    found, browsing, spoken = seen.unit(path), seen.browsing, seen.language
    top = found.summary
    if path != top.unit:
        return redirect(url_for(".finding_aid", path=top.unit), 301)
    opening, middle, ending = render_template(
        "finding_aid/document.html",
        thing=found,
        citation=citation_of_unit(path),
        today=catalogue().settings.shown_day().isoformat(),
    ).split(_GAP)

    # The request is over by the time that these are made, and its language is still needed.
    @copy_current_request_context
    def render(template: str, entries: list[Entry]) -> str:
        return render_template(
            template,
            entries=entries,
            containers=lambda entry: spelled(containers_in(entry.facts, spoken)),
            fields=partial(entry_fields, seen),
        )

    def blocks(template: str, entries: Iterable[Entry]) -> Iterator[str]:
        rest = iter(entries)
        while some := list(islice(rest, _ENTRIES_A_BLOCK)):
            yield render(template, some)

    entries = iter(browsing.entries(path))
    first = list(islice(entries, _ENTRIES_A_BLOCK + 1))
    parts = chain(
        [opening],
        blocks("finding_aid/divisions.html", browsing.divisions(top)),
        [middle],
        blocks("finding_aid/entries.html", chain(first, entries)),
        [ending],
    )
    if len(first) <= _ENTRIES_A_BLOCK:
        # A short one is a page like any other, and need not wait for a download's turn.
        return "".join(parts)
    return streamed(parts, "text/html; charset=utf-8")


def _pdf(path: str) -> Response:
    try:
        with exporting() as seen:
            path = seen.summary(path).unit
            return opened_file(opened_pdf(path), "application/pdf", name=pdf_name(path))
    except LimitExceeded as error:
        advice = gettext("The whole finding aid can still be read and printed as a web page.")
        page = url_for(".finding_aid", path=path)
        return problem(400, gettext("Too large for a PDF"), advice, Message(error), instead=page)
