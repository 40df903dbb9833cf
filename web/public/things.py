"""The pages of units, packages and files, and the way from any identifier to one of them."""

from typing import Any
from urllib.parse import urlencode

from flask import Blueprint, abort, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from flask_babel import gettext
from msgspec import Struct, to_builtins
from msgspec.structs import asdict

from ...graph import Filters, NotFound
from ...graph.results.things import Field, File, Match, Page, Unit
from ...mappings.checks.findings import tie_in_words
from ...mappings.model.facts import DATE, DIGITAL_OBJECT, IDENTIFIER, TITLE
from ...mappings.model.headings import CREATOR
from ..http.context import cited_address, is_granted, is_logged_in, language, view
from ..http.responses import MAX_ZIPPED_FILES, Paging, json_response, paging, wants_json
from ..http.wording import web_address
from .citations import citation_of, citation_of_package_file, citation_of_unit, enquiry, texts
from .media import has_pictures_below, showing, with_thumbnails
from .notes import passages
from .pasted import own_page
from .tree import LIST_SIZE, askable, contents_of, open_branches

blueprint = Blueprint("things", __name__)
blueprint.add_app_template_filter(passages)

_THUMBNAILS = 100
_BRIEF = {IDENTIFIER, DATE, CREATOR, "dcterms:description"}
_CARRIED = ("format", "lang")


@blueprint.get("/unit/<path:path>")
def unit(path: str) -> ResponseReturnValue:
    found = view().unit(path)
    own = found.summary.unit
    if path != own:
        return redirect(_carrying(url_for(".unit", path=own)), 301)
    units_page, files_page = paging(LIST_SIZE), paging(_THUMBNAILS, "files_page")
    children = contents_of(own, found.summary.children, units_page)
    citation = citation_of_unit(own)
    files = _originals(Filters(unit=own, own_files_only=True), files_page)
    if wants_json():
        lists = {
            "units": _listed(children.found, units_page),
            "originals": _listed(files, files_page),
        }
        return _described(_flat(found, "unit", own) | lists | {"citation": citation.text})
    pictured = with_thumbnails(files.results)
    recorded = view().browsing.own_recordings(own)
    return render_template(
        "unit.html",
        thing=found,
        children=children,
        units_page=units_page,
        files=files,
        files_page=files_page,
        pictured=pictured,
        recorded=recorded,
        manifest=own if pictured or recorded else "",
        collection=own if has_pictures_below(found.summary) else "",
        packages_page=paging(parameter="packages_page"),
        branches=open_branches([*found.ancestors, found.summary]),
        can_zip=0 < found.summary.files <= MAX_ZIPPED_FILES,
        citation=citation,
        enquiry=enquiry([citation]),
        is_offline=not (pictured or recorded) and _is_offline(found),
        address=cited_address("unit", own),
    )


@blueprint.get("/package/<uuid>")
def package(uuid: str) -> ResponseReturnValue:
    try:
        found = view().package(uuid)
    except NotFound as absence:
        return by_other_identifier("package", uuid, absence)
    uuid, page = found.summary.uuid, paging()
    files = _originals(Filters(package=uuid), page)
    if wants_json():
        return json_response(_flat(found, "package", uuid) | {"originals": _listed(files, page)})
    return render_template(
        "package.html",
        kind="package",
        thing=found,
        files=files,
        page=page,
        others_page=paging(parameter="others_page"),
        units_page=paging(parameter="units_page"),
        members_page=paging(parameter="members_page"),
    )


@blueprint.get("/file/<uuid>")
def file(uuid: str) -> ResponseReturnValue:
    try:
        found = view().file(uuid)
    except NotFound as absence:
        return by_other_identifier("file", uuid, absence)
    uuid = found.summary.uuid
    holder = view().unit(found.row.unit) if found.row else None
    citation = citation_of(view().browsing.references().to_file(uuid)) if holder else None
    if wants_json():
        row = asdict(found.row) if found.row else {}
        cited = {"citation": citation.text if citation else ""}
        return _described(row | _flat(found, "file", uuid) | cited)
    shown = showing(found)
    plays = shown.player and shown.player.recording
    return render_template(
        "file.html",
        kind="file",
        thing=found,
        holder=holder,
        own_title=next(iter(texts(found.fields, TITLE)), ""),
        unit_fields=_in_brief(holder, found) if holder else [],
        showing=shown,
        manifest=found.row.unit if found.row and (plays or with_thumbnails([found.row])) else "",
        citation=citation,
        enquiry=enquiry([citation or citation_of_package_file(found)]),
        address=cited_address("file", uuid),
    )


