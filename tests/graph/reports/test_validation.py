import string
import tomllib

import pyshacl
import pytest
import rdflib
from rdflib.namespace import SH

from fondsgraph.graph import CatalogueError
from fondsgraph.graph.linked.export import export_graph
from fondsgraph.graph.reports import validation
from fondsgraph.mappings.checks.findings import SEVERITIES
from fondsgraph.mappings.rdf.shapes import shapes_turtle
from fondsgraph.sample import SampleFile
from support.catalogues import listing, run, store_package
from support.environment import CORPUS, REPOSITORY, needs_corpus
from support.trees import finding_aid, saved

COMPLETE = {
    "dc.title": "Letters",
    "dc.date": "1936-07-01",
    "dc.format": "2 leaves",
    "dc.type": "text",
    "dc.creator": "Lutz, Bertha",
    "dc.subject": "Suffrage",
}
WORKED_EXAMPLE = """@prefix dcterms: <http://purl.org/dc/terms/> .
<http://a.example/oath> dcterms:title "Juramento de Dom Pedro I" ; dcterms:date "1360-06-18" ;
  dcterms:format "1 item documental" ; dcterms:type "pergaminho" ; dcterms:creator "Dom Pedro I" ;
  dcterms:identifier <http://a.example/id/1> ."""
UNEVEN = finding_aid("""
<did><unitid>BR RJANRIO XY</unitid><unittitle>One</unittitle><unittitle>Two</unittitle>
<unitdate>the other day</unitdate><origination>Sá</origination></did>
<c level="series"><did><unitid>A</unitid><unittitle xml:lang="pt">Um</unittitle>
<unittitle xml:lang="en">One</unittitle></did><scopecontent xml:lang="en">a</scopecontent>
<scopecontent xml:lang="en">b</scopecontent><c><did><unitdate>1904</unitdate></did></c></c>""")


def name(number, total, dossier=1, side=""):
    return f"BR_RJANRIO_XY_A_B_{dossier:04}_m{number:04}{side}de{total:04}.tif"


@pytest.fixture
def ingested(catalogue, tmp_path):
    """Ingests packages, each given as its files, and returns the findings but the profile's."""

    def ingest(*packages):
        for index, files in enumerate(packages):
            store_package(tmp_path / "store", f"package{index}", files)
        catalogue.ingest(tmp_path / "store")
        return [finding for finding in findings(catalogue) if finding.kind != "profile"]

    return ingest


def findings(catalogue, unit=""):
    with catalogue.view(staff=True) as view:
        return list(validation.validate(view, unit))


def test_a_complete_dossier_has_no_findings_and_bare_units_above_it_only_notes(ingested, catalogue):
    assert ingested({name(1, 2): COMPLETE, name(2, 2): COMPLETE}) == []
    assert findings(catalogue, "BR RJANRIO XY.A.B.1") == []
    assert [finding.severity for finding in findings(catalogue)] == ["note"] * 3
    assert run(catalogue, "validate").exit_code == 0


def test_the_worked_example_lacks_level_and_subject(catalogue, tmp_path, monkeypatch):
    catalogue.ingest(saved(tmp_path, "oath.ttl", WORKED_EXAMPLE))
    (finding,) = findings(catalogue)
    lacking = [term.property for term in finding.arguments["terms"]]
    assert lacking == ["ead:archdesc.html", "dcterms:subject"]
    assert run(catalogue, "validate", "--limit", "0").exit_code == 1
    monkeypatch.setenv("FONDSGRAPH_LANGUAGE", "pt-BR")
    (row,) = listing(catalogue, "validate")
    assert list(row) == ["kind", "severity", "unit", "file", "package_uuid", "message"]
    assert "Assuntos" in row["message"]


def test_a_unit_checked_alone_inherits_from_above(catalogue, tmp_path):
    catalogue.ingest(saved(tmp_path, "uneven.xml", UNEVEN))
    alone = findings(catalogue, "BR_RJANRIO/XY/A")
    assert alone == [each for each in findings(catalogue) if each.unit != "BR_RJANRIO/XY"]
    assert alone
    assert not any("dcterms:creator" in finding.message() for finding in alone)


def test_pyshacl_reports_the_same_breaches(own_sample, tmp_path):
    own_sample.ingest(
        saved(tmp_path, "uneven.xml", UNEVEN), saved(tmp_path, "a.ttl", WORKED_EXAMPLE)
    )
    with own_sample.view(staff=True) as view:
        data = rdflib.Graph().parse(data=b"".join(export_graph(view.reader, "nt", "")), format="nt")
        shapes = rdflib.Graph().parse(data=shapes_turtle(view.reader.mapping), format="turtle")
        ours = {
            (view.iri("unit", finding.unit), term.property, "repeated" in finding.rule)
            for finding in validation.validate(view)
            if finding.kind == "profile"
            for term in finding.arguments["terms"]
        }
    _, results, _ = pyshacl.validate(data, shacl_graph=shapes)
    theirs = {
        (
            str(results.value(each, SH.focusNode)),
            str(shapes.value(shape, SH.name)),
            "single" in shape,
        )
        for each in results.objects(None, SH.result)
        for shape in [results.value(each, SH.sourceShape)]
    }
    assert ours == theirs
    assert {repeated for *_, repeated in ours} == {True, False}


