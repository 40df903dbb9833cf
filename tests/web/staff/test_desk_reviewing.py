"""The queue, the panel's reasons, withdrawals, traces and backups, through a test client."""

from contextlib import closing, contextmanager
from importlib import import_module
from pathlib import Path

import pytest

from fondsgraph.graph import Catalogue, Filters
from fondsgraph.graph.staff import writing
from fondsgraph.graph.staff.accounts import Accounts
from fondsgraph.graph.store.database import locked
from fondsgraph.graph.store.turns import PUBLISH_LOCK
from fondsgraph.mappings.model.facts import ACCESS_CONDITIONS, TITLE
from fondsgraph.sample import SampleFile
from fondsgraph.web.staff.desk import queue
from fondsgraph.web.staff.desk.wording import held_excerpt, held_pieces
from support import probes, web
from support.catalogues import store_package
from support.trees import addresses, component, papers, public_titles, saved
from support.web import html, text_of

ONE, TWO = "BR_RJANRIO/Q0/FOT/1", "BR_RJANRIO/Q0/FOT/2"
SECRET = "Medical file of Zenobia Quarles"
READER = ("rui", "correct horse")


@pytest.fixture
def deposit(catalogue, tmp_path):
    """Ingests a package with files of these names."""

    def ingest(name, *files):
        files = [SampleFile(each) if isinstance(each, str) else each for each in files]
        package, _ = store_package(tmp_path / "store", name, files)
        catalogue.ingest(tmp_path / "store")
        return package

    return ingest


@pytest.fixture
def describe(catalogue, tmp_path):
    """Ingests a finding aid, or revises it."""

    def ingest(name, *components, title=""):
        text = papers(*components, title=title or name, identifier=name)
        catalogue.ingest(saved(tmp_path, f"{name}.xml", text))

    return ingest


@pytest.fixture
def admin(catalogue, describe):
    """Of a catalogue in which one unit is restricted."""
    describe("Clinic", component("Patients", component(SECRET), component("Rules", own_id="r")))
    catalogue.restrict(addresses(catalogue)[SECRET], reason="Privacy")
    with web.client(catalogue, staff=True) as client:
        yield client


def form_of(response):
    """The address and fields of the page's last form."""
    form = html(response).xpath("//main//form[@method='post']")[-1]
    return form.action, dict(form.form_values())


def submit(client, address, **fields):
    action, own = form_of(client.get(address))
    return client.post(action, data=own | fields, follow_redirects=True)


def link(response, label):
    return html(response).xpath("//main//a[normalize-space() = $label]/@href", label=label)[0]


def part(response, name):
    return " ".join(html(response).get_element_by_id(name).text_content().split())


def public_files(catalogue):
    with catalogue.view() as view:
        return {row.file for row in view.find_all(Filters())}


def add_reader(catalogue):
    with closing(Accounts(catalogue.folder)) as accounts:
        accounts.add(*READER, "reader")


@contextmanager
def slow_publication(catalogue, monkeypatch):
    with monkeypatch.context() as patch, locked(catalogue.folder, PUBLISH_LOCK, wait=False):
        patch.setattr(writing, "_BROWSER_WAITS_SECONDS", 0)
        yield
    catalogue.close()


@pytest.mark.parametrize(
    ("text", "words", "marked"),
    [
        ("Ana, Anabela and Mariana", "Ana ana", ["Ana"]),
        ("notes/JaneDoe2.txt", "Jane Doe", ["Jane", "Doe"]),
        ("ANA BANANA", "ANA", ["ANA"]),
        ("致王小明的信", "王 小 明", ["王", "小", "明"]),
        ("a.b (c)", "", []),
    ],
)
def test_whole_words_are_marked_and_no_text_is_lost(text, words, marked):
    pieces = held_pieces(text, words)
    assert [piece for piece, is_held in pieces if is_held] == marked
    assert "".join(piece for piece, _ in pieces) == text
    assert text in held_excerpt(f"{'x ' * 200}{text}{' y' * 200}", words, 90) or not words


