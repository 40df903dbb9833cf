"""An OAI-PMH endpoint that serves finding aids as `oai_ead`.

Scythe speaks the protocol, over our own connection and parser. Its own would read a reply of any
size, and would mend a list that was cut short into one that seems whole.
"""

import io
import re
from collections.abc import Iterator
from contextlib import closing
from typing import cast
from urllib.parse import unquote

import httpx
from lxml import etree
from oaipmh_scythe import (
    CannotDisseminateFormat,
    IdDoesNotExist,
    NoRecordsMatch,
    OAIPMHException,
    OAIResponse,
    Scythe,
)
from oaipmh_scythe.iterator import OAIResponseIterator
from oaipmh_scythe.models import Header

from ..errors import BadInput, LimitExceeded, Unavailable
from ..limits import MEBIBYTE
from .access import CREDENTIALS_FILE, SET, ServiceAccess, oai_key
from .http_client import KEY_HEADER, client_for, retrying
from .storage_service import length_of

MAX_PAGE_BYTES = 64 * MEBIBYTE
MAX_RECORDS = 500_000
#: A list that brings nothing new for this many pages is going round. Its tokens need not repeat,
#: since ArchivesSpace writes the time into them.
MAX_IDLE_PAGES = 50

_PREFIX = "oai_ead"
_OAI = "{http://www.openarchives.org/OAI/2.0/}"
_USUAL_PATH = re.compile(r"://.+/.*\boai(-?pmh)?$", re.IGNORECASE)
#: ArchivesSpace writes this, with a stack trace, in place of a part that it failed to export.
_EXPORT_ERROR = b"ASPACE EXPORT ERROR"


class OaiEndpoint:
    """Lists and fetches the finding aids of an endpoint, or of one of its sets."""

    def __init__(self, origin: str, access: ServiceAccess) -> None:
        self.origin = origin
        self.access = access
        self._address, _, spec = origin.partition(SET)
        self._set = unquote(spec) or None
        self._key = oai_key(self._address, access.folder)

    @property
    def is_evident(self) -> bool:
        """Whether the address or its key shows that this is no other kind of service."""
        return bool(self._set or self._key or _USUAL_PATH.search(self._address))

    def check_alive(self) -> None:
        try:
            self._client(MAX_PAGE_BYTES).identify()
        except OAIPMHException as error:
            raise self._refusal(error) from None

    def headers(self) -> Iterator[tuple[str, bool]]:
        """Each identifier, and whether it is published. Raises unless the list ends properly."""
        client, seen = self._client(MAX_PAGE_BYTES), set[str]()
        count, promised, idle = 0, "", 0
        try:
            for page in client.list_identifiers(metadata_prefix=_PREFIX, set_=self._set):
                before = len(seen)
                for header in map(Header, page.xml.iter(f"{_OAI}header")):
                    if not (identifier := (header.identifier or "").strip()):
                        raise Unavailable("{0} lists a record with no identifier", self._address)
                    seen.add(identifier)
                    count += 1
                    yield identifier, not header.deleted
                for token in page.xml.iter(f"{_OAI}resumptionToken"):
                    promised = token.get("completeListSize", promised)
                idle = idle + 1 if len(seen) == before else 0
                self._check_progress(len(seen), idle)
        except OAIPMHException as error:
            if count or idle or not isinstance(error, NoRecordsMatch):
                raise self._refusal(error) from None
        if promised.isdecimal() and count < int(promised):
            raise Unavailable("{0} listed {1} of its {2} records", self._address, count, promised)

    def finding_aid(self, identifier: str, limit: int) -> bytes | None:
        """The reply that holds a finding aid; None if the endpoint says that it has none such."""
        query = {"verb": "GetRecord", "identifier": identifier, "metadataPrefix": _PREFIX}
        try:
            reply = self._client(limit).harvest(query)
        except IdDoesNotExist:
            return None
        except OAIPMHException as error:
            raise self._refusal(error) from None
        if any(Header(each).deleted for each in reply.xml.iter(f"{_OAI}header")):
            return None
        if _EXPORT_ERROR in reply.body:
            raise BadInput(
                "ArchivesSpace failed to export a part of it; export it there to see why"
            )
        return reply.body

    def _client(self, limit: int) -> "_Client":
        return _Client(self._address, self.access, self._key, limit)

    def _check_progress(self, records: int, idle: int) -> None:
        if idle >= MAX_IDLE_PAGES:
            raise Unavailable("the list at {0} goes round in a circle", self._address)
        if records > MAX_RECORDS:
            raise LimitExceeded(
                "{0} lists more than the limit of {1} records; harvest it by sets",
                *(self._address, MAX_RECORDS),
            )

    def _refusal(self, error: OAIPMHException) -> Unavailable:
        """Names the protocol's error without the endpoint's own words, which may echo the key."""
        if isinstance(error, CannotDisseminateFormat):
            return Unavailable(
                "{0} cannot give oai_ead; if it is an AtoM, run `php symfony"
                " cache:xml-representations` there",
                self._address,
            )
        return Unavailable("{0} answered {1}", self._address, type(error).__name__)


