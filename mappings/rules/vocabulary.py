"""The namespaces of the graph, and the address of each thing in it."""

from functools import lru_cache
from urllib.parse import quote, unquote

PREFIXES = {
    "dcterms": "http://purl.org/dc/terms/",
    "ead": "http://www.loc.gov/ead/tglib/elements/",
    "rico": "https://www.ica.org/standards/RiC/ontology#",
    "ric-rst": "https://www.ica.org/standards/RiC/vocabularies/recordSetTypes#",
    "premis": "http://www.loc.gov/premis/rdf/v3/",
    "rdf": "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
    "rdfs": "http://www.w3.org/2000/01/rdf-schema#",
    "xsd": "http://www.w3.org/2001/XMLSchema#",
    "owl": "http://www.w3.org/2002/07/owl#",
    "skos": "http://www.w3.org/2004/02/skos/core#",
    "prov": "http://www.w3.org/ns/prov#",
    "sh": "http://www.w3.org/ns/shacl#",
    "relators": "http://id.loc.gov/vocabulary/relators/",
    "text": "http://jena.apache.org/text#",
    "void": "http://rdfs.org/ns/void#",
}
PRESERVATION = "http://id.loc.gov/vocabulary/preservation/"
PRONOM = "https://www.nationalarchives.gov.uk/PRONOM/"

#: What IRIs start with while the archive has not said. Only its own machine is given those.
LOCAL_BASE_URL = "http://localhost:8080"
#: What the property of a column that the profile does not know starts with.
COLUMN_PREFIX = "fg:column-"
#: What the property of a value's attribute starts with, if it has no term of its own.
ATTRIBUTE_PREFIX = "fg:attribute-"

_quoted = lru_cache(maxsize=1024)(quote)


class Vocabulary:
    """Turns prefixed names and addresses into IRIs, and back, for one base URL."""

    def __init__(self, base_url: str) -> None:
        self.base_url = base_url.rstrip("/")
        self.prefixes = {"fg": f"{self.base_url}/ns#", **PREFIXES}

    def expand(self, name: str) -> str:
        """The IRI of a prefixed name. A full IRI stays as it is."""
        prefix, _, local = name.partition(":")
        return self.prefixes[prefix] + local if prefix in self.prefixes else name

    def compact(self, iri: str) -> str:
        for prefix, namespace in self.prefixes.items():
            if iri.startswith(namespace):
                return f"{prefix}:{iri[len(namespace) :]}"
        return iri

    def iri(self, kind: str, identifier: str) -> str:
        """The IRI of a `unit`, `package`, `file`, `agent`, `subject`, `place` or `format`."""
        return f"{self.base_url}/{kind}/{_quoted(identifier)}"

    def thing(self, iri: str) -> tuple[str, str] | None:
        """The kind and identifier that `iri` was made from; None if it is not ours."""
        if not iri.startswith(f"{self.base_url}/"):
            return None
        kind, _, identifier = iri[len(self.base_url) + 1 :].partition("/")
        return kind, unquote(identifier)
