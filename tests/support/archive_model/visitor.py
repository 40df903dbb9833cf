"""All that the public can get from a catalogue of the model, by every way in."""

import gzip
import json
from contextlib import ExitStack
from urllib.parse import urlencode

from fondsgraph.graph import Filters
from support import web
from support.archive_model.holdings import EVERYBODY, START


class Visitor:
    """Keeps one application for as long as the catalogue stays, so that its memories count."""

    def __init__(self, history):
        self._history, self._catalogue, self._stack = history, None, ExitStack()

    def close(self):
        self._stack.close()

    def get(self, path, **query):
        if self._catalogue is not self._history.catalogue:
            self.close()
            self._catalogue = self._history.catalogue
            self._client = self._stack.enter_context(web.client(self._catalogue))
        response = self._client.get(f"{path}?{urlencode(query)}", buffered=True)
        assert response.status_code < 500, (path, query, response.text)
        return response

    def look_around(self):
        """What each way in gave. None of them is told a closed word, so none can repeat one."""
        with self._history.catalogue.view() as view:
            units = [view.unit(each.unit) for each in view.tree()]
            said = {"python": repr((units, list(view.find_all(Filters()))))}
        words = f'SELECT * {{ ?s text:query "{START}*" ; rdfs:label ?label }}'
        names = json.dumps({"q": {"query": EVERYBODY}})
        for name, path, query in (
            ("search", "/search", {"q": f"{START}*", "limit": 1000}),
            ("suggestions", "/suggest", {"q": START}),
            ("people", "/agent", {}),
            ("subjects", "/subject", {}),
            ("a person", "/agent/prado-ana", {"format": "html"}),
            ("reconciliation", "/reconcile", {"queries": names}),
            ("completion", "/reconcile/suggest/entity", {"prefix": START}),
            ("triples", "/sparql", {"query": "SELECT * { ?s ?p ?o }"}),
            ("words", "/sparql", {"query": words}),
            ("harvest", "/oai", {"verb": "ListRecords", "metadataPrefix": "oai_dc"}),
        ):
            response = self.get(path, **({} if path == "/oai" else {"format": "json"}) | query)
            said[name] = response.text + response.headers.get("Location", "")
        said["dump"] = gzip.decompress(self.get("/dump.nt.gz").data).decode()
        return said | self._documents() | self._mail() | self._recordings()

    def originals(self):
        """The public's count of files, by the graph's totals and by the finder."""
        query = "SELECT ?n { ?u a fg:Unit ; fg:originals ?n MINUS { ?u dcterms:isPartOf ?above } }"
        rows = self.get("/sparql", query=query, format="json").json["results"]["bindings"]
        total = self.get("/find", format="json").json["total"]
        return sum(int(row["n"]["value"]) for row in rows), total

    def _documents(self):
        deposits = self._history.holdings.deposits
        with self._history.catalogue.view(staff=True) as view:
            units = {row.unit for row in view.find_all(Filters())}
        texts = (self.get(f"/file/{each.file_uuid}/text").text for each in deposits)
        manifests = (self.get(f"/iiif/manifest/{unit}").text for unit in units)
        hits = (self.get(f"/iiif/search/2/{unit}", q=f"{START}*").text for unit in units)
        pictures = (e.text for e in deposits if self._has_picture(e))
        ways = {"text": texts, "manifests": manifests, "content search": hits, "pictures": pictures}
        pages = (f"/iiif/annotations/{each.file_uuid}/1" for each in deposits)
        ways["annotations"] = (self.get(each).text for each in pages)
        ways["downloads"] = (e.text for e in deposits if self._can_download(e))
        return {name: " ".join(found) for name, found in ways.items()}

    def _mail(self):
        boxes = [f"/file/{each.mailbox_uuid}" for each in self._history.holdings.deposits]
        ways = {
            "messages": (self.get(f"{box}/messages") for box in boxes),
            "messages found": (self.get(f"{box}/messages", q=f"{START}*") for box in boxes),
            "a message": (self.get(box, page=1, format="html") for box in boxes),
            "mail as text": (self.get(f"{box}/text") for box in boxes),
        }
        return {name: " ".join(each.text for each in found) for name, found in ways.items()}

    def _recordings(self):
        """A recording that plays counts as showing its deposit's page."""
        said = {"sound": "", "captions": "", "player": ""}
        for each in self._history.holdings.deposits:
            address = f"/file/{each.recording_uuid}"
            answers = (self.get(f"{address}/{ending}") for ending in ("play", "poster"))
            said["sound"] += each.text * any(answer.status_code == 200 for answer in answers)
            said["captions"] += self.get(f"{address}/captions/{each.captions_uuid}").text
            said["player"] += self.get(address, format="html").text
        return said

    def _has_picture(self, deposit):
        return self.get(f"/iiif/3/{deposit.file_uuid}/info.json").status_code == 200

    def _can_download(self, deposit):
        return self.get(f"/file/{deposit.file_uuid}/download").data.startswith(b"%PDF")
