"""An event keeps its actor, history, kind, place and dates, from a sheet to every way out."""

import csv
import io
import os

import pytest
from lxml import etree

from fondsgraph.graph import Catalogue
from fondsgraph.graph.reports.exports import export_description, export_for_atom
from support.catalogues import run
from support.environment import CORPUS, needs_corpus
from support.importers.atom import Atom
from support.trees import finding_aid, saved
from support.web import client, html, text_of

FONDS = "BR_XXAMVS/MO"
MILLER, CLERK = "Ground corn for forty years.", "Kept the ledgers."
EVENTS = {
    "eventTypes": "Creation|Accumulation|Distribution|Creation",
    "eventDates": "1911 -|Spring 1920 to 1931|1940|NULL",
    "eventStartDates": "1911|1920-01-01|1940-02|NULL",
    "eventEndDates": "NULL|1931-12-31|1940-02|NULL",
    "eventActors": "Prado, Rui|Neves, Olga|Harbour Press|Lobo, Ivo",
    "eventActorHistories": f"NULL|{CLERK}|Printed maps.|{MILLER}",
    "eventPlaces": "NULL|Olinda|Recife|NULL",
    "eventDescriptions": "NULL|In two lots|NULL|NULL",
}
OWNERS = {("Neves, Olga", CLERK), ("Lobo, Ivo", MILLER)}
DESCRIBED = {
    "legacyId": "1",
    "referenceCode": "BR XXAMVS MO",
    "title": "Mill",
    "levelOfDescription": "Fonds",
    "extentAndMedium": "2 boxes",
    "repository": "Town Archive",
    "accessConditions": "Open.",
    "digitalObjectURI": "https://img.example/mill.jpg",
    "culture": "en",
}
QUERY = """SELECT ?kind ?date ?start ?end ?name ?history ?place {
    ?unit fg:event ?e . ?e fg:eventKind ?kind
    OPTIONAL { ?e fg:eventDate ?date } OPTIONAL { ?e fg:actorName ?name }
    OPTIONAL { ?e fg:eventStart ?s BIND (STR(?s) AS ?start) }
    OPTIONAL { ?e fg:eventEnd ?z BIND (STR(?z) AS ?end) }
    OPTIONAL { ?e fg:actorHistory ?history } OPTIONAL { ?e fg:place/rdfs:label ?place }
} ORDER BY ?e"""
IN_THE_GRAPH = [
    ("creation", "1911 -", "1911", None, "Prado, Rui", None, None),
    ("accumulation", "Spring 1920 to 1931", "1920-01-01", "1931-12-31", "Neves, Olga", CLERK,
     "Olinda"),
    ("distribution", "1940", "1940-02", "1940-02", "Harbour Press", "Printed maps.", "Recife"),
    ("creation", None, None, None, "Lobo, Ivo", MILLER, None),
]  # fmt: skip


def sheet(*rows):
    writer = csv.DictWriter(text := io.StringIO(), list({n: 0 for row in rows for n in row}))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def written(catalogue, form, unit="", *, staff=False, for_atom=False):
    with catalogue.view(staff=staff) as view:
        if for_atom:
            return b"".join(export_for_atom(view, form, unit, name="", language="en").chunks)
        return b"".join(export_description(view, form, unit).chunks)


def rows_of(data):
    return list(csv.DictReader(io.StringIO(data.decode(), newline="")))


def events_in(catalogue, *, staff=False):
    with catalogue.view(staff=staff) as view:
        return [tuple(row.values()) for row in view.select(QUERY)]


def owners_in_every_export(catalogue, unit="", *, staff=False):
    """Each history that any export puts beside an actor's name."""
    found = set()
    for form in ("atom-csv", *([] if "/" in unit.removeprefix("BR_XXAMVS/") else ["dibrarq"])):
        for row in rows_of(written(catalogue, form, unit, staff=staff)):
            lists = (row[name].split("|") for name in ("eventActors", "eventActorHistories"))
            found.update(pair for pair in zip(*lists, strict=False) if not {"", "NULL"} & {*pair})
    atom = Atom().import_csv(written(catalogue, "atom-csv", unit, staff=staff, for_atom=True))
    atom.import_ead(written(catalogue, "ead", unit, staff=staff, for_atom=True))
    return found | {pair for pair in atom.histories if pair[0]}


