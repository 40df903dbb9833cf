"""Each worked question answers what it asks, for the public and for staff."""

from collections import Counter

import pytest
from lxml import etree

from fondsgraph.graph import Catalogue
from fondsgraph.graph.linked.question_fields import Choice, choices
from fondsgraph.graph.linked.questions import question, questions
from fondsgraph.sample import SampleFile
from support.catalogues import store_package
from support.environment import CORPUS, REPOSITORY, needs_corpus
from support.questions.reckoning import COLUMNS, Reckoning
from support.questions.untidy import ALBUM, ANA, EVA, IVO, RUI, SEALED, SPLIT, write_untidy

both_audiences = pytest.mark.parametrize("staff", [False, True], ids=["public", "staff"])


@pytest.fixture(scope="module")
def untidy(tmp_path_factory):
    with Catalogue(tmp_path_factory.mktemp("untidy-catalogue")) as catalogue:
        catalogue.ingest(write_untidy(tmp_path_factory.mktemp("untidy")))
        yield catalogue


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    with Catalogue(tmp_path_factory.mktemp("corpus-catalogue")) as catalogue:
        # Packages would wait if they came with the one finding aid that does not read.
        catalogue.ingest(CORPUS / "an" / "untidy" / "store", CORPUS / "archivematica" / "mets")
        catalogue.ingest(*(CORPUS / each for each in ("ead", "atom-csv", "authorities")))
        yield catalogue


def asked(view, name, **values):
    given = {field.removesuffix("_"): Choice(value, "") for field, value in values.items()}
    return question(view.reader, name, given)


def column(view, name, variable, **values):
    return [row[variable] for row in view.select(asked(view, name, **values).query)]


def counted_as_reckoned(catalogue, staff):
    with catalogue.view(staff=staff) as view, catalogue.view(staff=True) as whole:
        return assert_as_reckoned(view, Reckoning(view, whole))


def assert_as_reckoned(view, reckoning):
    """Asks each question as it stands, and then with other values. Counts the rows of each."""
    counts = Counter()
    large = sorted(reckoning.every_fonds(""), key=lambda each: -len(reckoning.below(each.path)))
    with_files = [each for each in large if reckoning.below(each.path, files=True)]
    people = Counter(iri for each in reckoning.records for iri in reckoning.named(each))
    others = [{"unit": e.path, "fonds": e.path} for e in (*large[1:2], *with_files[:1])]
    others += [
        {"person": reckoning.agents[iri], "from": "1930", "until": "1939", "year": "1870"}
        for iri, _ in people.most_common(2)
    ]
    assert [each.name for each in questions(view.reader)] == list(COLUMNS)
    for name, columns in COLUMNS.items():
        for each in {(q := asked(view, name, **v)).query: q for v in ({}, *others)}.values():
            values = {k.replace("from", "first"): v.id for k, v in each.values.items() if v}
            expected = getattr(reckoning, name.replace("-", "_"))(**values)
            found = [[row[key] for key in columns.split()] for row in view.select(each.query)]
            found, expected = (Counter(tuple(map(str, r)) for r in x) for x in (found, expected))
            assert (name, values, found - expected, expected - found) == (name, values, {}, {})
            counts[name] += found.total()
    return counts


@both_audiences
def test_on_the_sample(sample_catalogue, staff):
    assert all(counted_as_reckoned(sample_catalogue, staff).values())


@both_audiences
def test_on_untidy_data(untidy, staff):
    counts = counted_as_reckoned(untidy, staff)
    assert {name for name in counts if not counts[name]} == {"connections"}


@needs_corpus
@both_audiences
def test_on_real_finding_aids_and_packages(corpus, staff):
    counts = counted_as_reckoned(corpus, staff)
    assert sum(map(bool, counts.values())) >= len(COLUMNS) - 4


@needs_corpus
@pytest.mark.parametrize("name", ["bentley-0312-date-only", "nationaal-archief-2.08.22"])
def test_against_a_finding_aids_own_elements(catalogue, name):
    catalogue.ingest(path := CORPUS / "ead" / f"{name}.xml")
    aid = etree.parse(path)
    for element in aid.iter(etree.Element):
        element.tag = etree.QName(element).localname
    with catalogue.view(staff=True) as view:
        unscanned = aid.xpath("//*[@level='file'][not(.//dao or .//daoloc)]")
        assert len(column(view, "not-digitised", "dossier")) == len(unscanned) > 0
        (holder,) = set(holders := column(view, "records-in-contexts", "holder"))
        assert holder in " ".join(aid.xpath("string(//archdesc/did/repository)").split())
        assert len(holders) == len(aid.xpath("//dsc/*[did]"))