class _Reply(OAIResponse):
    """A well-formed reply to a verb. A record's metadata is left for its own reader to parse."""

    def __init__(self, address: str, query: dict[str, str], body: bytes) -> None:
        # PHP lets blank lines out before the declaration.
        self.body, self.params = body.lstrip(), query
        try:
            self._root = self._parsed()
        except etree.XMLSyntaxError:
            self._root = etree.Element("malformed")
        self.raise_for_oaipmh_error()
        if self._root.find(_OAI + query["verb"]) is None:
            raise Unavailable("{0} sent something other than a whole OAI-PMH reply", address)
        for token in self._root.iter(f"{_OAI}resumptionToken"):
            token.text = (token.text or "").strip()

    @property
    def xml(self) -> etree.Element:
        return self._root

    def _parsed(self) -> etree.Element:
        events = etree.iterparse(
            io.BytesIO(self.body), ("start",), tag=f"{_OAI}metadata", resolve_entities=False
        )
        for _, metadata in events:
            if self.params["verb"] == "GetRecord":
                return metadata.getroottree().getroot()
        return cast(etree.Element, events.root)


class _Client(Scythe):
    """Scythe, with the key, the pauses and the limits of all our calls to services."""

    def __init__(self, address: str, access: ServiceAccess, key: str, limit: int) -> None:
        super().__init__(address, iterator=OAIResponseIterator)
        self._http = client_for(address, access)
        self._headers = {"Accept": "text/xml, */*", **({KEY_HEADER: key} if key else {})}
        self._limit = limit

    def harvest(self, query: dict[str, str]) -> _Reply:
        return _Reply(self.endpoint, query, retrying(lambda: self._fetch(query)))

    def _fetch(self, query: dict[str, str]) -> bytes:
        with closing(self._http.send("GET", "", params=query, headers=self._headers)) as response:
            if response.status_code in (httpx.codes.UNAUTHORIZED, httpx.codes.FORBIDDEN):
                raise Unavailable(
                    '{0}; if it needs an API key, put oai_key = "…" under ["{1}"] in {2}',
                    *(self._http.fault(response), self.endpoint, CREDENTIALS_FILE),
                )
            if response.status_code != httpx.codes.OK:
                raise self._http.fault(response)
            self._check_size(length_of(response) or 0)
            body = io.BytesIO()
            for block in self._http.blocks(response):
                self._check_size(body.tell() + body.write(block))
        return body.getvalue()

    def _check_size(self, size: int) -> None:
        if size > self._limit:
            raise LimitExceeded(
                "the reply from {0} is over the limit of {1} MiB",
                *(self.endpoint, self._limit // MEBIBYTE),
            )