def test_a_group_shows_its_cause_and_words_and_is_released_in_one_step(catalogue, admin, describe):
    describe("Letters", component("&lt;b&gt;To Zenobia Quarles", component("Enclosure")))
    assert "it says what was closed" in part(admin.get("/staff"), "desk")
    page = admin.get("/staff/queue")
    assert link(page, SECRET) == f"/unit/{addresses(catalogue)[SECRET]}"
    assert html(page).xpath("//mark/text()") == ["Zenobia", "Quarles"]
    assert "<b>To Zenobia" in text_of(page) and not html(page).xpath("//b")
    assert "with them: Unit Enclosure" in text_of(page)
    (group,) = admin.get("/staff/queue?format=json").json["results"]
    assert admin.get(f"/staff/queue/{group['name']}?format=json").json["total"] == 1

    done = submit(admin, "/staff/queue")
    assert part(done, "outcome") == "Released. Now public: 2 units Nothing more was held."
    assert "Enclosure" in public_titles(catalogue)
    assert "Released Held: it says what was closed" in text_of(admin.get("/staff/log"))
    action, fields = form_of(page)
    assert admin.post(action, data=fields).status_code == 409


def test_a_revision_and_a_move_name_the_closed_thing(catalogue, admin, describe, deposit):
    describe("Clinic", component("Patients", component("Rules", own_id="r"), component("Menus")))
    assert f"lost the closed unit “{SECRET}”" in text_of(admin.get("/staff/queue"))
    package = deposit("Laptop", "a.jpg")
    catalogue.place(package.uuid, ONE)
    catalogue.restrict("BR_RJANRIO/Q0")
    catalogue.place(package.uuid, "BR_RJANRIO/Q1")
    page = admin.get("/staff/queue?lang=pt-BR")
    assert "Saiu de" in text_of(page) and "restricted" not in text_of(page)
    assert submit(admin, link(admin.get(f"/package/{package.uuid}?lang=en"), "Release"))
    assert public_files(catalogue) == {"a.jpg"}


@pytest.mark.parametrize("kind", ["unplaced", "conditions"])
def test_a_confirmation_does_not_count_for_as_many_other_things(catalogue, admin, deposit, kind):
    name = "Laptop" if kind == "unplaced" else "BR_RJANRIO_Q0_0_FOT_0001"
    deposit(name, "seen.txt")
    if kind == "conditions":
        catalogue.correct(ONE, ACCESS_CONDITIONS, "Ask the donor")
    action, fields = form_of(admin.get("/staff/queue"))
    deposit(name, "unseen.txt")
    refused = admin.post(action, data=fields)
    assert refused.status_code == 400 and "unseen.txt" in text_of(refused)
    action, again = form_of(refused)
    assert again["confirmed"].split()[:-1] == fields["confirmed"].split()[:-1]
    assert public_files(catalogue) == set()
    assert admin.post(action, data=again).status_code == 303
    assert public_files(catalogue) == {"unseen.txt"}


def test_a_long_group_is_paged_and_its_things_go_alone(catalogue, admin, deposit, monkeypatch):
    monkeypatch.setattr(queue, "GLANCE", 1)
    package = deposit("Laptop", "a.txt", "b.txt", "z/c.txt")
    catalogue.restrict(package.files[0].uuid)
    page = admin.get("/staff/queue")
    assert not html(page).xpath("//main//form")
    last = admin.get(f"{link(page, 'Review the whole group')}?limit=1&page=2")
    assert "z/c.txt" in text_of(last) and "covers every page" in text_of(last)
    done = submit(admin, link(last, "Release alone"))
    assert (done.request.path, public_files(catalogue)) == ("/staff/queue/unplaced", {"c.txt"})
    done = submit(admin, link(admin.get(f"/file/{package.files[1].uuid}"), "Release"))
    assert "1 digital file" in part(done, "outcome") and "The public sees this" in part(
        done, "desk"
    )


def test_a_wording_is_released_for_one_unit_or_everywhere(catalogue, admin, deposit):
    for number, unit in enumerate((ONE, TWO), 1):
        deposit(f"BR_RJANRIO_Q0_0_FOT_000{number}", f"{number}.jpg")
        catalogue.correct(unit, ACCESS_CONDITIONS, "Ask the donor")
    assert "Ask the donor" in part(admin.get("/unit/BR_RJANRIO/Q0"), "desk")
    page = admin.get("/staff/queue")
    assert "Ask the donor" in text_of(page)
    units = admin.get(link(page, "Release only one unit"))
    done = submit(admin, link(units, "Release only this unit"))
    assert public_files(catalogue) == {"1.jpg"}
    assert part(done, "units") == "Units with this wording 1"
    submit(admin, "/staff/queue")
    assert public_files(catalogue) == {"1.jpg", "2.jpg"}


