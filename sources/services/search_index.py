"""Archivematica's Archival Storage index in Elasticsearch 6 to 8. It is only searched."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, TypeVar

import httpx

from ..errors import Unavailable
from .access import ServiceAccess
from .http_client import TemporaryFault, client_for, retrying

Document = dict[str, Any]
Item = TypeVar("Item")

_PAGE_SIZE = 500
_KEEP_ALIVE = "5m"
_SCROLL = "/_search/scroll"
_PACKAGE_FIELDS = (
    "uuid",
    "name",
    "created",
    "size",
    "file_count",
    "status",
    "countAIPsinAIC",
    "transferMetadata",
    "accessionids",
)
#: Events and tool output are most of a file's document.
_UNWANTED = ("*digiprovMD*", "*objectCharacteristicsExtension*", "transferMetadata")


class SearchIndex:
    """Fetches the documents of packages and of their files."""

    def __init__(self, origin: str, access: ServiceAccess) -> None:
        self._client = client_for(origin, access)

    def packages(self) -> list[Document]:
        search = {"query": {"match_all": {}}, "_source": _PACKAGE_FIELDS}
        return retrying(lambda: self._scroll("aips", search, lambda document: document))

    def files(self, packages: Sequence[str], read: Callable[[Document], Item]) -> list[Item]:
        """Returns `read(document)` for the document of each file in these packages."""
        search = {"query": {"terms": {"AIPUUID": packages}}, "_source": {"excludes": _UNWANTED}}
        return retrying(lambda: self._scroll("aipfiles", search, read))

    def _scroll(self, index: str, search: Document, read: Callable[[Document], Item]) -> list[Item]:
        """Reads every page of a search. A lost page cannot be had again, so a retry starts over."""
        search = search | {"size": _PAGE_SIZE, "sort": ["_doc"]}
        page = self._page(f"/{index}/_search?scroll={_KEEP_ALIVE}", search)
        total, is_exact = page["hits"].get("total") or 0, True
        if isinstance(total, dict):
            total, is_exact = total["value"], total.get("relation") != "gte"
        items: list[Item] = []
        try:
            while hits := page["hits"]["hits"]:
                items += (read(hit.get("_source") or {}) for hit in hits)
                if (is_exact and len(items) >= total) or not page.get("_scroll_id"):
                    break
                page = self._page(_SCROLL, {"scroll": _KEEP_ALIVE, "scroll_id": page["_scroll_id"]})
        finally:
            self._release(page.get("_scroll_id"))
        if len(items) < total:
            raise TemporaryFault(
                "{0} sent {1} of {2} documents", self._client.origin, len(items), total
            )
        return items

    def _page(self, path: str, body: Document) -> Document:
        origin = self._client.origin
        response = self._client.send("POST", path, json=body)
        page = self._client.document(response)
        if response.status_code == httpx.codes.NOT_FOUND:
            if path == _SCROLL:
                raise TemporaryFault("{0} gave up a search before its end", origin)
            raise Unavailable(
                "{0} has no index {1}, as Archivematica's has", origin, path.split("/")[1]
            )
        if response.status_code != httpx.codes.OK:
            raise self._client.fault(response)
        has_hits = isinstance(page.get("hits"), dict) and "hits" in page["hits"]
        if not has_hits or page.get("timed_out") or page.get("_shards", {}).get("failed"):
            raise TemporaryFault("{0} could not search all of its index", origin)
        return page

    def _release(self, scroll: str | None) -> None:
        """Frees the search's cursor, of which a server allows only so many."""
        with suppress(Unavailable):
            if scroll:
                answer = self._client.send("DELETE", _SCROLL, json={"scroll_id": [scroll]})
                self._client.document(answer)
