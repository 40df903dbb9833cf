"""Whoever closes a unit means its name to be off the site, wherever a later description puts it."""

from datetime import date

import pytest

from fondsgraph.graph import BadInput, Settings
from fondsgraph.sample import SampleFile, SampleRight
from support.access import dossier, groups, public_files, public_text
from support.catalogues import listing, run
from support.trees import addresses, papers, public_titles, saved
from support.trees import component as c

FILE = "Psychiatric file of Zenobia Quarles"
ANNEX = {"identifier": "P2", "title": "Annex"}
AUTHORITY = """<eac-cpf xmlns="urn:isbn:1-931666-33-4" xmlns:x="http://www.w3.org/1999/xlink">
<control><recordId>p1</recordId></control><cpfDescription><identity><entityType>person</entityType>
<nameEntry><part>{name}</part></nameEntry></identity><relations>{relations}</relations>
</cpfDescription></eac-cpf>"""


def note(text):
    return f"<scopecontent><p>{text}</p></scopecontent>"


@pytest.fixture
def revise(catalogue, store):
    def revise(*components, name="a.xml", **heading):
        saved(store, name, papers(*components, **heading))
        return catalogue.ingest(store)

    return revise


@pytest.fixture
def closed(catalogue, revise):
    """The path of the restricted file, which lies beside "Deeds"."""
    revise(c("Deeds"), c(FILE, box="4"))
    return catalogue.restrict(addresses(catalogue)[FILE])


@pytest.mark.parametrize("stays", [True, False], ids=["while the old has it", "moved"])
def test_it_is_held_in_another_finding_aid(catalogue, store, revise, closed, stays):
    revise(c("Maps"), name="b.xml", **ANNEX)
    saved(store, "a.xml", papers(c("Deeds"), *[c(FILE, box="4")] * stays))
    revise(c("Maps"), c("Zenobia Quarles, case notes", box="9"), c("Plans"), name="b.xml", **ANNEX)
    assert public_titles(catalogue) == {"Papers", "Deeds", "Annex", "Maps", "Plans"}
    catalogue.rebuild()
    assert "Quarles" not in public_text(catalogue)


def test_a_division_is_held_and_an_unlike_neighbour_is_not(catalogue, revise, closed):
    report = revise(c("Deeds"), c(FILE, box="4"), c("Zenobia Quarles: admission"), c("Minutes"))
    assert (public_titles(catalogue), report.access.held_units) == (
        {"Papers", "Deeds", "Minutes"},
        1,
    )
    group = groups(catalogue)["words"]
    assert (group.cause, group.words) == (closed, ["Zenobia Quarles"])
    with pytest.raises(BadInput, match="nothing of"):
        catalogue.release(addresses(catalogue)["Papers"])
    catalogue.release(group.name)
    assert public_titles(catalogue) == {"Papers", "Deeds", "Minutes", "Zenobia Quarles: admission"}


def test_a_merger_hides_only_the_neighbours_new_wording(catalogue, revise):
    revise(c("Deeds", note("Of land"), c("Farm"), identifier="1"), c(FILE))
    catalogue.restrict(addresses(catalogue)[FILE])
    revise(c("Deeds", note("Of land, and of Z. Quarles"), c("Farm"), identifier="1"))
    assert public_titles(catalogue) == {"Papers", "Deeds", "Farm"}
    assert "Of land" not in public_text(catalogue)
    catalogue.release(addresses(catalogue)["Papers"])
    assert "Quarles" not in public_text(catalogue)
    catalogue.release(addresses(catalogue)["Deeds"])
    assert ("Z. Quarles" in public_text(catalogue), groups(catalogue)) == (True, {})


def test_a_held_title_leaves_its_unit_under_its_code_until_the_source_is_mended(catalogue, revise):
    revise(c("Deeds", c("Farm"), identifier="1"), c(FILE))
    catalogue.restrict(addresses(catalogue)[FILE])
    revise(c("Deeds of Zenobia", c("Farm"), identifier="1"), c(FILE))
    with catalogue.view() as view:
        unit = view.summary("town-archive-p1-aid/1")
        assert (unit.title, unit.code, unit.children) == ("", "1", 1)
    revise(c("Deeds of land", c("Farm"), identifier="1"), c(FILE))
    assert ("Deeds of land" in public_titles(catalogue), groups(catalogue)) == (True, {})


