import pytest

from fondsgraph.mappings.model.facts import FactMaker, date_span
from fondsgraph.mappings.model.records import Value
from fondsgraph.mappings.readers.descriptions import read_description
from fondsgraph.mappings.rules.mapping import Mapping
from fondsgraph.sources.errors import BadInput, LimitExceeded
from support.descriptions import max_depth, open_text, read_saved, texts, too_few_accents
from support.environment import CORPUS, expected_rows, needs_corpus


def unit(folder, **cells):
    cells = {"legacyId": "1", "title": "Papers", **cells}
    return read_saved(folder, f"{';'.join(cells)}\n{';'.join(cells.values())}\n").components[0]


def test_rows_in_any_order_give_parents_first_and_siblings_as_listed(tmp_path):
    record = read_saved(tmp_path, "legacyId,parentId,title\n4,3.0,Item\n2,1,B\n3,1,A\n1,,Fonds\n")
    found = [(each.parent, *texts(each, "atom:title")) for each in record.components]
    assert found == [(None, "Fonds"), (0, "B"), (0, "A"), (2, "Item")]


def test_a_translation_joins_its_unit(tmp_path):
    text = (
        "legacyId,identifier,title,subjectAccessPoints,eventDates,culture\n"
        "1,,Letters,Voto,1900,en\n1,F,Cartas,Voto,1900,pt_BR\n"
    )
    (component,) = read_saved(tmp_path, text).components
    assert component.values == (
        Value("atom:title", "Cartas", "pt-BR"),
        Value("atom:subjectAccessPoints", "Voto", "pt-BR"),
        Value("atom:title", "Letters", "en"),
        Value("atom:eventDates", "1900", event="1", event_kind="creation"),
    )


@pytest.mark.parametrize("encoding", ["utf-8", pytest.param("cp1252", marks=too_few_accents)])
def test_cr_line_ends_and_a_break_in_a_cell(tmp_path, encoding):
    text = 'LEGACYID;Title;Scope and content\r1;Família;"Cartas.\rPapéis."\r2;Fotos;\r'
    first, second = read_saved(tmp_path, text, encoding=encoding).components
    assert texts(first, "atom:scopeAndContent") == ["Cartas.\nPapéis."]
    assert texts(second, "atom:title") == ["Fotos"]


def test_events_are_aligned_by_position(tmp_path):
    component = unit(
        tmp_path,
        eventTypes="Produção|Acumulação|Publication",
        eventDates="c. 2016|NULL|NULL",
        eventStartDates="2016-00-00|28/07/1936|NULL",
        eventEndDates="NULL|01/02/1940|NULL",
        eventActors="NULL|Lutz, Bertha|Imprensa",
    )
    days = "1936-07-28/1940-02-01"
    assert [(v.event, v.event_kind, v.field, v.text, v.normal) for v in component.values[1:]] == [
        ("1", "creation", "atom:eventDates", "c. 2016", "2016-00-00"),
        ("2", "accumulation", "atom:eventDates", days, days),
        ("2", "accumulation", "atom:eventActors", "Lutz, Bertha", ""),
        ("3", "publication", "dc:publisher", "Imprensa", ""),
    ]


@pytest.mark.parametrize(
    ("actors", "histories", "owners"),
    [
        ("", "NULL|x", ["Bia"]),
        ("Bia|Ana", "x|NULL", ["Bia"]),
        ("Bia", "x", ["Bia"]),
        ("Ana|Beatrice", "NULL|x", ["Bia"]),
        ("Caio", "x", ["Caio"]),
        ("Caio|Ana", "x|NULL", ["Caio"]),
    ],
)
def test_a_translated_history_finds_its_actor(tmp_path, actors, histories, owners):
    text = (
        "legacyId,identifier,title,eventActors,eventActorHistories,culture\n"
        f"1,F,Cartas,Ana|Bia,,pt\n1,,Letters,{actors},{histories},en\n"
    )
    values = read_saved(tmp_path, text).components[0].values
    (event,) = (value.event for value in values if value.text == "x")
    assert [v.text for v in values if (v.event, v.field) == (event, "atom:eventActors")] == owners


@pytest.mark.parametrize("status", ["Draft", "RASCUNHO", "Ébauche", "Borrador", "Unpublished"])
def test_drafts_are_closed(tmp_path, status):
    assert unit(tmp_path, publicationStatus=status).closed == "draft"


@pytest.mark.parametrize("status", ["", "published", "Publicado", "Publié", "Veröffentlicht"])
def test_published_and_blank_are_open(tmp_path, status):
    assert unit(tmp_path, publicationStatus=status, descriptionStatus="Draft").closed == ""


def test_an_unknown_status_is_reported(tmp_path):
    record = read_saved(tmp_path, "title,publicationStatus\nA,Published.\nB,Draft\n---,---\nC,Yes")
    assert [each.closed for each in record.components] == ["", "draft", "draft"]
    (warning,) = record.warnings
    assert "row 5: closed, because its status Yes" in warning


def test_staff_columns_are_kept_but_closed(tmp_path):
    columns = ("archivistNote", "physicalObjectLocation", "digitalObjectPath")
    component = unit(tmp_path, shelfMark="12", **dict.fromkeys(columns, "secret"))
    assert "secret" not in open_text(component)
    assert sum(value.closed for value in component.values + component.objects) == 3
    assert texts(component, "atom:shelfMark") == ["12"]


