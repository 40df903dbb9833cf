"""Where files land in the tree, and where their descriptions do."""

import pytest

from fondsgraph.graph import BadInput, CatalogueError, Filters, Moved, NotFound, Search
from fondsgraph.mappings.values.paths import parent_of
from fondsgraph.mappings.values.tokens import is_token
from fondsgraph.sample import SampleFile
from support.catalogues import select, store_package

R = "BR_RJANRIO"


def columns(fonds, series, dossier, **more):
    return {"<c1>": R, "<c2>": fonds, "<c5>": series, "<c7>": str(dossier), **more}


@pytest.fixture
def add(catalogue, tmp_path):
    def add(name, files, **more):
        package, path = store_package(tmp_path / "store", name, files, **more)
        assert "rejected" not in catalogue.ingest(path).totals
        return package

    return add


def places(catalogue):
    with catalogue.view(staff=True) as view:
        return {row.file: row.unit for row in view.find_all(Filters())}


def units(catalogue):
    with catalogue.view(staff=True) as view:
        return {each.unit: each for each in view.tree()}


def texts(fields):
    return {field.property: [value.text for value in field.values] for field in fields}


@pytest.mark.parametrize(
    ("by_columns", "by_identifier", "by_name", "winner"),
    [(1, 2, 2, 2), (1, 2, 3, 1), (None, 2, 3, 2), (None, None, 3, 3), (1, None, 3, 1)],
)
def test_two_witnesses_win_else_the_most_trusted(
    add, catalogue, by_columns, by_identifier, by_name, winner
):
    row = columns("Q0", "FOT", by_columns) if by_columns else {}
    if by_identifier:
        row["dc.identifier"] = f"BR RJANRIO Q0.0.FOT.{by_identifier}"
    add(f"{R}_Q0_0_FOT_0009", {f"{R}_Q0_0_FOT_000{by_name}_m0001de0001.tif": row})
    assert set(places(catalogue).values()) == {f"{R}/Q0/FOT/{winner}"}


@pytest.mark.parametrize("steady", ["identifier", "name", "nothing"])
def test_a_dragged_fonds_makes_no_phantom(add, catalogue, steady):
    more = {"dc.identifier": "BR RJANRIO Q0.0.FOT.4"} if steady == "identifier" else {}
    stem = f"{R}_Q0_0_FOT_0004_00" if steady == "name" else "scan"
    add("teste", {f"{stem}{n}.tif": columns(f"Q{n - 1}", "FOT", 4, **more) for n in (1, 2, 3)})
    assert set(units(catalogue)) == {R, f"{R}/Q0", f"{R}/Q0/FOT", f"{R}/Q0/FOT/4"}


@pytest.mark.parametrize("more", [{}, {"dc.identifier": "BR RJANRIO Q0.0.FOT.4"}])
def test_dragging_is_seen_though_the_sheet_was_not_in_order_of_names(add, catalogue, more):
    names = ("verso.tif", "capa.tif", "folha.tif")
    add("teste", {name: columns(f"Q{n}", "FOT", 4, **more) for n, name in enumerate(names)})
    assert set(places(catalogue).values()) == {f"{R}/Q0/FOT/4"}


def test_a_reingest_does_not_move_a_date_to_another_century(add, catalogue):
    files = {"1.tif": columns("Q0", "FOT", 1, **{"dc.date": "01/07/22"})}
    add("p", files, created="2020-10-23T00:02:54", modified="2024-01-01T00:00:00")
    assert units(catalogue)[f"{R}/Q0/FOT/1"].first == "1922-07-01"


def test_series_that_really_follow_one_another_are_kept(add, catalogue):
    add("cartas", {f"{n}.tif": columns("Q0", f"A92{n}", 1) for n in (1, 2, 3)})
    assert places(catalogue) == {f"{n}.tif": f"{R}/Q0/A92{n}/1" for n in (1, 2, 3)}


def test_without_a_witness_the_folder_speaks_then_the_package_then_its_name(add, catalogue):
    folder = {"a": {"dc.identifier": "BR RJANRIO Q0.0.FOT.1", "dc.title": "Pasta"}}
    package = {"dc.identifier": "BR RJANRIO Q0.0.FOT.2", "dc.title": "Pacote"}
    add(
        f"{R}_Q0_0_FOT_0008",
        {"a/b/x.tif": {}, "y.tif": {}},
        folder_metadata=folder,
        metadata=package,
    )
    add(f"{R}_Q0_0_FOT_0003", {"z.tif": {}})
    assert places(catalogue) == {
        f"{name}.tif": f"{R}/Q0/FOT/{n}" for n, name in enumerate("xyz", 1)
    }
    assert [units(catalogue)[f"{R}/Q0/FOT/{n}"].title for n in (1, 2)] == ["Pasta", "Pacote"]