def test_a_name_of_common_words(catalogue, revise):
    old = (c("Cartas de Maria Braga"), c("Pedro Silva"), c("Prontuário de Maria da Silva"))
    revise(*old)
    catalogue.restrict(addresses(catalogue)["Prontuário de Maria da Silva"])
    revise(*old, c("Silva, Maria da: notas"), c("Maria na escola"))
    assert public_titles(catalogue) == {
        "Papers",
        "Cartas de Maria Braga",
        "Pedro Silva",
        "Maria na escola",
    }


def test_a_units_own_earlier_wording_counts_as_public(catalogue, revise):
    revise(c("Rent books", identifier="1"), c("Rent of Zenobia Quarles"))
    catalogue.restrict(addresses(catalogue)["Rent of Zenobia Quarles"])
    revise(c("Rent books, bound", identifier="1"), c("Rent of Zenobia Quarles"))
    assert "Rent books, bound" in public_titles(catalogue)


def test_a_closed_fonds_lends_only_its_titles(catalogue, revise):
    revise(c("Appeal of Walter Quince"))
    catalogue.restrict(addresses(catalogue)["Papers"])
    revise(c("Appeal of Walter Quince"), c("Quince orchard"), name="b.xml", **ANNEX)
    assert public_titles(catalogue) == {"Annex", "Quince orchard"}


def test_a_description_that_is_new_beside_a_loss_is_held_whole(catalogue, store, revise, closed):
    saved(store, "a.xml", papers(c("Deeds")))
    revise(c("Case notes"), name="b.xml", **ANNEX)
    assert public_titles(catalogue) == {"Papers", "Deeds"}
    catalogue.release(groups(catalogue)["revision"].name)
    assert public_titles(catalogue) == {"Papers", "Deeds", "Annex", "Case notes"}


@pytest.mark.parametrize("how", ["lifted", "its date", "lifted when it is missing"])
def test_a_hold_for_words_ends_with_the_closure(catalogue, revise, monkeypatch, how):
    revise(c("Deeds"), c(FILE))
    path = catalogue.restrict(addresses(catalogue)[FILE], until=date(2090, 1, 1))
    revise(c("Deeds"), c(FILE), c("Quarles: admission"))
    if how == "its date":
        monkeypatch.setattr(Settings, "today", lambda _: date(2090, 1, 2))
    else:
        if how != "lifted":
            revise(c("Deeds"), c("Quarles: admission"))
        catalogue.lift(path)
    assert ("Quarles: admission" in public_titles(catalogue)) == (
        how != "lifted when it is missing"
    )


def test_a_lift_opens_its_own_unit_though_another_has_its_words(catalogue, revise):
    other = "Psychiatric file of Ada Prynne"
    revise(c(FILE), c(other), c("Staff", c("Note on Zenobia Quarles")))
    for title in ("Staff", FILE, other):
        catalogue.restrict(addresses(catalogue)[title])
    catalogue.lift(addresses(catalogue)[other])
    catalogue.lift(addresses(catalogue)["Staff"])
    assert public_titles(catalogue) == {"Papers", other, "Staff"}


@pytest.mark.parametrize(
    "where", ["child", "title of the aid", "package", "file name", "authority"]
)
def test_a_name_that_a_correction_took_away_is_held(catalogue, store, revise, deposit, where):
    old = "Letters of Zenobia Quarles"
    revise(c(old, identifier="1"))
    path = catalogue.correct(addresses(catalogue)[old], "dcterms:title", "Letters of a patient")
    if where == "child":
        revise(c(old, c("To Zenobia Quarles"), identifier="1"))
    elif where == "title of the aid":
        revise(c(old, identifier="1"), title="Papers, with those of Quarles")
    elif where == "package":
        deposit(dossier(1, row={"dc.title": "Quarles, Zenobia"}))
    elif where == "file name":
        deposit(dossier(1, "Zenobia_Quarles.txt"), dossier(1, "b.txt"))
    else:
        catalogue.ingest(saved(store, "p.xml", AUTHORITY.format(name="Quarles, Z.", relations="")))
    assert "quarles" not in public_text(catalogue).lower()
    assert "Letters of a patient" in public_titles(catalogue)
    catalogue.undo_correction(path, "dcterms:title")
    assert groups(catalogue) == {}


