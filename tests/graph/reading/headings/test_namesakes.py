"""A heading's address stays with whoever had it first, and answers while the name is public."""

import pytest

from fondsgraph.graph.reading.headings.addresses import candidates, visible
from support.catalogues import quads
from support.trees import addresses, component, papers, saved
from support.web import client

PLAIN = "agent/reis-ana"
COLUMNS = "datesOfExistence,descriptionIdentifier,corporateBodyIdentifiers,institutionIdentifier"


@pytest.fixture
def record(catalogue, tmp_path):
    """Ingests an authority record, whose history is the name of its file."""

    def ingest(file, cells, name="Reis, Ana"):
        header = f"typeOfEntity,authorizedFormOfName,history,{COLUMNS}"
        path = saved(tmp_path, f"{file}.csv", f'{header}\nPerson,"{name}",{file},{cells}\n')
        catalogue.ingest(path)
        return path

    return ingest


@pytest.fixture
def naming(catalogue, tmp_path):
    """Ingests a finding aid with one unit, which names her, and returns that unit."""

    def ingest(title, number=""):
        name = f"<persname authfilenumber='{number}'>Reis, Ana</persname>"
        aid = papers(component(title, f"<controlaccess>{name}</controlaccess>"), identifier=title)
        catalogue.ingest(saved(tmp_path, f"{title}.xml", aid))
        return addresses(catalogue)[title]

    return ingest


def who(catalogue, address=PLAIN):
    """The numbers and histories of the heading that the public is led to; None if to nothing."""
    with catalogue.view() as view:
        if not (found := candidates(view.reader, address)):
            return None
        (heading,) = found
        mentions = visible(view.reader, heading)
    histories = (f.text for m in mentions for f in m.facts if f.property.endswith("history"))
    return {*(each.number for each in mentions), *histories} - {""}


def assert_same_after_rebuild(catalogue):
    before = quads(catalogue), who(catalogue)
    catalogue.rebuild()
    assert (quads(catalogue), who(catalogue)) == before


def test_it_leads_to_the_first_or_to_nothing(catalogue, naming):
    first = naming("Wills", "P1")
    naming("Deeds", "P2")
    assert who(catalogue) == {"P1"}
    with client(catalogue) as public:
        assert public.get(f"/{PLAIN}").status_code == 301
        catalogue.restrict(first)
        assert public.get(f"/{PLAIN}").status_code == 404
    assert who(catalogue, "subject/reis-ana") is None
    assert_same_after_rebuild(catalogue)
    catalogue.lift(first)
    assert who(catalogue) == {"P1"}


@pytest.mark.parametrize(
    ("first", "second"),
    [(",P1,,", ",P2,,"), ("1850-1920,,,", "b. 1931,,,"), (",P1,,", ",,https://example.org/2,")],
)
def test_it_does_not_pass_to_one_who_comes_after_the_first_has_gone(
    catalogue, record, first, second
):
    catalogue.remove(record("elder", first))
    record("younger", second)
    assert who(catalogue) is None
    assert_same_after_rebuild(catalogue)
    record("elder", first)
    assert {"elder"} <= who(catalogue) <= {"elder", "P1"}


def test_bare_names_have_it_only_while_they_can_mean_nobody_else(catalogue, record, naming):
    naming("Wills")
    catalogue.remove(record("elder", ",P1,,"))
    assert who(catalogue) == set()
    elder, younger = record("elder", ",P1,,"), record("younger", ",P2,,")
    assert who(catalogue) == {"elder", "P1"}
    for source in (elder, younger):
        catalogue.remove(source)
        assert who(catalogue) is None
        assert_same_after_rebuild(catalogue)


@pytest.mark.parametrize(
    "versions",
    [
        ("b. 1931,,,", "1931-2020,,,", "1931-2021,,,"),
        (",,,", "b. 1931,,,", "b. 1931,P1,,"),
        (",P1,,", ",P1,https://example.org/1,", ",,https://example.org/1,"),
        (",P1,,", ",P1,,Town Archive"),
    ],
)
def test_a_record_that_says_more_is_no_namesake(catalogue, record, versions):
    for cells in versions:
        record("elder", cells)
        with catalogue.view() as view:
            assert candidates(view.reader, PLAIN) == [PLAIN]
    assert_same_after_rebuild(catalogue)


def test_a_death_date_does_not_confuse_two_records_without_numbers(catalogue, record):
    elder = record("elder", "b. 1901,,,")
    record("younger", "b. 1931,,,")
    record("elder", "1901-1990,,,")
    assert who(catalogue) == {"elder"}
    catalogue.remove(elder)
    record("younger", "1931-1990,,,")
    assert who(catalogue) is None


def test_a_merger_that_is_undone_leaves_it_with_the_first(catalogue, record):
    elder = record("elder", ",P2,,")
    record("younger", ",P1,,")
    with catalogue.view() as view:
        (first,) = candidates(view.reader, PLAIN)
        rows = view.reader.rows("SELECT address FROM headings WHERE address <> ?", first)
    catalogue.link(first, rows[0][0])
    catalogue.unlink(first)
    assert who(catalogue) == {"elder", "P2"}
    catalogue.remove(elder)
    assert who(catalogue) is None


def test_a_former_name_answers_only_while_it_is_public(catalogue, record):
    record("elder", ",P1,,")
    record("elder", ",P1,,", name="Costa, Ana")
    assert who(catalogue) is None
    with catalogue.view(staff=True) as view:
        assert candidates(view.reader, PLAIN) == ["agent/costa-ana"]
    record("younger", ",P2,,")
    assert who(catalogue) == {"elder", "P1"}
    assert_same_after_rebuild(catalogue)


def test_one_who_was_never_public_has_no_claim(catalogue, naming, tmp_path):
    name = "<controlaccess><persname authfilenumber='P1'>Reis, Ana</persname></controlaccess>"
    catalogue.ingest(saved(tmp_path, "a.xml", papers(component("Wills", name, internal=True))))
    naming("Deeds", "P2")
    assert who(catalogue) == {"P2"}