@blueprint.get("/resolve")
def resolve() -> ResponseReturnValue:
    identifier = request.args.get("id", "").strip()
    if not identifier:
        abort(400, gettext("Add ?id= and a UUID, a reference code or a file name."))
    if address := own_page(identifier, _carried()):
        return redirect(address)
    return answer_with(view().resolve(identifier) or abort(404))


@blueprint.get("/ark:<path:name>")
@blueprint.get("/ark:/<path:name>")
def ark(name: str) -> ResponseReturnValue:
    """Lets an ARK's resolver send its visitors here."""
    return answer_with(view().resolve(f"ark:/{name}") or abort(404))


@blueprint.app_template_filter()
def tie_name(kind: str) -> str:
    return tie_in_words(kind, language())


def answer_with(matches: list[Match]) -> ResponseReturnValue:
    """Goes to the only match, or lists them."""
    if len(matches) == 1:
        return redirect(_carrying(thing_url(matches[0].kind, matches[0].id)))
    return list_matches(matches)


def list_matches(matches: list[Match]) -> ResponseReturnValue:
    page = paging()
    shown = page.of(matches)
    if wants_json():
        results = [asdict(each) | {"url": thing_url(each.kind, each.id)} for each in shown]
        return page.listing(len(matches), results)
    return render_template("matches.html", matches=shown, total=len(matches), page=page)


@blueprint.app_template_global()
def thing_url(kind: str, identifier: str) -> str:
    argument: dict[str, Any] = {"path" if kind == "unit" else "uuid": identifier}
    return url_for(f"things.{kind}", **argument)


@blueprint.app_template_global()
def place_name(path: str) -> str:
    """A unit's fonds and shelf mark, to tell it from namesakes; its path may hold made-up codes."""
    citation = citation_of_unit(path)
    return ", ".join(filter(None, (citation.fonds, citation.shelf_mark))) or citation.title


def by_other_identifier(kind: str, identifier: str, absence: NotFound) -> ResponseReturnValue:
    """Redirects a replica's UUID or a source's id to the thing's address, or raises `absence`."""
    matches = [m for m in view().resolve(identifier) if m.kind == kind and m.id != identifier]
    if not matches:
        raise absence
    return answer_with(matches)


def _is_offline(unit: Unit) -> bool:
    """For a unit without pictures: whether nothing else leads this audience to its documents."""
    links = (v for field in unit.fields if field.property == DIGITAL_OBJECT for v in field.values)
    leads_on = (
        unit.summary.children
        or unit.digital_objects
        or (is_logged_in() and unit.own_files)
        or any(web_address(each.link or each.text) for each in links)
    )
    return askable(unit.summary) and not leads_on


def _in_brief(holder: Unit, file: File) -> list[Field]:
    """What a file's page repeats of its unit's description."""
    wanted = _BRIEF - {field.property for field in file.fields}
    return [field for field in holder.fields if field.property in wanted]


def _carrying(address: str) -> str:
    return f"{address}?{urlencode(kept)}" if (kept := _carried()) else address


def _carried() -> dict[str, str]:
    return {name: request.args[name] for name in _CARRIED if name in request.args}


def _originals(filters: Filters, page: Paging) -> Page:
    return view().find(filters, offset=page.offset, limit=page.limit)


def _listed(found: Page, page: Paging) -> dict[str, Any]:
    return asdict(found) | {"next": page.next_url(found.total)}


def _described(thing: dict[str, Any]) -> ResponseReturnValue:
    """A unit or a file as JSON. A grant gives no closed package, which in its view has no name."""
    if is_granted():
        thing = to_builtins(thing, enc_hook=str)
        rows = (thing, *(thing.get(name) for name in ("row", "previous", "next", "other_side")))
        for row in filter(None, (*rows, *thing.get("originals", {}).get("results", ()))):
            if row.get("package_name") == "":
                row["package_uuid"] = ""
        if "packages" in thing:
            thing["packages"] = [each for each in thing["packages"] if each["name"]]
        elif not thing["package"]["name"]:
            thing["package"] = None
    return json_response(thing)


def _flat(thing: Struct, kind: str, identifier: str) -> dict[str, object]:
    """A thing with its summary's fields at the top, where a listing has them."""
    fields = asdict(thing)
    return asdict(fields.pop("summary")) | {"iri": view().iri(kind, identifier)} | fields