def test_a_corrected_title_does_not_return_on_a_file_when_a_second_package_comes(
    catalogue, deposit
):
    deposit(dossier(1, row={"dc.title": "Letters of Zenobia Quarles"}))
    catalogue.correct("BR XXAMVS P.0.0.1", "dcterms:title", "Letters")
    deposit(dossier(1, "b.txt", {"dc.title": "Envelope"}), name="q")
    assert ("Quarles" in public_text(catalogue), public_files(catalogue)) == (
        False,
        ["a.txt", "b.txt"],
    )


def test_a_packages_name_is_looked_at(catalogue, closed, deposit):
    package, _ = deposit(dossier(1), name="Quarles_scans")
    assert ("Quarles" in public_text(catalogue), public_files(catalogue)) == (False, [])
    catalogue.release(package.uuid)
    assert public_files(catalogue) == ["a.txt"]


def test_releasing_a_deposit_does_not_release_the_names_in_it_that_are_closed(
    catalogue, closed, deposit
):
    deposit(SampleFile("Quarles/notes.txt"), SampleFile("Trips/map.txt"), name="laptop")
    said = run(catalogue, "release", "unplaced").stderr
    assert (public_files(catalogue), "Held: " in said) == (["map.txt"], True)
    assert "Quarles" not in public_text(catalogue)


def test_restrict_and_correct_say_where_else_the_name_is_read(catalogue, store, revise):
    saved(store, "p.xml", AUTHORITY.format(name="Quarles, Zenobia", relations=""))
    revise(
        c(FILE),
        c("Ward list", note("Names Zenobia Quarles")),
        c("Rent of Ada Prynne"),
        c("Prynne, Ada"),
        c("A file"),
    )
    found = addresses(catalogue)
    said = run(catalogue, "restrict", found[FILE]).stderr
    assert f'in the unit {found["Ward list"]}: "Names Zenobia Quarles"' in said
    assert ("in the authority p.xml" in said, found["A file"] in said) == (True, False)
    said = run(catalogue, "correct", found["Rent of Ada Prynne"], "dcterms:title", "Rent").stderr
    assert f"Ada Prynne, in the unit {found['Prynne, Ada']}" in said


@pytest.mark.parametrize("first", ["the record", "the mark", "both"])
@pytest.mark.parametrize("by", ["title", "link"])
def test_an_authority_records_mention_of_a_closed_unit_is_closed(catalogue, store, first, by):
    entry = "Dismissal of Walter Quince" if by == "title" else "The Quince affair"
    link = ' x:href="https://archive.example/aid.xml#ref7"' * (by == "link")
    relations = "".join(
        f"<resourceRelation{href}><relationEntry>{text}</relationEntry></resourceRelation>"
        for href, text in ((link, entry), ("", "Deeds"))
    )
    record = AUTHORITY.format(name="Marsh, Olga", relations=relations)
    aid = papers(c("Deeds"), c("Dismissal of Walter Quince", own_id="ref7", internal=True))
    if first != "both":
        catalogue.ingest(
            saved(store, *(("p.xml", record) if first == "the record" else ("a.xml", aid)))
        )
    saved(store, "p.xml", record)
    catalogue.ingest(saved(store, "a.xml", aid).parent)
    text = public_text(catalogue)
    assert ("Quince" in text, 'relatedResources> "Deeds"' in text, groups(catalogue)) == (
        False,
        True,
        {},
    )
    catalogue.ingest(saved(store, "a.xml", aid.replace(' audience="internal"', "")))
    assert f'relatedResources> "{entry}"' in public_text(catalogue)


@pytest.mark.parametrize("when", ["before", "after"])
@pytest.mark.parametrize("closer", ["rights", "a unit's restriction"])
def test_a_copy_is_held_under_any_name(catalogue, deposit, closer, when):
    copy = [dossier(5, "scan.txt", content=b"secret"), dossier(5, "b.txt")]
    if when == "before":
        deposit(*copy, name="q")
    deposit(dossier(4, content=b"secret", rights=[SampleRight()] * (closer == "rights")))
    if closer != "rights":
        catalogue.restrict("BR XXAMVS P.0.0.4")
    deposit(*copy, name="q")
    assert public_files(catalogue) == ["b.txt"]
    catalogue.release(groups(catalogue)["copies"].name)
    catalogue.rebuild()
    assert public_files(catalogue) == ["b.txt", "scan.txt"]