def test_objects_are_counted_across_packages(ingested):
    (finding,) = ingested({name(1, 4): {}, name(2, 4): {}}, {name(4, 4): {}})
    assert (finding.kind, finding.severity) == ("missing-object", "error")
    assert finding.message().startswith("Object 3 of 4 is missing")


def test_a_huge_total_is_told_as_a_range(ingested):
    (finding,) = ingested({name(2, 999_999_999): {}})
    assert "1, 3-999999999 of" in finding.message()


def test_a_verso_alone_and_totals_that_differ(ingested):
    found = ingested({name(1, 1): {}, name(2, 2, side="v"): {}})
    assert [finding.rule for finding in found] == ["totals-differ", "no-recto"]


def test_each_copy_names_the_other_even_in_another_unit(ingested, catalogue):
    packages = [[SampleFile(name(1, 1, dossier), b"same")] for dossier in (1, 2)]
    empty = [SampleFile(name(number, 2, 3), b"") for number in (1, 2)]
    assert [finding.kind for finding in ingested(*packages, empty)] == ["duplicate"] * 2
    assert name(1, 1, 2) in findings(catalogue, "BR_RJANRIO/XY/A/B/1")[-1].message()


def test_one_name_with_two_contents(ingested):
    (finding,) = ingested([SampleFile(name(1, 1), b"one")], [SampleFile(name(1, 1), b"two")])
    assert finding.rule == "same-name"


def test_a_conflict_lasts_until_staff_place_the_file(ingested, catalogue):
    (finding,) = ingested({name(1, 1): {"dc.identifier": "BR RJANRIO XY.A.B.7"}})
    assert (finding.kind, finding.file) == ("conflict", name(1, 1))
    assert f"fondsgraph place {finding.file_uuid}" in finding.message()
    catalogue.place(finding.file_uuid, "BR RJANRIO XY.A.B.1")
    assert {finding.kind for finding in findings(catalogue)} == {"profile"}


def test_a_dragged_code_makes_the_values_dragged_with_it_errors(ingested):
    def row(step):
        codes = {"<c2>": f"X{step}", "<c3>": "A", "<c5>": "B", "<c7>": "1"}
        return codes | {"dc.subject": f"Andrade, 1870-{1946 - step}"}

    found = ingested({name(n + 1, 3).replace("XY", "X0"): row(n) for n in range(3)})
    assert [(each.rule, each.severity) for each in found] == [
        *[("dragged-code", "error")] * 2,
        *[("dragged-value", "error")] * 2,
    ]


def test_dates_in_sequence_are_a_warning_and_numbered_titles_nothing(ingested):
    files = {
        name(1, 1, day): {"dc.date": f"1936-07-0{day}", "dc.title": f"Letter {day + 10}"}
        for day in (1, 2, 3)
    }
    pages = {name(page, 3, 9): {"dc.title": f"Page {page}"} for page in (1, 2, 3)}
    found = ingested(files, pages)
    assert [(each.about, each.severity) for each in found] == [("dcterms:date", "warning")] * 2


def test_doubtful_dates_are_told_once_each(ingested):
    dates = ("01/07/36", "01/07/36", "last winter or so")
    found = ingested({name(n, 3): {"dc.date": date} for n, date in enumerate(dates, 1)})
    assert [(each.rule, each.file) for each in found] == [
        ("century", name(1, 3)),
        ("unreadable", name(3, 3)),
    ]


def test_an_unplaced_package_is_told_how_to_be_placed(ingested):
    (finding,) = ingested({"loose/scan.tif": {}})
    assert f"fondsgraph place {finding.package_uuid}" in finding.message()


def test_the_public_gets_no_findings(sample_catalogue):
    with sample_catalogue.view() as view, pytest.raises(CatalogueError):
        validation.validate(view)


def test_both_languages_say_the_same_things():
    messages = tomllib.loads((REPOSITORY / "mappings/rules/data/findings.toml").read_text("utf-8"))
    for entry in (*messages["rules"].values(), *messages["phrases"].values()):
        english, portuguese = (
            {part[1] for part in string.Formatter().parse(entry[key])} for key in ("en", "pt")
        )
        assert english - {None} == portuguese - {None}
    assert {rule["kind"] for rule in messages["rules"].values()} == {
        *("profile", "conflict", "drag-fill", "missing-object", "duplicate", "unplaced", "date"),
        *("file", "sheet"),
    }
    assert {rule["severity"] for rule in messages["rules"].values()} == set(SEVERITIES)


