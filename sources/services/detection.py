"""Tells what kind of service lies at an address, by what it answers without a key."""

import httpx

from ..errors import BadInput, Unavailable
from .access import API, ServiceAccess
from .http_client import HttpClient, TemporaryFault, client_for, retrying
from .oai_endpoint import OaiEndpoint
from .search_index import SearchIndex
from .storage_service import StorageService

_OLDEST_ELASTICSEARCH = 6


def open_service(origin: str, access: ServiceAccess) -> StorageService | SearchIndex | OaiEndpoint:
    """Opens a service; `Unavailable` if nothing answers, `BadInput` if it is no service."""
    endpoint, service = OaiEndpoint(origin, access), client_for(origin, access)
    if not endpoint.is_evident and (kind := retrying(lambda: _kind(service))):
        return kind(origin, access)
    try:
        endpoint.check_alive()
    except Unavailable as error:
        if endpoint.is_evident or isinstance(error, TemporaryFault):
            raise
        raise BadInput(
            "{0} answers neither as a Storage Service, nor as Elasticsearch, nor in OAI-PMH ({1});"
            " check the address and its port",
            *(origin, error),
        ) from None
    return endpoint


def _kind(service: HttpClient) -> type[StorageService | SearchIndex] | None:
    if _greets_as_elasticsearch(service):
        return SearchIndex
    response = service.send("GET", API, params={"limit": 1})
    listing = service.document(response)
    # The Storage Service names its framework in a challenge; any other is a proxy's.
    challenge = response.headers.get("WWW-Authenticate", "tastypie")
    if "objects" in listing or (response.status_code == 401 and "tastypie" in challenge):
        return StorageService
    if isinstance(fault := service.fault(response), TemporaryFault):
        raise fault
    if "hits" in service.document(service.send("GET", "/aips/_search", params={"size": 0})):
        return SearchIndex
    return None


def _greets_as_elasticsearch(service: HttpClient) -> bool:
    response = service.send("GET", "/", follow=False)
    greeting = service.document(response)
    if response.status_code == httpx.codes.UNAUTHORIZED and "security_exception" in response.text:
        raise BadInput(
            "the Elasticsearch at {0} asks for a login, which fondsgraph cannot give; ingest the "
            "Storage Service instead",
            service.origin,
        )
    version = greeting.get("version")
    if not isinstance(version, dict) or "number" not in version:
        return False
    major = str(version["number"]).partition(".")[0]
    if major.isdecimal() and int(major) < _OLDEST_ELASTICSEARCH and "distribution" not in version:
        raise BadInput(
            "{0} is Elasticsearch {1}; only the index of Archivematica 1.9 and later can be read,"
            " so ingest the Storage Service instead",
            *(service.origin, major),
        )
    return True
