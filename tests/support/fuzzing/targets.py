"""What each parser is given, and what must hold of whatever it returns.

A target is a function that takes a scratch folder and an exit stack, and returns a reader of bytes
and the fixtures to mutate for it.
"""

import bz2
import io
from collections import defaultdict
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from urllib.parse import quote

from pyoxigraph import RdfFormat, Store, parse

import fondsgraph.sample
from fondsgraph.graph import Catalogue
from fondsgraph.graph.media.pictures.image_request import MAX_SIDE, ImageRequest
from fondsgraph.graph.media.pictures.sizes import Size
from fondsgraph.graph.sparql.execute import run_query
from fondsgraph.graph.sparql.text_query import with_matches
from fondsgraph.mappings.model.authorities import mentions_of_authorities
from fondsgraph.mappings.model.facts import FactMaker
from fondsgraph.mappings.model.identities import identify
from fondsgraph.mappings.model.records import PackageRecord
from fondsgraph.mappings.model.rights import embargoes
from fondsgraph.mappings.rdf.heading_triples import heading_triples
from fondsgraph.mappings.rdf.package_triples import package_triples
from fondsgraph.mappings.rdf.triples import Terms
from fondsgraph.mappings.rdf.unit_triples import UnitHead, unit_triples
from fondsgraph.mappings.readers.recognise import read_source
from fondsgraph.mappings.readers.text.captions import read_captions
from fondsgraph.mappings.readers.text.recognise import read_document
from fondsgraph.mappings.rules.mapping import Mapping
from fondsgraph.mappings.tree.arrangement import lay_out_description
from fondsgraph.mappings.tree.merger import merge
from fondsgraph.mappings.tree.placement import lay_out_package
from fondsgraph.mappings.values.dates import read_date
from fondsgraph.sample import Place, SampleFile, SamplePackage, SampleRight, write_package
from fondsgraph.sample.typescripts import pdf_of
from fondsgraph.sources.containers.bzip2_blocks import Bzip2Reader
from fondsgraph.sources.decoding import decode
from fondsgraph.sources.errors import BadInput, FondsgraphError
from support.fuzzing import fixtures
from support.office_files import MESSAGE, PAGE, office_file
from support.preparing import zipped
from support.web import client

MAPPING = Mapping()
DATA = Path(fondsgraph.sample.__file__).parent / "data"
CODES = ["BR RJANRIO Q0.BLZ, DEU.CLE, FOT.4", "BR_RJANRIO_PH_0_FOT_00007_m0002vde0002.tif"]
DATES = [
    *("12 de março de 1950", "[193-]", "01/07/36", "século XIX", "1901-03/1950", "before 1900"),
    *("late 1800s", "1908-9", "1752/3", "Summer-Fall 1990", "Jan.-March, 1950", "1200 BCE"),
    *("1984, 1996, and undated", "[ant. 1950]", "1er août 1789", "um 1900", "1330 AH", "s.f."),
    *("bulk 1920-1930", "0001/9999", "29 Feb. 1700 (Julian)", "2e moitié du XIXe siècle"),
]
QUERIES = [
    'SELECT ?service { ?u dcterms:title "service" # service\n FILTER(?u != <urn:service>) }',
    "ASK { SERVICE SILENT <urn:nowhere> { ?s ?p ?o } }",
    "INSERT DATA { <urn:a> <urn:b> 1 }",
]
SEARCHES = [
    'SELECT * { ?u a fg:Unit ; text:query "eleição" ; rdfs:label ?t }',
    'SELECT * { FILTER(?s > 0) (?u ?s) text:query ("""voto\\u00e7 feminino""" 100) . }',
    "BASE <http://jena.apache.org/> PREFIX j: <text#> ASK { $u j:query ('a') ; a [] }",
]
IMAGE_REQUESTS = [
    "full/max/0/default.jpg",
    "0,0,512,512/256,/!90/gray.png",
    "pct:10.5,10,80,80/!200,200/180/bitonal.jpg",
    "square/pct:50/270/color.jpg",
    "full/^,7/0/default.png",
]
RECONCILIATIONS = [
    '{"q0": {"query": "Helena Valdoreda 1903", "type": "person", "limit": 3}}',
    '{"a": {"query": "Cartas", "type": ["unit"], "type_strict": "all", "properties": ['
    '{"pid": "dcterms:isPartOf", "v": {"id": "unit/BR_XXAMVS/HV"}},'
    '{"pid": "dcterms:date", "v": [1932, "1933"]}]}}',
    '{"a": {"query": "BR XXAMVS HV.0.COR.1"}, "b": {"query": "http://viaf.org/viaf/1"}}',
    '{"ids": ["unit/BR_XXAMVS/HV", "agent/valdoreda-helena"], "properties": [{"id": "dates"}]}',
]
CODE_PAGES = {
    "cp1252": "Título;Nota\nCorrespondência de São João;1º Ofício",
    "cp850": "Título;Nota\nCorrespondência de São João;ação",
    "cp1250": "Księgi miasta Łodzi",
    "cp1251": "Письма семьи",
    "cp932": "東京の手紙と写真",
    "utf-16": "Eleições",
    "utf-8": "Eleições",
}


