"""Which RDF syntax a request wants, and the headers that go with linked data."""

from hashlib import sha256
from urllib.parse import quote

from flask import Response, request

from ...graph.linked.syntaxes import SYNTAXES, Triple, document
from .context import is_logged_in, is_staff, view

_PAGE_TYPES = ("text/html", "application/json")
_FORMS = {syntax.media_type: form for form, syntax in SYNTAXES.items()}

_PREFLIGHT_SECONDS = 24 * 3600


def accepted() -> list[str]:
    """The media ranges of `Accept`, best first and without their parameters."""
    ranked = sorted(request.accept_mimetypes, key=lambda pair: -pair[1])
    return [value.partition(";")[0].strip().lower() for value, quality in ranked if quality]


def rdf_form(*others: str) -> str:
    """The key of the syntax that is wanted. Empty if a page, JSON or one of `others` is."""
    if form := request.args.get("format"):
        return form if form in SYNTAXES else ""
    known = (each for each in accepted() if each in (*_FORMS, *_PAGE_TYPES, "*/*", *others))
    return _FORMS.get(next(known, ""), "")


def wants_page() -> bool:
    """For an address that is mainly for programs: whether a person is asking."""
    if form := request.args.get("format"):
        return form == "html"
    return accepted()[:1] == ["text/html"]


def rdf_response(triples: list[Triple], form: str) -> Response:
    body = document(triples, form, view().prefixes)
    return shared(Response(body, mimetype=SYNTAXES[form].media_type))


def shared(response: Response) -> Response:
    """Adds CORS headers that let any site's scripts read a public response, never an account's."""
    if not is_logged_in():
        response.access_control_allow_origin = "*"
        response.access_control_expose_headers = ["ETag", "Link"]  # type: ignore[assignment]
    return response


def alternates() -> list[tuple[str, str, str]]:
    """The name, media type and address of this thing in each syntax."""
    address = quote(request.script_root + request.path)
    return [(s.name, s.media_type, f"{address}?format={form}") for form, s in SYNTAXES.items()]


def with_validators(response: Response) -> Response:
    """Adds an ETag and the alternate links, and answers a conditional request."""
    if response.status_code != 200 or response.is_streamed:
        return response
    # PyLD fails on JSON-LD that has several alternates.
    if response.mimetype != "application/ld+json":
        links = [f'<{url}>; rel="alternate"; type="{kind}"' for _, kind, url in alternates()]
        response.headers["Link"] = ", ".join([*response.headers.getlist("Link"), *links])
    audience = "staff" if is_staff() else "public"
    response.set_etag(f"{audience}-{sha256(response.get_data()).hexdigest()[:24]}")
    response.make_conditional(request)
    return response


def allow_other_sites(response: Response) -> Response:
    """Lets other sites' scripts call a service that takes a POST."""
    if request.method == "OPTIONS" and not is_staff():
        response.headers["Access-Control-Allow-Methods"] = "GET, POST"
        response.headers["Access-Control-Allow-Headers"] = "Accept, Content-Type"
        response.access_control_max_age = _PREFLIGHT_SECONDS
    return shared(response)
