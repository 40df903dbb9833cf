"""Serves a unit's descriptions as EAD, or as a sheet for AtoM or DIBRARQ."""

from flask import Blueprint, Response, abort, make_response, render_template, request
from flask_babel import gettext, pgettext

from ...graph.reports.exports import DESCRIPTION_FORMS, Export, export_description, export_for_atom
from ...mappings.checks.findings import Phrase
from ..http.context import catalogue, is_staff, language
from ..http.errors import problem
from ..http.responses import attachment, wants_json
from ..http.streams import Stream

blueprint = Blueprint("exports", __name__)


@blueprint.get("/export/<form>", defaults={"path": ""})
@blueprint.get("/export/<form>/<path:path>")
def export(form: str, path: str) -> Response:
    """A file is made to be passed on, so even staff get closed material only by asking for it."""
    importer = request.args.get("for", "").lower()
    if form not in DESCRIPTION_FORMS or importer not in ("", "atom"):
        abort(404)
    with Stream() as stream:
        everything = is_staff() and "all" in request.args
        seen = stream.reading(catalogue().view(staff=everything, language=language()))
        settings = catalogue().settings
        if importer:
            found = export_for_atom(
                seen, form, path, name=settings.name, language=settings.language
            )
        else:
            found = export_description(seen, form, path, name=settings.name)
        if found.problems and "partial" not in request.args:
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