def read_code(data):
    text = data.decode(errors="replace")
    MAPPING.codes.from_columns(
        dict(zip(("repository", "fonds", "dossier"), text.split(), strict=False))
    )
    for code in filter(None, (MAPPING.codes.read(text), MAPPING.codes.read_file_name(text).code)):
        assert not {"", ".", ".."} & set(code.path.split("/"))
        MAPPING.codes.spell(code.segments, code.levels)


def read_day(data):
    text = data.decode(errors="replace")
    for days in (read_date(text), read_date("", normal=text, day_first=False)):
        assert not (days.first and days.last) or days.first <= days.last


def read_file(path, data):
    path.write_bytes(data)
    record, terms, blocks = read_source(path), Terms(MAPPING.vocabulary), []
    if isinstance(record, PackageRecord):
        layout = lay_out_package(record, MAPPING)
        embargoes([right for file in record.files for right in file.rights], ())
        options = {"closed": False, "closed_files": (), "members": (), "all_events": True}
        facts = {record.uuid: FactMaker.of(record, MAPPING).facts(record.values)}
        options |= {"facts": facts, "open_folders": ()}
        blocks.append(package_triples(terms, record, has_closed_records=False, **options))
    else:
        layout = lay_out_description(record, MAPPING)
        blocks += headings_of(record, terms)
    for unit, claim in layout.claims.items():
        assert not {"", ".", ".."} & set(unit.split("/"))
        assert unit.count("/") < 500
        head = UnitHead(unit, ("dossier",), claim.identifier, claim.identifier, closed=False)
        blocks.append(unit_triples(terms, head, merge([claim], MAPPING.profile, gathers=True), ()))
    lines = [line for block in blocks for line in block.open + block.closed]
    triples = parse("".join(f"{line} .\n" for line in lines), RdfFormat.N_TRIPLES)
    assert len(list(triples)) == len(lines)


def headings_of(record, terms):
    mentions = mentions_of_authorities(record.authorities, FactMaker(MAPPING))
    addresses, groups = identify(mentions, ()).addresses, defaultdict(list)
    for mention in mentions:
        assert mention.label.strip()
        assert not (mention.born and mention.died) or mention.born[:4] <= mention.died[:4]
        groups[addresses[mention.heading]].append(mention)
    return [heading_triples(terms, address, each, {}) for address, each in groups.items()]


def read_text(data, part="", name="a.txt"):
    """With `part`, the data is that member of an office document."""
    for page in read_document(io.BytesIO(zipped({part: data}) if part else data), name).pages:
        page.text.encode()
        for word in page.words:
            assert 0 <= word.start <= word.end <= len(page.text)
            assert 0 <= word.left <= word.left + word.width <= 1.001
            assert 0 <= word.top <= word.top + word.height <= 1.001


def read_code_page(data):
    decode(data, "a.csv").text.encode()


def read_query(data):
    """Long queries skip the engine, whose planning only a worker's time limit can stop."""
    prefixes = MAPPING.vocabulary.prefixes
    text = with_matches(data.decode(errors="replace"), prefixes, lambda *_: [("urn:found", 1.0)])
    if len(text) < 500:
        run_query(Store(), text, prefixes=prefixes, staff=False)


def read_image_request(data):
    region, size, rotation, name, *_ = *data.decode(errors="replace").split("/"), "", "", ""
    request = ImageRequest(region, size, rotation, name)
    for whole in (Size(1, 1), Size(3000, 2000), Size(60_000, 7)):
        with suppress(FondsgraphError):
            made = request.of(whole)
            assert 1 <= min(made.size) <= max(made.size) <= MAX_SIDE
            assert made.size.width <= made.region.width <= whole.width - made.region.left
            assert made.size.height <= made.region.height <= whole.height - made.region.top