@needs_corpus
def test_the_untidy_store_and_an_orphan(catalogue):
    catalogue.ingest(CORPUS / "an/untidy/store", CORPUS / "eark/orphan-item.zip")
    found = [each for each in findings(catalogue) if each.kind not in ("profile", "date")]
    assert {(each.kind, each.unit) for each in found if each.kind != "unplaced"} == {
        ("duplicate", "BR_RJANRIO/15/FEN/LTC/7"),
        ("drag-fill", "BR_RJANRIO/Q0/ADM/EVE/ASO/FOT/7"),
        ("missing-object", "BR_RJANRIO/Q0/ADM/EVE/CNG/FOT/7"),
    }
    assert sorted(each.rule for each in found if each.kind == "unplaced") == ["orphan", "unplaced"]


def ordinary_aid(code, files):
    parts = "".join(
        f'<c level="file"><did><unittitle>{n}</unittitle><unitdate>{"x" * n}z</unitdate></did></c>'
        for n in range(files)
    )
    return finding_aid(
        f"<did><unitid>BR RJANRIO {code}</unitid><unittitle>Papers</unittitle><unitdate>1930"
        "</unitdate><physdesc>1 box</physdesc><origination>Sá</origination></did>"
        f"<userestrict><p>Ask.</p></userestrict><userestrict><p>Cite.</p></userestrict>{parts}"
    ).replace(">aid<", f">{code}<")


def test_what_ead_allows_is_no_error_and_the_table_has_a_line_a_term_and_fonds(catalogue, tmp_path):
    sizes = {"AA": 5, "BB": 30}
    catalogue.ingest(*(saved(tmp_path, f"{c}.xml", ordinary_aid(c, n)) for c, n in sizes.items()))
    result = run(catalogue, "validate")
    assert (result.exit_code, "\n0 errors" in result.stderr) == (0, True)
    lines = result.stdout.splitlines()[2:]
    subjects = [line.split()[1:4] for line in lines if "dcterms:subject" in line]
    assert subjects == [["31", "warnings", "BR_RJANRIO/BB"], ["6", "warnings", "BR_RJANRIO/AA"]]
    assert len(lines) == 2 * len(["subject", "type", "format", "date", "identifier", "userestrict"])
    assert all("1 note" in line for line in lines[-2:])
    complete = listing(catalogue, "validate")
    assert len({row["unit"] for row in complete}) == 37
    assert len(run(catalogue, "validate", "--each").stdout.splitlines()[2:]) == len(complete)


def test_a_finding_aid_does_not_excuse_the_rows_of_a_package(ingested, catalogue, tmp_path):
    aid = finding_aid("<did><unitid>BR RJANRIO XY.A.B.1</unitid></did>", "file")
    catalogue.ingest(saved(tmp_path, "aid.xml", aid))
    ingested({name(1, 1): {"dc.date": "1936"}})
    assert [each.severity for each in findings(catalogue, "BR RJANRIO XY.A.B.1")] == ["error"]


@pytest.mark.parametrize(("dossiers", "lines"), [(3, 3), (4, 1)])
def test_a_few_faults_each_keep_their_line_and_errors_come_first(
    ingested, catalogue, dossiers, lines
):
    ingested({name(1, 2, dossier): COMPLETE for dossier in range(1, dossiers + 1)})
    kinds = [line.split()[0] for line in run(catalogue, "validate").stdout.splitlines()[2:]]
    assert kinds[: lines + 1] == ["missing-object"] * lines + ["profile"]


def test_a_code_that_once_named_another_unit(ingested, catalogue, tmp_path):
    package, _ = store_package(tmp_path / "store", "first", {name(1, 1): COMPLETE})
    catalogue.ingest(tmp_path / "store")
    catalogue.place(package.files[0].uuid, "BR RJANRIO XY.A.B.2")
    assert "code-reused" not in [finding.rule for finding in findings(catalogue)]
    (finding,) = (f for f in ingested({name(1, 1, side="r"): COMPLETE}) if f.rule == "code-reused")
    assert (finding.unit, finding.severity) == ("BR_RJANRIO/XY/A/B/1", "warning")
    assert "now BR_RJANRIO/XY/A/B/2" in finding.message()


def test_an_atom_row_whose_parent_has_not_arrived(ingested, catalogue, tmp_path):
    rows = "legacyId,qubitParentSlug,identifier,title,levelOfDescription\n1,mill,7,Deeds,File\n"
    catalogue.ingest(saved(tmp_path, "list.csv", rows))
    (finding,) = (each for each in findings(catalogue) if each.kind == "unplaced")
    assert finding.message().startswith("Its row in list.csv names a parent, mill,")