@pytest.fixture(scope="module")
def mill(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mill")
    with Catalogue(folder / "catalogue") as catalogue:
        catalogue.ingest(saved(folder, "mill.csv", sheet(DESCRIBED | EVENTS)))
        yield catalogue


@pytest.mark.parametrize("for_atom", [False, True])
def test_atoms_columns_come_back_as_typed(mill, for_atom):
    (row,) = rows_of(written(mill, "atom-csv", for_atom=for_atom))
    assert {name: row[name] for name in EVENTS} == EVENTS
    assert (row["placeAccessPoints"], row["generalNote"]) == ("", "")
    assert "fondsgraph qualifiers" not in row


def test_dibrarq_gets_whole_events_and_the_link_and_the_rest_as_notes(mill):
    (row,) = rows_of(written(mill, "dibrarq"))
    expected = {
        "eventTypes": "creation|accumulation|creation",
        "eventStartDates": "1911|1920-01-01|NULL",
        "eventEndDates": "NULL|1931-12-31|NULL",
        "eventActors": "Prado, Rui|Neves, Olga|Lobo, Ivo",
        "eventActorHistories": f"NULL|{CLERK}|{MILLER}",
        "eventPlaces": "NULL|Olinda|NULL",
        "digitalObjectURI": DESCRIBED["digitalObjectURI"],
        "generalNote": "Accumulation: Neves, Olga; Spring 1920 to 1931; Olinda; In two lots"
        "|Distribution: Harbour Press; 1940; Recife\n\nPrinted maps.",
    }
    assert {name: row[name] for name in expected} == expected


def test_atom_reads_each_history_of_an_ead_as_its_own_creators(mill):
    atom = Atom().import_ead(written(mill, "ead", for_atom=True))
    assert set(atom.histories) == OWNERS
    assert "Distribution: Harbour Press; 1940; Recife\n\nPrinted maps." in atom.text(public=True)


def test_the_graph_has_each_event_and_only_own_dates_on_the_unit(mill):
    assert events_in(mill) == IN_THE_GRAPH
    with mill.view() as view:
        dates = {row["date"] for row in view.select("SELECT ?date { ?any rico:date ?date }")}
    assert dates == {"1911 -", "Spring 1920 to 1931"}


@pytest.mark.parametrize("form", ["ead", "atom-csv", "ttl"])
def test_events_are_whole_in_a_catalogue_made_from_an_export(mill, catalogue, tmp_path, form):
    catalogue.ingest(saved(tmp_path, f"again.{form}", run(mill, "export", form).stdout))
    assert events_in(catalogue) == IN_THE_GRAPH


def test_pages_say_whose_a_history_is(mill):
    with client(mill) as visitor:
        page = html(visitor.get(f"/unit/{FONDS}?lang=pt-BR"))
        lines = {" ".join(each.text_content().split()) for each in page.iter("dd")}
        assert {
            f"Neves, Olga {CLERK}",
            "Neves, Olga Acumulação: Spring 1920 to 1931 · Olinda",
            "1911 - Produção: Prado, Rui",
        } <= lines
        clerk, other = (text_of(visitor.get(f"/agent/{n}")) for n in ("neves-olga", "prado-rui"))
    assert (CLERK in clerk, MILLER in clerk) == (True, False)
    assert CLERK not in other and MILLER not in other


def test_one_actor_in_two_events_is_named_once(catalogue, tmp_path):
    events = {"eventTypes": "Creation|Accumulation", "eventDates": "1911|1911"}
    events |= {"eventActors": "Lobo, Ivo|Lobo, Ivo", "eventActorHistories": "NULL|Miller."}
    translation = {"legacyId": "1", "culture": "fr", "eventActorHistories": "NULL|Meunier."}
    catalogue.ingest(saved(tmp_path, "mill.csv", sheet(DESCRIBED | events, translation)))
    first, second = rows_of(written(catalogue, "atom-csv"))
    assert {name: first[name] for name in events} == events
    assert {name: second[name] for name in translation if name != "legacyId"} == {
        "culture": "fr",
        "eventActorHistories": "NULL|Meunier.",
    }
    with catalogue.view() as view:
        assert view.browsing.references().to_unit(FONDS).creators == ["Lobo, Ivo"]
        (creator,) = (f.values for f in view.unit(FONDS).fields if f.property == "dcterms:creator")
    assert [each.details for each in creator] == [(("Creation", "1911"), ("Accumulation", "1911"))]


def described(*parts, history=MILLER, below=""):
    did = "<unitid>BR XXAMVS MO</unitid><unittitle>Mill</unittitle><physdesc>2 boxes</physdesc>"
    return finding_aid(
        f"<did>{did}<unitdate>1911</unitdate>{''.join(parts)}</did>"
        f"<bioghist><p>{history}</p></bioghist><accessrestrict><p>Open.</p></accessrestrict>"
        f"<dsc>{below}</dsc>"
    )


def creator(name, audience="external"):
    return f'<origination audience="{audience}"><persname>{name}</persname></origination>'


def test_a_finding_aids_history_is_its_one_creators_and_no_heirs(catalogue, tmp_path):
    series = (
        "<c><did><unitid>A</unitid><unittitle>Letters</unittitle></did>"
        f"<bioghist><p>{CLERK}</p></bioghist></c>"
    )
    catalogue.ingest(saved(tmp_path, "aid.xml", described(creator("Lobo, Ivo"), below=series)))
    assert owners_in_every_export(catalogue) == {("Lobo, Ivo", MILLER)}
    assert owners_in_every_export(catalogue, f"{FONDS}/A") == set()


@pytest.mark.parametrize("audience", ["external", "internal"])
def test_a_history_is_neither_of_two_creators_even_if_one_is_closed(catalogue, tmp_path, audience):
    aid = described(creator("Prado, Rui"), creator("Lobo, Ivo", audience))
    catalogue.ingest(saved(tmp_path, "aid.xml", aid))
    assert owners_in_every_export(catalogue) == set()
    assert MILLER in rows_of(written(catalogue, "dibrarq"))[0]["generalNote"]
    with client(catalogue) as visitor:
        assert MILLER not in text_of(visitor.get("/agent/prado-rui"))
    with Catalogue(tmp_path / "again") as again:
        again.ingest(saved(tmp_path, "again.xml", written(catalogue, "ead")))
        assert owners_in_every_export(again) == set()


def test_a_closed_actor_is_in_staffs_events_alone(mill, catalogue, tmp_path):
    aid = etree.fromstring(written(mill, "ead"))
    (closed,) = aid.xpath("//*[local-name() = 'origination'][. = 'Neves, Olga']")
    closed.set("audience", "internal")
    catalogue.ingest(saved(tmp_path, "aid.xml", etree.tostring(aid)))
    public = [tuple(None if part == "Neves, Olga" else part for part in e) for e in IN_THE_GRAPH]
    assert (events_in(catalogue), events_in(catalogue, staff=True)) == (public, IN_THE_GRAPH)
    for form in ("ead", "atom-csv", "dibrarq", "ttl"):
        assert "neves" not in run(catalogue, "export", form).stdout.lower()
    for form in ("ead", "atom-csv"):
        assert b"Neves" not in written(catalogue, form, staff=True, for_atom=True)
        with Catalogue(tmp_path / form) as again:
            again.ingest(saved(tmp_path, f"again.{form}", written(catalogue, form, staff=True)))
            assert (events_in(again), events_in(again, staff=True)) == (public, IN_THE_GRAPH)
    with client(catalogue) as visitor:
        assert "neves" not in visitor.get(f"/unit/{FONDS}").text.lower()


def test_a_drafts_actors_and_places_are_notes_in_atom(catalogue, tmp_path):
    draft = DESCRIBED | EVENTS | {"publicationStatus": "Draft"}
    catalogue.ingest(saved(tmp_path, "mill.csv", sheet(draft)))
    atom = Atom().import_csv(written(catalogue, "atom-csv", staff=True, for_atom=True))
    atom.import_ead(written(catalogue, "ead", staff=True, for_atom=True))
    assert atom.text(public=True) == ""
    note = f"Accumulation: Neves, Olga; Spring 1920 to 1931; Olinda; In two lots\n\n{CLERK}"
    assert [note in each.notes for each in atom.descriptions] == [True, True]


def test_two_sources_do_not_mix_their_events(catalogue, tmp_path):
    first = DESCRIBED | {"eventDates": "1911", "eventActors": "Prado, Rui"}
    second = first | {"eventActors": "Lobo, Ivo", "eventActorHistories": MILLER}
    os.utime(older := saved(tmp_path, "b.csv", sheet(second)), (1e9, 1e9))
    catalogue.ingest(saved(tmp_path, "a.csv", sheet(first)), older)
    assert MILLER.encode() in written(catalogue, "atom-csv")
    assert owners_in_every_export(catalogue) == set()


def test_a_correction_stays_in_its_event_but_a_stranger_gets_no_history(catalogue, tmp_path):
    catalogue.ingest(saved(tmp_path, "mill.csv", sheet(DESCRIBED | EVENTS)))
    catalogue.correct(FONDS, "dcterms:date", "1941", "1911 -", "Spring 1920 to 1931")
    catalogue.correct(FONDS, "dcterms:creator", "Lobo, Ivo", "Prado, Rui", "Olga Neves Reis")
    events = events_in(catalogue)
    assert events[1][4:6] == ("Olga Neves Reis", CLERK)
    assert events[2][:5] == ("distribution", "1941", "1941", "1941", "Harbour Press")
    catalogue.correct(FONDS, "dcterms:creator", "Lobo, Ivo", "Prado, Rui", "Melo, Ana")
    assert events_in(catalogue)[1][4:6] == ("Melo, Ana", None)
    assert {name for name, _ in owners_in_every_export(catalogue)} == {"Lobo, Ivo", "Harbour Press"}


def test_atoms_ead_gives_each_creator_the_history_in_their_place(catalogue, tmp_path):
    histories = (f'<bioghist id="md5-{len(t)}"><p>{t}</p></bioghist>' for t in (CLERK, MILLER))
    did = f"<did><unittitle>Mill</unittitle>{creator('Neves, Olga')}{creator('Lobo, Ivo')}</did>"
    catalogue.ingest(saved(tmp_path, "aid.xml", finding_aid(did + "".join(histories))))
    assert owners_in_every_export(catalogue) == OWNERS


@needs_corpus
def test_events_are_valid_ead(mill):
    document = etree.fromstring(written(mill, "ead"))
    etree.XMLSchema(file=str(CORPUS / "schemas/ead.xsd")).assertValid(document)