def read_cues(data):
    for cue in read_captions(io.BytesIO(data), "a.vtt"):
        assert 0 <= cue.start <= cue.end and all(cue.text.split("\n"))


def read_blocks(path, plain, data):
    """What comes out of a damaged stream is what the sound one has there."""
    path.write_bytes(data)
    with path.open("rb") as file, closing(Bzip2Reader(file, 0, len(data), len(plain), [])) as each:
        try:
            for position in (len(plain) - 50, 0, 120_000):
                assert b"".join(each.read(position, 50)) == plain[position : position + 50]
        except ValueError as error:
            raise BadInput(str(error)) from None


def reconcile(visitor, data):
    field = "extend" if b'"ids"' in data else "queries"
    body = f"{field}={quote(data)}"
    answer = visitor.post("/reconcile", data=body, mimetype="application/x-www-form-urlencoded")
    assert answer.status_code in (200, 400, 413), answer.status
    if answer.status_code != 200:
        raise BadInput(answer.json["message"])


def mets(folder):
    place = Place("CM", "ADM", "", "PLE", "", "1")
    row = {**place.columns(1), "dc.title": "Eleições", "dc.date": "01/07/36", "dc.language": "por"}
    files = [
        SampleFile(
            place.file_name(1, 1), metadata=row, rights=[SampleRight()], preservation_copy=True
        ),
        SampleFile("pasta/b.tif", failed_event="validation", pixels=(3, 4)),
    ]
    package = SamplePackage(
        "p", files, folder_metadata={"pasta": {"dc.subject": "Lutz, Berta, 1894-1976"}}
    )
    return write_package(package, folder, "mets").read_bytes()


def blocks(folder, _stack):
    plain = b"".join(b"%d," % (number % 977) for number in range(60_000))
    return partial(read_blocks, folder / "a.bz2", plain), [bz2.compress(plain, 1)]


def reconciliations(folder, stack):
    catalogue = stack.enter_context(Catalogue(folder / "catalogue"))
    catalogue.ingest(DATA / "autoridades.xml", DATA / "helena-valdoreda.xml")
    return partial(reconcile, stack.enter_context(client(catalogue))), RECONCILIATIONS


def given(read, *inputs):
    return lambda *_: (read, inputs)


def in_file(name, *inputs):
    return lambda folder, _: (partial(read_file, folder / name), inputs)


TARGETS = {
    "codes": given(read_code, *CODES),
    "dates": given(read_day, *DATES),
    "code-pages": given(read_code_page, *(text.encode(name) for name, text in CODE_PAGES.items())),
    "tables": in_file("t.csv", (DATA / "quadro-de-arranjo.csv").read_bytes(), fixtures.ATOM),
    "mets": lambda folder, _: (partial(read_file, folder / "METS.xml"), [mets(folder)]),
    "ead": in_file("ead.xml", (DATA / "helena-valdoreda.xml").read_bytes()),
    "eac": in_file(
        "eac.xml", (DATA / "autoridades.xml").read_bytes(), fixtures.EAC_2010, fixtures.EAC_2
    ),
    "atom-authorities": in_file("people.csv", fixtures.ATOM_PEOPLE, fixtures.ATOM_TIES),
    "skos": in_file("terms.ttl", fixtures.SKOS),
    "alto": given(read_text, fixtures.ALTO),
    "hocr": given(read_text, fixtures.HOCR),
    "page": given(read_text, fixtures.PAGE),
    "docx": given(partial(read_text, part="word/document.xml"), fixtures.DOCX),
    "odt": given(partial(read_text, part="content.xml"), fixtures.ODT),
    "office-zip": given(read_text, zipped({"content.xml": fixtures.ODT})),
    "old-office": given(read_text, *map(office_file, ("letter.doc", "accounts.xls"))),
    "rtf": given(read_text, office_file("letter.rtf")),
    "html": given(partial(read_text, name="a.html"), PAGE),
    "mail": given(partial(read_text, name="a.eml"), MESSAGE),
    "pdf": given(read_text, pdf_of(["uma pa-\nlavra"])),
    "captions": given(read_cues, fixtures.CAPTIONS, fixtures.CAPTIONS.removeprefix("WEBVTT")),
    "sparql": given(read_query, *QUERIES),
    "text-query": given(read_query, *SEARCHES),
    "reconciliation": reconciliations,
    "image-requests": given(read_image_request, *IMAGE_REQUESTS),
    "bzip2": blocks,
}