def test_an_empty_file_and_a_blank_page_are_no_copies(catalogue, deposit):
    def files(number):
        return dossier(number, f"{number}.nil", content=b""), dossier(
            number, f"{number}.tif", content=b"blank"
        )

    deposit(*files(1), *files(2))
    catalogue.restrict("BR XXAMVS P.0.0.1")
    assert public_files(catalogue) == ["2.nil"]
    deposit(*(each for number in range(3, 12) for each in files(number)), name="q")
    assert (len(public_files(catalogue)), groups(catalogue)) == (20, {})


def test_a_withdrawn_duplicate_holds_nothing(catalogue, deposit):
    deposit(dossier(4, row={"dc.title": "Wills"}))
    second, _ = deposit(dossier(4, row={"dc.title": "Wills"}), name="q")
    assert run(catalogue, "withdraw", second.uuid).exit_code == 0
    assert (public_files(catalogue), groups(catalogue)) == (["a.txt"], {})
    assert [row["kind"] for row in listing(catalogue, "restrict", "--list")] == ["withdrawn"]
    run(catalogue, "withdraw", second.uuid, "--undo")
    assert public_files(catalogue) == ["a.txt"] * 2
    assert run(catalogue, "withdraw", second.uuid, "--undo").exit_code == 2


def test_withdrawing_an_upload_opens_nothing_that_it_closed(catalogue, store):
    first = papers(c("Deeds", note("Given by Ada Prynne")), c("Wills"))
    source = saved(store, "a.xml", first)
    catalogue.ingest(source)
    hidden = note("Given by Ada Prynne").replace(
        "<scopecontent", '<scopecontent audience="internal"'
    )
    uploads = catalogue.uploads()
    revised = papers(c("Deeds", hidden), c("Wills", internal=True))
    number = uploads.add("b.xml", revised.encode(), replaces=str(source))
    uploads.accept(number, uploads.preview(number).digest())
    uploads.withdraw(number, uploads.preview_withdrawal(number).digest())
    catalogue.ingest(source)
    assert (public_titles(catalogue), "Prynne" in public_text(catalogue)) == (
        {"Papers", "Deeds"},
        False,
    )
    assert set(groups(catalogue)) == {"was-closed", "words"}


def test_a_name_in_a_column_for_staff_is_still_a_secret(catalogue, store, revise):
    saved(
        store, "people.csv", "typeOfEntity,authorizedFormOfName,gossip\nPerson,Ada Prynne,Quarles\n"
    )
    revise(c(FILE))
    catalogue.restrict(addresses(catalogue)[FILE])
    revise(c(FILE), c("Quarles"))
    assert public_titles(catalogue) == {"Papers"}


def test_a_word_of_the_archives_own_name_holds_nothing(catalogue, store, deposit):
    catalogue.ingest(saved(store, "other.xml", papers(c("Maps"), holder="Museum")))
    catalogue.restrict("BR XXAMVS P.0.0.4")
    saved(store, "a.xml", papers(c("Deeds"), identifier="BR XXAMVS P"))
    deposit(dossier(4, "Secret archive of the town.txt"), dossier(5, "b.txt"))
    assert (public_files(catalogue), groups(catalogue)) == (["b.txt"], {})
    assert "Town Archive" in public_titles(catalogue)


def test_a_lift_does_not_vouch_for_a_name_that_came_while_the_unit_was_closed(catalogue, revise):
    revise(c(FILE), c("Deeds", identifier="7"))
    for title in (FILE, "Deeds"):
        catalogue.restrict(addresses(catalogue)[title])
    revise(c(FILE), c("Deeds", note("See also Quarles"), identifier="7"))
    catalogue.lift(addresses(catalogue)["Deeds"])
    assert ("Quarles" in public_text(catalogue), set(groups(catalogue))) == (False, {"words"})