def test_a_package_with_no_code_keeps_its_folders(add, catalogue):
    files = {"Série A/10/x.txt": {}, "Série A/2/x.txt": {}, "y.txt": {"dc.title": "Ípsilon"}}
    top = f"unplaced/{add('avulsos', files).uuid}"
    found = units(catalogue)
    _, package, series, *below = found
    assert [(parent_of(path), each.title, each.files) for path, each in found.items()][1:] == [
        ("unplaced", "avulsos", 3),
        (top, "Série A", 2),
        (series, "2", 1),
        (series, "10", 1),
    ]
    assert package == top
    assert all(is_token(path.rpartition("/")[2]) for path in (series, *below))


def test_objects_are_numbered_by_column_then_name_then_order(add, catalogue):
    row = columns("Q0", "FOT", 1)
    files = {"a_m0009de0009.tif": row | {"<dao>": "1.0"}, "b_m0002vde0009.tif": row}
    add("p", files | dict.fromkeys(["f10.tif", "f2r.tif", "f2v.tif"], row))
    with catalogue.view() as view:
        rows = [(each.file[:3], each.object, each.side) for each in view.find_all(Filters())]
    assert rows == [
        ("a_m", 1, "recto"),
        ("b_m", 2, "verso"),
        ("f2r", 3, "recto"),
        ("f2v", 3, "verso"),
        ("f10", 4, "recto"),
    ]


def test_what_all_files_share_moves_to_the_unit_across_packages(add, catalogue):
    shared = columns("Q0", "FOT", 1, **{"dc.title": "Almoço", "Estante": "E-12"})
    first = add("um", {"1.tif": shared | {"dc.date": "01/07/36"}})
    with catalogue.view() as view:
        assert view.file(first.files[0].uuid).fields == []
    add("dois", {"2.tif": shared | {"dc.date": "1937"}, "3.tif": columns("Q0", "FOT", 1)})
    with catalogue.view() as view:
        unit = view.unit(f"{R}/Q0/FOT/1")
        assert texts(unit.fields) == {
            "dcterms:identifier": ["BR RJANRIO Q0.0.FOT.1"],
            "dcterms:title": ["Almoço"],
            "ead:archdesc.html": ["dossier"],
        }
        assert texts(view.file(first.files[0].uuid).fields) == {"dcterms:date": ["01/07/36"]}
        assert (unit.summary.first, unit.summary.last) == ("1936-07-01", "1937-12-31")
        assert unit.sources == ["dois", "um"]
    with catalogue.view(staff=True) as view:
        assert texts(view.unit(f"{R}/Q0/FOT/1").fields)["fg:column-estante"] == ["E-12"]
        assert view.search(Search(words="E-12")).total == 1


def test_a_description_that_fits_no_one_unit_is_still_found(add, catalogue):
    files = {"1.tif": columns("Q0", "FOT", 1), "2.tif": columns("Q0", "FOT", 2)}
    add("lote", files, metadata={"dc.title": "Lote do xilofone"})
    with catalogue.view() as view:
        assert view.find(Filters(text="xilofone")).total == 2
        assert view.summary(f"{R}/Q0/FOT").title == ""


def test_a_level_is_unknown_until_a_source_states_it(add, catalogue):
    add("a", {f"{R}_Q0_ADM_CPA_AIN_0007_m0001de0001.tif": {}})
    assert units(catalogue)[f"{R}/Q0/ADM/CPA"].level == ""
    add("b", {"x.tif": {"dc.identifier": "BR RJANRIO Q0.ADM, CPA.AIN.8"}})
    found = units(catalogue)
    assert found[f"{R}/Q0/ADM/CPA"].level == "subsection"
    assert found[f"{R}/Q0/ADM/CPA/AIN/7"].identifier == "BR RJANRIO Q0.ADM, CPA.AIN.7"


def test_a_table_outranks_a_package_whose_title_stays_on_the_file(add, catalogue, tmp_path):
    package = add("p", {"1.tif": columns("Q0", "FOT", 1, **{"dc.title": "Do pacote"})})
    table = tmp_path / "quadro.csv"
    table.write_text("Código de referência,Título\nBR RJANRIO Q0.0.FOT.1,Do quadro\n", "utf-8")
    catalogue.ingest(table)
    with catalogue.view() as view:
        assert view.summary("BR RJANRIO Q0.0.FOT.1").title == "Do quadro"
        assert texts(view.file(package.files[0].uuid).fields) == {"dcterms:title": ["Do pacote"]}