@both_audiences
def test_the_untidy_answers_in_words(untidy, staff):
    with untidy.view(staff=staff) as view:
        units = {each.title or each.date: view.iri("unit", each.unit) for each in view.tree()}
        dated = column(view, "dated-in-the-thirties", "unit")
        for title in ("Across the decade", "Still growing", "1939-1940"):
            assert dated.count(units[title]) == 1
        assert units["Before it"] not in dated
        assert dated.count(units["Redated"]) == staff
        assert sum("/file/" in iri for iri in dated) == 1 + staff

        undone = set(column(view, "not-digitised", "dossier"))
        assert {units["1939-1940"], units["Undated"]} <= undone
        assert not {units["Scanned elsewhere"], units["Partly scanned"]} & undone
        assert (units.get("Withheld") in undone) == staff

        held = view.select(asked(view, "records-in-contexts").query)
        parts = Counter((row["fonds"], row["part"], bool(row["member"])) for row in held)
        assert parts["Lone scrapbook", None, False] == 1
        assert [row["holder"] for row in held if row["part"] == "Letters"] == ["Harbour Museum"]
        assert len({row["set"] for row in held}) == 4

        (ana,) = choices(view.reader, "person", "ana rei")
        with_ana = asked(view, "with-this-person", person=ana.id, from_="1930", until="1939")
        met = Counter((row["name"], bool(row["package"])) for row in view.select(with_ana.query))
        secret = {(IVO, False): 1, (IVO, True): 1} if staff else {}
        assert met == {(RUI, False): 1, (RUI, True): 1, (EVA, True): 2} | secret

        pairs = view.select(asked(view, "who-with-whom", unit=ALBUM.path).query)
        assert all(ANA in (row["one"], row["other"]) for row in pairs) and len(pairs) == 2 + staff
        assert column(view, "split-dossiers", "dossier") == [view.iri("unit", SPLIT.path)]
        assert column(view, "packages-of-a-series", "name", unit=SEALED.path) == ["sealed"] * staff


def test_files_of_no_known_format_are_counted(catalogue, tmp_path):
    files = [
        SampleFile(ALBUM.file_name(1, 2), b"x"),
        SampleFile(ALBUM.file_name(2, 2, suffix=""), b"xx"),
    ]
    _, mets = store_package(tmp_path, "album", files, "mets")
    mets.write_text(mets.read_text().replace(">Unknown<", "><"))
    catalogue.ingest(mets)
    with catalogue.view() as view:
        rows = view.select(asked(view, "formats-by-fonds").query)
        assert [(bool(row["format"]), row["bytes"]) for row in rows] == [(False, 2), (True, 1)]
        assert sum(column(view, "growth", "bytes")) == 3


def test_a_query_that_staff_pass_on_gives_the_public_its_own_answer(untidy):
    with untidy.view(staff=True) as staff, untidy.view() as public:
        pairs = list(zip(questions(staff.reader), questions(public.reader), strict=True))
        differing = [(theirs, own) for theirs, own in pairs if "fg:all" in theirs.query]
        assert len(differing) == 6
        for theirs, own in differing:
            assert public.select(theirs.query) == public.select(own.query) != [], own.name
        spelt = f"SELECT ?n ('fg:allBytes' AS ?t) {{ ?u <{public.base_url}/ns#allBytes> ?n }}"
        assert {row["t"] for row in public.select(spelt)} == {"fg:allBytes"}


@both_audiences
def test_the_benchmarks_questions_without_totals_have_the_same_answers(sample_catalogue, staff):
    paths = sorted((REPOSITORY / "benchmarks" / "walking_questions").glob("*.rq"))
    with sample_catalogue.view(staff=staff) as view:
        assert paths
        for path in paths:
            worked = asked(view, path.stem.partition("-")[2])
            unit = worked.values.get("unit") or Choice("", "")
            text = path.read_text("utf-8").replace("$unit", f"<{view.iri('unit', unit.id)}>")
            rows = (sorted(map(repr, view.select(each))) for each in (text, worked.query))
            assert next(rows) == next(rows), path.name


def test_a_value_stays_one_term(untidy):
    words = 'floods" } UNION { ?unit ?p ?o } # $unit \\u0022 \\'
    with untidy.view() as view:
        assert column(view, "words", "unit", words="floods")
        assert column(view, "words", "unit", words=words) == []
        assert column(view, "files-of-a-series", "file", unit="> ?p ?o } #") == []
        assert column(view, "with-this-person", "other", person="> . ?a ?b ?c") == []


def test_a_catalogue_with_nothing_open_has_empty_answers(catalogue, tmp_path):
    catalogue.ingest(store_package(tmp_path, "loose", [SampleFile("notes.txt")])[1])
    with catalogue.view() as view:
        assert not any(view.select(each.query) for each in questions(view.reader))


def test_the_examples_name_nothing_closed(own_sample):
    own_sample.restrict("BR_XXAMVS/CM")
    for staff in (False, True):
        with own_sample.view(staff=staff) as view:
            assert "/unit/BR_XXAMVS/FL2/EVE>" in questions(view.reader)[0].query