def test_the_outcome_waits_for_publication_and_tells_what_was_held(
    catalogue, admin, deposit, monkeypatch
):
    deposit("Laptop", "a.txt", "Zenobia_Quarles.txt")
    with slow_publication(catalogue, monkeypatch):
        waiting = submit(admin, "/staff/queue")
        assert "being published" in part(waiting, "waiting")
        assert not html(waiting).xpath("//main//form | //*[@id='outcome']")
    told = part(admin.get(waiting.request.full_path), "outcome")
    assert "1 digital file The check before publication then held some of it: Held: it says" in told
    assert public_files(catalogue) == {"a.txt"}
    submit(admin, "/staff/queue")
    assert public_files(catalogue) == {"a.txt", "Zenobia_Quarles.txt"}


def test_a_rejected_description_is_named(catalogue, admin, deposit, tmp_path):
    saved(tmp_path / "store", "broken.xml", papers(component("Smith & Sons")))
    deposit("BR_RJANRIO_Q0_0_FOT_0001", "a.jpg")
    assert "while broken.xml stood rejected" in text_of(admin.get("/staff/queue"))
    assert "Awaits description" in text_of(admin.get(f"/unit/{ONE}"))


def test_an_unmapped_column_is_shown_as_kept_for_staff(admin, deposit):
    file = SampleFile("a.jpg", metadata={"donor_phone": "555-0100"})
    deposit("BR_RJANRIO_Q0_0_FOT_0001", file)
    page = text_of(admin.get("/staff/queue"))
    assert "Nothing waits for review" in page and "Column “donor_phone”" in page
    assert "555-0100 For staff: unmapped" in text_of(admin.get(f"/unit/{ONE}"))


def test_a_held_value_is_previewed_explained_and_released(catalogue, admin):
    reworded = component("Rules for Zenobia Quarles", own_id="r")
    text = papers(
        component("Patients", component(SECRET), reworded), title="Clinic", identifier="Clinic"
    )
    path, uploads = addresses(catalogue)["Rules"], catalogue.uploads()
    number = uploads.add("Clinic.xml", text.encode(), replaces=uploads.replaceable()[0].location)
    preview = admin.get(f"/staff/uploads/{number}")
    assert part(preview, "held-values") == "Held values 1"
    assert html(preview).xpath("//mark/text()") == ["Zenobia", "Quarles"]
    uploads.accept(number, uploads.preview(number).digest())

    add_reader(catalogue)
    with web.client(catalogue) as visitor:
        panel = html(visitor.get(f"/unit/{path}", auth=READER)).get_element_by_id("desk")
        assert panel.xpath(".//mark/text()") == ["Zenobia", "Quarles"]
        assert not panel.xpath(".//*[@class='button']")
        listed = visitor.get("/staff/queue", auth=READER)
        assert "Zenobia" in text_of(listed)
        assert not html(listed).xpath("//main//form | //a[contains(@href, '/release')]")
    done = submit(admin, link(admin.get(f"/unit/{path}"), "Release the held values"))
    assert "1 value" in part(done, "outcome")
    assert "Rules for Zenobia Quarles" in public_titles(catalogue)


def test_a_duplicate_is_withdrawn_alone_and_put_back(catalogue, admin, deposit):
    first = deposit("BR_RJANRIO_Q0_0_FOT_0001", SampleFile("a.jpg", b"same"))
    deposit("BR_RJANRIO_Q0_0_FOT_0002", SampleFile("b.jpg", b"same"))
    (address,) = html(admin.get(f"/unit/{ONE}")).xpath(
        "//*[@class='settle']/a[contains(., 'copy')]/@href"
    )
    done = submit(admin, address, reason="Scanned twice")
    assert done.request.path == f"/file/{first.files[0].uuid}"
    assert "Withdrawn as a duplicate: Scanned twice" in part(done, "desk")
    assert public_files(catalogue) == {"b.jpg"}
    assert "Copy put back" in part(submit(admin, link(done, "Put it back")), "desk")
    assert public_files(catalogue) == {"a.jpg", "b.jpg"}