def test_place_overrules_and_the_emptied_address_redirects(add, catalogue):
    package = add("p", {"1.tif": columns("Q0", "FOT", 1), "2.tif": columns("Q0", "FOT", 1)})
    assert catalogue.place(package.uuid, "BR RJANRIO PH.0.MAP.0002") == f"{R}/PH/MAP/2"
    catalogue.place(package.files[1].uuid, f"{R}/PH/MAP/3")
    assert places(catalogue) == {"1.tif": f"{R}/PH/MAP/2", "2.tif": f"{R}/PH/MAP/3"}
    assert units(catalogue)[f"{R}/PH/MAP"].level == "series"
    with catalogue.view() as view, pytest.raises(Moved) as moved:
        view.unit("BR RJANRIO Q0.0.FOT.1")
    assert moved.value.unit == f"{R}/PH/MAP/2"
    assert not select(catalogue, "SELECT * { ?s ?p ?o FILTER(CONTAINS(STR(?s), '/Q0')) }")
    catalogue.place(package.uuid, None)
    assert places(catalogue)["1.tif"] == f"{R}/Q0/FOT/1"
    with pytest.raises(BadInput, match="not been placed"):
        catalogue.place(package.uuid, None)
    with pytest.raises(NotFound):
        catalogue.place(package.uuid, "no/such/unit")


def test_a_corrected_reingest_redirects_too(add, catalogue):
    add("p", {"1.tif": columns("Q0", "FOT", 1)})
    add("p", {"1.tif": columns("Q0", "FOT", 12)}, modified="2021-01-01T00:00:00")
    with catalogue.view() as view:
        assert [match.id for match in view.resolve("BR RJANRIO Q0.0.FOT.1")] == [f"{R}/Q0/FOT/12"]


def test_two_packages_that_state_one_file_uuid_keep_a_file_each(add, catalogue):
    uuid = "11111111-2222-4333-8444-555555555555"
    for name in ("um", "dois"):
        add(name, [SampleFile(f"{name}.txt", name.encode(), uuid=uuid)])
    catalogue.release("unplaced")
    with catalogue.view(staff=True) as view:
        rows = list(view.find_all(Filters()))
        assert {b"".join(view.download(row.file_uuid).chunks) for row in rows} == {b"um", b"dois"}
        assert uuid in {row.file_uuid for row in rows}


BRITISH = """
[columns]
fonds = "fonds"
series = "series"
dossier = "file"

[codes]
repository = '(GB)[ _]+([0-9]+)'
default_repository = "GB 123"
levels = ["fonds", "series", "dossier", "item"]
separator = "/"
half_separator = ""
ends_in_numbers = false
"""


def write_mapping(catalogue, name, text, encoding="utf-8"):
    (catalogue.folder / "mappings").mkdir(parents=True, exist_ok=True)
    (catalogue.folder / "mappings" / name).write_text(text, encoding)


def test_another_convention_needs_only_a_mapping_file(add, catalogue):
    write_mapping(catalogue, "conventions.toml", BRITISH)
    add("a", {"a.tif": {"fonds": "ABC", "series": "1", "file": "2"}})
    add("b", {"b.tif": {"dc.identifier": "GB 123 ABC/1/2"}, "GB_123_ABC_1_02_m0003de0003.tif": {}})
    assert set(places(catalogue).values()) == {"GB_123/ABC/1/2"}
    assert [(each.level, each.identifier) for each in units(catalogue).values()] == [
        ("repository", "GB 123"),
        ("fonds", "GB 123 ABC"),
        ("series", "GB 123 ABC/1"),
        ("dossier", "GB 123 ABC/1/2"),
    ]
    with catalogue.view() as view:
        assert view.find(Filters(fonds="abc", series="1", dossier="2")).total == 3
        assert view.summary("gb 123 abc/1").files == 3


def test_an_archive_adds_a_term_and_a_rebuild_applies_it(add, catalogue):
    add("p", {"1.tif": columns("Q0", "FOT", 1, **{"Localização": "E-12"})})
    write_mapping(
        catalogue,
        "profile.csv",
        "propertyID;propertyLabel;labelPt\r\nfg:shelf;Shelf;Localização\r\n",
        "cp1252",
    )
    write_mapping(
        catalogue, "crosswalk.csv", "field,property\ncolumn:Localização,fg:shelf\n", "utf-16"
    )
    assert catalogue.needs_rebuild()
    catalogue.rebuild()
    assert select(catalogue, "SELECT ?shelf { ?unit fg:shelf ?shelf }") == [("E-12",)]
    with catalogue.view(language="pt-BR") as view:
        assert view.unit(f"{R}/Q0/FOT/1").fields[-1].label == "Localização"


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("conventions.toml", "[codes]\nrepository = '(GB'", "no regular expression"),
        ("conventions.toml", "[codes]\nseperator = '/'", "seperator"),
        ("conventions.toml", "[codes", "line 1|end of document"),
        ("crosswalk.csv", "field,property\ncolumn:x,my shelf", "line 2"),
        ("profile.csv", "name\nx", "no propertyID"),
    ],
)
def test_a_faulty_mapping_file_is_named_and_changes_nothing(add, catalogue, name, text, cause):
    add("p", {"1.tif": columns("Q0", "FOT", 1)})
    write_mapping(catalogue, name, text)
    with pytest.raises(CatalogueError, match=f"{name}.*({cause})"):
        catalogue.rebuild()
    assert places(catalogue) == {"1.tif": f"{R}/Q0/FOT/1"}
