"""Addresses at which the leak test asks for linked data, of open and closed things alike."""

import json
from urllib.parse import urlencode

from fondsgraph.graph.linked.syntaxes import SYNTAXES
from fondsgraph.sample import CLOSED_WORDS

_FORMS = ("html", "json", *SYNTAXES)
_QUERIES = (
    "SELECT * { ?s ?p ?o }",
    "SELECT * { GRAPH ?g { ?s ?p ?o } }",
    "SELECT * FROM <urn:fondsgraph:closed> { ?s ?p ?o }",
    "SELECT * FROM NAMED <urn:fondsgraph:closed> { GRAPH ?g { ?s ?p ?o } }",
    "DESCRIBE ?s { ?s ?p ?o }",
)
_DATASET = dict.fromkeys(("default-graph-uri", "named-graph-uri"), "urn:fondsgraph:closed")


def _addresses(catalogue, pattern):
    """Of all that staff can see of one kind."""
    with catalogue.view(staff=True) as view:
        iris = [row["s"] for row in view.select(f"SELECT DISTINCT ?s {{ ?s {pattern} }}")]
        return [iri.removeprefix(view.base_url) for iri in iris if iri.startswith(view.base_url)]


def _in_all_forms(*addresses):
    return [f"{address}?format={form}" for address in addresses for form in _FORMS]


def _headings(catalogue):
    labelled = _addresses(catalogue, "rdfs:label ?o MINUS { ?s a premis:File }")
    addresses = [each for each in labelled if "#" not in each]
    return [*_in_all_forms(*addresses), *(f"{address}?format=csv" for address in addresses)]


def _queries(_):
    asked = [{"query": query, **more} for query in _QUERIES for more in ({}, _DATASET)]
    asked.append({"query": _QUERIES[0], "format": "table"})
    return [*_in_all_forms("/sparql"), *(f"/sparql?{urlencode(each)}" for each in asked)]


def _harvests(catalogue):
    with catalogue.view(staff=True) as view:
        items = [view.iri("unit", unit.unit) for unit in view.tree()]
    asked = [{"verb": "Identify"}, {"verb": "ListSets"}]
    asked += [{"verb": v, "metadataPrefix": "oai_dc"} for v in ("ListIdentifiers", "ListRecords")]
    asked += [{"verb": "GetRecord", "metadataPrefix": "oai_dc", "identifier": i} for i in items]
    asked += [each | {"metadataPrefix": "oai_ead"} for each in asked if "metadataPrefix" in each]
    return [f"/oai?{urlencode(each)}" for each in asked]


def _entity_ids(catalogue):
    addresses = [*_addresses(catalogue, "a fg:Unit"), *_addresses(catalogue, "rdfs:label ?o")]
    kinds = ("/unit/", "/agent/", "/subject/", "/place/")
    return sorted({each[1:] for each in addresses if each.startswith(kinds) and "#" not in each})


def _reconciliations(catalogue):
    """An extension echoes the ids asked for, so it asks only for what the public may know."""
    ids = _entity_ids(catalogue)
    asked = [{"queries": json.dumps({"q": {"query": text}})} for text in (*CLOSED_WORDS, *ids)]
    with catalogue.view() as view:
        units = [f"unit/{unit.unit}" for unit in view.tree()]
        properties = [{"id": name} for name in view.reader.mapping.profile.terms]
    asked.append({"extend": json.dumps({"ids": units, "properties": properties})})
    return ["/reconcile", *(f"/reconcile?{urlencode(each)}" for each in asked)]


def _name_lists(_):
    """The page echoes what was pasted, so each closed word lacks its last letter."""
    names = "\n".join(word[:-1] for word in CLOSED_WORDS)
    return [f"/reconcile/list?{urlencode({'names': names})}"]


def _previews(catalogue):
    return [f"/reconcile/preview?{urlencode({'id': each})}" for each in _entity_ids(catalogue)]


def _completions(_):
    starts = (start for word in CLOSED_WORDS for start in (word[:4], word))
    return [f"/reconcile/suggest/entity?{urlencode({'prefix': start})}" for start in starts]


PROBES = {
    "linked.about": lambda _: ["/data"],
    "linked.heading": _headings,
    "publishing.dump": lambda _: ["/dump.nt.gz"],
    "publishing.guide.page": lambda _: ["/data/guide", "/data/guide?format=json"],
    "publishing.harvest": _harvests,
    "publishing.name_list.page": _name_lists,
    "publishing.profile": lambda _: [*_in_all_forms("/profile"), "/profile?format=csv"],
    "publishing.reconcile.preview": _previews,
    "publishing.reconcile.propose_properties": lambda _: ["/reconcile/properties"],
    "publishing.reconcile.service": _reconciliations,
    "publishing.reconcile.suggest_entity": _completions,
    "publishing.reconcile.suggest_property": lambda _: ["/reconcile/suggest/property"],
    "publishing.reconcile.suggest_type": lambda _: ["/reconcile/suggest/type"],
    "publishing.robots": lambda _: ["/robots.txt"],
    "publishing.sitemap": lambda _: ["/sitemap.xml"],
    "publishing.vocabulary": lambda _: _in_all_forms("/ns"),
    "publishing.void": lambda _: _in_all_forms("/.well-known/void"),
    "sparql.endpoint": _queries,
}