def test_an_export_gives_its_reference_code_and_our_path(tmp_path):
    component = unit(
        tmp_path,
        legacyId="500",
        parentId="1",
        identifier="Q0",
        referenceCode="BR RJANRIO Q0",
        alternativeIdentifiers="old 7|BR_RJANRIO/Q0",
        alternativeIdentifierLabels="Former|fondsgraph",
    )
    assert (component.identifier, component.repository_code) == ("BR RJANRIO Q0", "BR RJANRIO")
    assert (component.parent, component.path) == (None, "BR_RJANRIO/Q0")
    assert texts(component, "atom:alternativeIdentifiers") == ["old 7"]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,,A\n2,9,B", "row 3: its parent is missing: no row has the legacyId 9"),
        ("9,1,X\n1,2,A\n2,1,B", r"circular \(row 3 > row 4 > row 3\)"),
        ("1,1,A", r"circular \(row 2 > row 2\)"),
        ("1,,A\n2,,B\n1,,C", "row 4: the legacyId 1 is repeated from row 2"),
        ("1,,A, and B", "row 2: it has 4 cells"),
    ],
)
def test_broken_hierarchies_are_refused(tmp_path, rows, message):
    with pytest.raises(BadInput, match=message):
        read_saved(tmp_path, f"legacyId,parentId,title\n{rows}\n")


@pytest.mark.parametrize(
    ("text", "start", "end", "span"),
    [
        ("1902-1944", "1902", "", ("1902-01-01", "1944-12-31")),
        ("1902-1944", "", "1944", ("1902-01-01", "1944-12-31")),
        ("2 March 1911", "03/02/1911", "03/02/1911", ("1911-03-02", "1911-03-02")),
        ("March 1911", "2 Mar 1911", "9-Mar-1911", ("1911-03-02", "1911-03-09")),
        ("", "02/03/1911", "04/05/1911", ("1911-02-03", "1911-05-04")),
        ("", "02/03/1911", "04/25/1911", ("1911-02-03", "1911-04-25")),
    ],
)
def test_start_and_end_dates(tmp_path, text, start, end, span):
    component = unit(tmp_path, eventDates=text, eventStartDates=start, eventEndDates=end)
    assert date_span(FactMaker(Mapping()).facts(component.values)) == span


def test_each_date_keeps_its_kind(tmp_path):
    component = unit(tmp_path, eventTypes="Creación|Reproducción", eventDates="1870|1999")
    facts = FactMaker(Mapping()).facts(component.values)
    assert [fact.kind for fact in facts if fact.first] == ["creation", "reproducción"]
    assert date_span(facts) == ("1870-01-01", "1870-12-31")


def test_a_name_is_no_topic(tmp_path):
    component = unit(tmp_path, nameAccessPoints="Harbour Guild", subjectAccessPoints="Harbours")
    assert [value.kind for value in component.values[1:]] == ["name", ""]


def test_a_parent_in_another_file_is_named_for_the_tree(tmp_path):
    text = (
        "legacyId,qubitParentSlug,title,slug\n"
        "1,https://atom.example/index.php/Mill,Mill,\n"
        "2,accounts,Ledger,\n3,mill-papers,Cash,accounts\n"
    )
    components = read_saved(tmp_path, text).components
    assert [(each.slug, each.parent, each.parent_reference) for each in components] == [
        ("mill", None, "slug:mill"),
        ("accounts", None, "slug:mill-papers"),
        ("ledger", 1, ""),
    ]


@pytest.mark.parametrize("header", ["Publication status", "Estado de publicación", "PUB_STATUS"])
def test_a_status_closes_under_any_heading(tmp_path, header):
    assert unit(tmp_path, **{header: "Borrador"}).closed == "draft"


def test_a_row_of_totals_is_left_out_but_a_title_is_not(tmp_path):
    record = read_saved(tmp_path, "legacyId,title,extentAndMedium\n1,Total,3\nTotal,,3\n,Total,3\n")
    assert [each.own_id for each in record.components] == ["1"]
    assert [each.partition(", ")[2][:5] for each in record.warnings] == ["row 3", "row 4"]


def test_depth_limit(tmp_path):
    rows = "".join(f"{number + 1},{number or ''},T\n" for number in range(300))
    with pytest.raises(LimitExceeded, match=r"row 202: .* 200 levels"):
        read_saved(tmp_path, "legacyId,parentId,title\n" + rows)


def test_authorities_and_repositories(tmp_path):
    people = read_saved(tmp_path, "typeOfEntity,authorizedFormOfName,history\nPessoa,Lutz,Born\n")
    (person,) = people.authorities
    assert (person.name, person.kind, texts(person, "atom:history")) == ("Lutz", "person", ["Born"])
    (holder,) = read_saved(tmp_path, "identifier,authorizedFormOfName\nAN,Arquivo\n").authorities
    assert (holder.name, holder.kind, holder.identifier) == ("Arquivo", "repository", "AN")


@needs_corpus
@pytest.mark.parametrize("row", expected_rows("atom-csv"), ids=lambda row: row["file"])
def test_corpus(row):
    record = read_description(CORPUS / "atom-csv" / row["file"])
    assert len(record.components or record.authorities) == int(row["n_units"])
    if record.kind == "authority":
        assert record.authorities[0].name == row["top_title"]
        assert (record.authorities[0].kind == "repository") == (row["kind"] == "atom-repository")
    else:
        assert max_depth(record.components) == int(row["max_depth"])
        assert texts(record.components[0], "atom:title")[0] == row["top_title"]
