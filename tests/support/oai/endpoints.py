"""Stand-ins for the OAI-PMH endpoints of AtoM and ArchivesSpace, shaped from their source code."""

import base64
import itertools
import json
import secrets
from dataclasses import dataclass, field
from urllib.parse import quote

import pytest

from fondsgraph.sources.services import http_client
from support.services import Answer, StandIn

OAI_KEY = "7d1e44b09ac3-not-to-be-seen"
ERROR_PAGE = Answer(200, "<!DOCTYPE html><html><body><h1>Oops! An Error Occurred</h1><br></html>")

_clock = itertools.count()


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(http_client, "FIRST_PAUSE_SECONDS", 0.001)


@pytest.fixture(name="atom")
def atom_endpoint():
    with Atom() as endpoint:
        yield endpoint


@pytest.fixture(name="aspace")
def archivesspace_endpoint():
    with ArchivesSpace() as endpoint:
        yield endpoint


@pytest.fixture(name="endpoint", params=["AtoM", "ArchivesSpace"])
def either_endpoint(request):
    with Atom() if request.param == "AtoM" else ArchivesSpace() as endpoint:
        yield endpoint


@dataclass
class Unit:
    """A description as the other side keeps it. `notes` is markup."""

    title: str
    identifier: str = ""
    children: list = field(default_factory=list)
    notes: str = ""
    ref_id: str = field(default_factory=lambda: f"{next(_clock):032x}")
    published: bool = True
    deleted: bool = False
    set: str = ""


def reply(content):
    return Answer(
        200,
        '<?xml version="1.0" encoding="UTF-8" ?>\n'
        '<OAI-PMH xmlns="http://www.openarchives.org/OAI/2.0/">'
        f"<responseDate>2024-01-01T00:00:{next(_clock) % 60:02}Z</responseDate>"
        f"<request>http://elsewhere.example</request>\n{content}\n</OAI-PMH>",
    )


def refusal(code):
    return reply(f'<error code="{code}">No.</error>')


def save_key(catalogue, endpoint, key=OAI_KEY):
    catalogue.folder.mkdir(exist_ok=True)
    path = catalogue.folder / "credentials.toml"
    path.write_text(f'["{endpoint.address}"]\noai_key = "{key}"\n')
    path.chmod(0o600)


class Endpoint(StandIn):
    """Serves the published ones among `units`. No datestamp ever moves."""

    path, page_size = "", 1

    def __init__(self):
        super().__init__()
        self.units = []
        self.key = ""

    @property
    def address(self):
        return self.url + self.path

    def location(self, unit):
        return f"{self.address}/{quote(self.identifier(unit), safe=':')}"

    def answer(self, request):
        asked = request.query
        if self.path and request.path != self.path:
            return Answer(404, "Not found")
        if request.oai_key != self.key:
            return Answer(403, "<html>You do not have permission to access this page</html>")
        match asked.get("verb"):
            case "Identify":
                return reply("<Identify><repositoryName>Town Archive</repositoryName></Identify>")
            case "ListIdentifiers" if token := asked.get("resumptionToken"):
                return self._page(json.loads(base64.b64decode(token)))
            case "ListIdentifiers" if asked["metadataPrefix"] == "oai_ead":
                return self._page({"cursor": 0, "set": asked.get("set", "")})
            case "GetRecord" if asked["metadataPrefix"] == "oai_ead":
                return self._record(asked["identifier"])
        return refusal("badVerb")

    def listed(self):
        return [each for each in self.units if each.published and not each.deleted]

    def token(self, state):
        return base64.b64encode(json.dumps(state | {"issue_time": next(_clock)}).encode()).decode()

    def _page(self, state):
        units = [e for e in self.listed() if e.deleted or state["set"] in ("", e.set)]
        if not (page := units[state["cursor"] : (end := state["cursor"] + self.page_size)]):
            return refusal("noRecordsMatch")
        token = f"<resumptionToken>{self.token(state | {'cursor': end})}</resumptionToken>"
        content = "".join(map(self._header, page)) + token * (end < len(units))
        return reply(f"<ListIdentifiers>{content}</ListIdentifiers>")

    def _header(self, unit):
        status = ' status="deleted"' * unit.deleted
        return (
            f"<header{status}><identifier>{self.identifier(unit)}</identifier>"
            "<datestamp>2020-01-01T00:00:00Z</datestamp></header>"
        )

    def _record(self, identifier):
        unit = next((e for e in self.listed() if self.identifier(e) == identifier), None)
        if not (unit and unit.published):
            return refusal("idDoesNotExist")
        metadata = "" if unit.deleted else f"<metadata>{self.ead(unit)}</metadata>"
        return reply(f"<GetRecord><record>{self._header(unit)}{metadata}</record></GetRecord>")

    def _description(self, unit):
        code = unit.identifier and f"<unitid>{unit.identifier}</unitid>"
        return f"<did><unittitle>{unit.title}</unittitle>{code}{self.in_did()}</did>{unit.notes}"

    def _components(self, unit):
        return "".join(
            f'<c level="file"{self.attributes(each)}>'
            f"{self._description(each)}{self._components(each)}</c>"
            for each in unit.children
            if each.published
        )

    def _content(self, unit, creation):
        return (
            f"<eadheader><eadid>{unit.identifier}</eadid><filedesc><publicationstmt><publisher>"
            "Town Archive</publisher></publicationstmt></filedesc>"
            f"<profiledesc><creation>{creation}</creation></profiledesc></eadheader>"
            f'<archdesc level="fonds">{self._description(unit)}'
            f"<dsc>{self._components(unit)}</dsc></archdesc>"
        )


class Atom(Endpoint):
    """Pages by offset. Its EAD has no ids, and falls into OAI-PMH's namespace for want of one."""

    path, page_size = "/;oai", 2
    #: As for a key whose user may see drafts.
    lists_drafts = False

    def identifier(self, unit):
        return f"oai:atom.example:town_{self.units.index(unit) + 1}"

    def listed(self):
        return self.units if self.lists_drafts else super().listed()

    def ead(self, unit):
        return f"<ead>{self._content(unit, 'Generated by Access to Memory (AtoM)')}</ead>"

    def attributes(self, unit):
        return ""

    def in_did(self):
        return ""


class ArchivesSpace(Endpoint):
    """Lists one a page, and deletions last. Each export has its time, and new container ids."""

    def identifier(self, unit):
        return f"oai:archivesspace:/repositories/2/resources/{self.units.index(unit) + 1}"

    def listed(self):
        return [*super().listed(), *(each for each in self.units if each.deleted)]

    def ead(self, unit):
        creation = f"Produced using ArchivesSpace on <date>2024-01-01 {next(_clock)}</date>."
        return (
            '<ead xmlns="urn:isbn:1-931666-22-9" xmlns:xlink="http://www.w3.org/1999/xlink">'
            f"{self._content(unit, creation)}</ead>"
        )

    def attributes(self, unit):
        return f' id="aspace_{unit.ref_id}"'

    def in_did(self):
        return f'<container id="aspace_{secrets.token_hex(16)}" type="box">1</container>'