@pytest.mark.parametrize("form", ["close", "correct"])
def test_taking_a_name_away_says_where_it_remains(catalogue, admin, describe, monkeypatch, form):
    describe("Staff", component("Dismissal of Otto Brandeis"), component("Party for Otto Brandeis"))
    paths = addresses(catalogue)
    address = f"/staff/{form}?target={paths['Dismissal of Otto Brandeis']}"
    with slow_publication(catalogue, monkeypatch):
        waiting = submit(admin, address, reason="Privacy", text="Dismissal")
        assert "once the decision is live" in part(waiting, "desk")
        assert html(waiting).xpath("//*[@data-watch]")
    traces = html(admin.get(waiting.request.full_path)).find_class("traces")[0]
    assert traces.xpath(".//a/@href") == [f"/unit/{paths['Party for Otto Brandeis']}"]
    assert traces.xpath(".//mark/text()") == ["Otto", "Brandeis"]


@pytest.mark.parametrize("is_closed", [False, True])
def test_moving_a_package_shows_its_names_first(catalogue, admin, deposit, is_closed):
    package = deposit("Laptop", "Complaints/Jane/notes.txt")
    if is_closed:
        catalogue.restrict(ONE)
    asked = submit(admin, f"/staff/move?target={package.uuid}", at=ONE, move="")
    assert html(asked).find_class("folders")[0].text_content() == "Complaints/Jane"
    assert ("Complaints/Jane/notes.txt" in text_of(asked)) != is_closed
    assert public_files(catalogue) == set()
    action, fields = form_of(asked)
    assert admin.post(action, data=fields | {"move": ""}).status_code == 303
    assert public_files(catalogue) == (set() if is_closed else {"notes.txt"})


def test_a_unit_keeps_its_page_when_files_are_named_like_its_path(catalogue, admin, deposit):
    path = addresses(catalogue)["Clinic"]
    deposit("Laptop", f"a/{path}", f"b/{path}")
    assert "The public sees this" in part(admin.get(f"/unit/{path}"), "desk")


def test_staff_are_told_when_all_waits(catalogue, deposit):
    deposit("Laptop", "a.txt")
    with web.client(catalogue, staff=True) as admin:
        assert link(admin.get("/"), "Review the queue") == "/staff/queue"
        assert "queue" not in admin.get("/?audience=public").text
        catalogue.release("unplaced")
        assert "empty site" not in admin.get("/").text


def test_a_backup_is_for_staff_until_an_admin_restores_it(catalogue, admin, tmp_path):
    add_reader(catalogue)
    catalogue.correct(addresses(catalogue)["Rules"], TITLE, "House rules")
    catalogue.backup(tmp_path / "backup")
    with (
        Catalogue(tmp_path / "backup") as backup,
        web.client(backup) as visitor,
        web.client(backup, staff=True) as own,
    ):
        for address in ("/", "/staff/queue", "/search?q=rules", "/unit/nothing"):
            assert "An administrator can" in part(visitor.get(address, auth=READER), "backup")
        assert "backup" not in visitor.get("/").text
        form = own.get(link(own.get(f"/unit/{addresses(backup)['Clinic']}"), "Restore this backup"))
        assert "less than a day ago" in text_of(form) and "restore --from" in text_of(form)
        assert submit(own, "/staff/restore").status_code == 400
        confirmed = backup.backup_made()
        assert public_titles(backup) == set()
        assert "catalogue in use" in text_of(submit(own, "/staff/restore", confirmed=confirmed))
        assert public_titles(backup) == {"Clinic", "Patients", "House rules"}
        assert "Backup restored made on" in text_of(own.get("/staff/log"))


def test_no_route_of_a_backup_breaks(sample_catalogue, tmp_path):
    sample_catalogue.backup(tmp_path / "backup")
    modules = sorted(Path(probes.__file__).parent.glob("[!_]*.py"))
    every = (import_module(f"support.probes.{path.stem}").PROBES for path in modules)
    asked = [e for some in every for probe in some.values() for e in probe(sample_catalogue)[:2]]
    with Catalogue(tmp_path / "backup") as backup, web.client(backup) as visitor:
        statuses = {visitor.get(each, buffered=True).status_code for each in asked}
        assert {each for each in statuses if each >= 500} == {503}
        assert visitor.get("/").status_code == 200
