"""Harvesting over OAI-PMH: what is asked, and what comes of replies that go wrong."""

import logging

import pytest

from fondsgraph.graph import Catalogue
from fondsgraph.graph.build.ingest import finding_aids
from fondsgraph.graph.worker.jobs import REFRESH, Order, Refresh, run_job
from fondsgraph.sources.errors import BadInput, Unavailable
from fondsgraph.sources.services import http_client, oai_endpoint
from fondsgraph.sources.services.access import ServiceAccess, origin_of
from fondsgraph.sources.services.oai_endpoint import OaiEndpoint
from support.access import dossier, groups, public_files, public_text
from support.catalogues import run, store_package
from support.oai.endpoints import (  # noqa: F401 (fixtures)
    ERROR_PAGE,
    OAI_KEY,
    ArchivesSpace,
    Unit,
    archivesspace_endpoint,
    atom_endpoint,
    either_endpoint,
    impatient,
    refusal,
    reply,
    save_key,
)
from support.services import CUT, DROP, Answer
from support.web import serving

TITLES = ["Mill papers", "Parish books", "School rolls"]


def three_fonds(endpoint):
    endpoint.units = [Unit(title, f"MS {n}") for n, title in enumerate(TITLES, 1)]
    return endpoint.units


def titles(catalogue):
    with catalogue.view() as view:
        return sorted(each.title for each in view.tree() if each.title)


def generation(catalogue):
    with catalogue.view() as view:
        return view.generation


def reasons(report, status="rejected"):
    return [row.reason for row in report.rows if row.status == status]


def headers_of(endpoint):
    return list(OaiEndpoint(endpoint.address, ServiceAccess()).headers())


def test_a_harvest_follows_edits_that_move_no_datestamp_and_derives_nothing_else(
    catalogue, endpoint
):
    mill, *_ = three_fonds(endpoint)
    mill.notes = "<scopecontent><p><emph>Flour</emph> <emph>sacks</emph>&nbsp;x</p></scopecontent>"
    assert catalogue.ingest(endpoint.address).totals == {"added": 3}
    assert titles(catalogue) == TITLES
    assert "Flour sacks" in public_text(catalogue)
    before = generation(catalogue)
    assert catalogue.ingest().totals == {"unchanged": 3}
    assert generation(catalogue) == before
    mill.children.append(Unit("Accounts"))
    assert catalogue.ingest().totals == {"updated": 1, "unchanged": 2}
    assert titles(catalogue) == ["Accounts", *TITLES]


def test_a_refresh_removes_what_is_deleted_or_only_unlisted(catalogue, endpoint):
    mill, parish, _ = three_fonds(endpoint)
    catalogue.ingest(endpoint.address)
    mill.deleted, parish.published = True, False
    run_job(Order(str(catalogue.folder), catalogue.settings, Refresh(60), REFRESH))
    assert titles(catalogue) == ["School rolls"]


def test_a_draft_that_is_listed_and_then_denied_is_unpublished(catalogue, atom):
    mill, parish, _ = three_fonds(atom)
    atom.lists_drafts, parish.published = True, False
    assert catalogue.ingest(atom.address).totals == {"added": 2}
    mill.published = False
    assert reasons(catalogue.ingest(), "removed") == ["it is no longer published there"]
    assert titles(catalogue) == ["School rolls"]


def test_a_record_that_a_shifting_page_skips_is_still_read(catalogue, atom):
    *_, school = three_fonds(atom)
    catalogue.ingest(atom.address)
    school.title = "School registers"
    atom.fail("resumptionToken", reply("<ListIdentifiers></ListIdentifiers>"))
    assert catalogue.ingest().totals == {"updated": 1, "unchanged": 2}


def test_a_set_is_harvested_alone_from_a_pasted_request(catalogue, aspace):
    mill, parish, _ = three_fonds(aspace)
    mill.set = parish.set = "old papers"
    catalogue.ingest(f"{aspace.address}/?verb=ListRecords&metadataPrefix=oai_dc&set=old+papers")
    assert titles(catalogue) == TITLES[:2]
    parish.set = ""
    assert catalogue.ingest().totals == {"unchanged": 1, "removed": 1}
    mill.set = "renamed"
    assert "still served" in reasons(catalogue.ingest())[0]
    assert titles(catalogue) == TITLES[:1]
    catalogue.remove(f"{aspace.address}?set=old papers")
    assert catalogue.ingest().rows == []


def test_an_empty_list_is_believed_when_the_records_are_denied_too(catalogue, atom):
    assert catalogue.ingest(atom.address).rows == []
    atom.units = [Unit("Mill papers", "MS 1")]
    assert catalogue.ingest().totals == {"added": 1}
    atom.units[0].published = False
    assert catalogue.ingest().totals == {"removed": 1}
    assert catalogue.remove(atom.address) == []
    atom.requests.clear()
    catalogue.ingest()
    assert atom.requests == []


def test_no_fault_removes_anything(catalogue, aspace):
    *_, school = three_fonds(aspace)
    catalogue.ingest(aspace.address)
    school.published = False
    faults = [("", DROP), ("", ERROR_PAGE), ("", Answer(503)), ("ListIdentifiers", ERROR_PAGE)]
    faults += [("resumptionToken", CUT), ("resumptionToken", refusal("noRecordsMatch"))]
    for pattern, fault in faults:
        aspace.fail(pattern, fault, times=99)
        assert catalogue.ingest().totals == {"rejected": 1, "unchanged": 3}
        assert titles(catalogue) == TITLES
        aspace.recover()
    assert catalogue.ingest().totals == {"unchanged": 2, "removed": 1}
    assert catalogue.status().rejected == []


HEADER = "<header><identifier>oai:x:1</identifier></header>"


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (ERROR_PAGE, "other than a whole"),
        (Answer(200, ""), "other than a whole"),
        (reply(""), "other than a whole"),
        (Answer(200, reply(f"<ListIdentifiers>{HEADER}").body[:-11]), "other than a whole"),
        (reply("<ListIdentifiers><header/></ListIdentifiers>"), "no identifier"),
        (refusal("badResumptionToken"), "BadResumptionToken"),
        (refusal("cannotDisseminateFormat"), "cannot give oai_ead"),
        (
            reply(
                f'<ListIdentifiers>{HEADER}<resumptionToken completeListSize="3">\n'
                "</resumptionToken></ListIdentifiers>"
            ),
            "listed 2 of its 3",
        ),
    ],
)
def test_a_list_that_does_not_end_properly_says_why(aspace, answer, cause):
    three_fonds(aspace)
    aspace.fail("resumptionToken", answer)
    with pytest.raises(Unavailable, match=cause):
        headers_of(aspace)


def test_a_list_that_goes_round_or_never_ends_is_given_up(aspace, monkeypatch):
    three_fonds(aspace)
    with monkeypatch.context() as patched, pytest.raises(BadInput, match="limit of 2 records"):
        patched.setattr(oai_endpoint, "MAX_RECORDS", 2)
        headers_of(aspace)
    aspace.token = lambda state: ArchivesSpace.token(aspace, state | {"cursor": 0})
    with pytest.raises(Unavailable, match="circle"):
        headers_of(aspace)


def test_retry_after_is_obeyed(aspace, monkeypatch):
    three_fonds(aspace)
    pauses = []
    monkeypatch.setattr(http_client.time, "sleep", pauses.append)
    aspace.fail("resumptionToken", Answer(503, "", {"Retry-After": 7}), times=2)
    assert len(headers_of(aspace)) == 3
    assert list(filter(None, pauses)) == [7, 7]


def test_one_bad_record_keeps_its_last_version_and_spoils_no_other(catalogue, aspace, monkeypatch):
    monkeypatch.setattr(finding_aids, "MAX_EAD_BYTES", 1 << 20)
    mill, parish, _ = three_fonds(aspace)
    catalogue.ingest(aspace.address)
    for notes, cause in {
        "<odd><p>Flour & <b>sacks</p></odd>": "not well-formed",
        "ASPACE EXPORT ERROR : TRACE: [/opt/archivesspace/backend]": "failed to export",
        f"<odd><p>{'long ' * 250_000}</p></odd>": "over the limit of 1 MiB",
    }.items():
        mill.notes, parish.title = notes, f"{parish.title} I"
        report = catalogue.ingest()
        assert report.totals == {"rejected": 1, "updated": 1, "unchanged": 1}
        assert cause in reasons(report)[0]
        assert titles(catalogue) == [mill.title, parish.title, "School rolls"]


def test_an_endpoint_that_goes_down_midway_is_left_alone(catalogue, atom):
    atom.units = [Unit(f"Fonds {n}", f"MS {n}") for n in range(12)]
    atom.fail("verb=Identify", None, *[Answer(502)] * 99)
    atom.fail("GetRecord", Answer(502), times=99)
    assert catalogue.ingest(atom.address).totals == {"rejected": 12}
    assert len({each.target for each in atom.asked("GetRecord")}) <= 2


def test_packages_wait_while_the_harvest_fails_and_are_closed_by_it(catalogue, atom, tmp_path):
    files = [Unit("Letters", "1"), Unit("Wills", "2")]
    atom.units = [Unit("Parish", "BR XXAMVS P", files)]
    (store := tmp_path / "store").mkdir()
    catalogue.ingest(atom.address, store)
    store_package(store, "new", [dossier(1, "letter.txt"), dossier(2, "will.txt")])
    files[1].published = False
    atom.fail("", DROP, times=99)
    catalogue.ingest()
    assert public_files(catalogue) == []
    assert groups(catalogue)["unread"].cause == atom.address
    atom.recover()
    atom.fail("GetRecord", refusal("cannotDisseminateFormat"))
    assert "cache:xml-representations" in reasons(catalogue.ingest())[0]
    assert public_files(catalogue) == []
    catalogue.ingest()
    assert public_files(catalogue) == ["letter.txt"]


def test_a_finding_aid_is_read_before_any_package_is_published(
    catalogue, atom, tmp_path, monkeypatch
):
    monkeypatch.setattr("fondsgraph.graph.build.ingest.run._FIRST_BATCH_WEIGHT", 1)
    sealed = "<accessrestrict><p>Sealed until 2090.</p></accessrestrict>"
    atom.units = [Unit("Parish", "BR XXAMVS P", notes=sealed)]
    store_package(tmp_path / "store", "wills", [dossier(1, "will.txt")])
    seen = []
    catalogue.ingest(
        tmp_path / "store", atom.address, progress=lambda *_: seen.append(len(atom.asked("GetRec")))
    )
    assert seen == [1, 1]
    assert public_files(catalogue) == []


def test_the_key_goes_to_its_own_endpoint_and_nowhere_else(catalogue, atom, aspace, caplog):
    caplog.set_level(logging.DEBUG, "fondsgraph")
    caplog.set_level(logging.DEBUG, "httpx")
    three_fonds(atom)
    atom.key = OAI_KEY
    refused = run(catalogue, "ingest", atom.address)
    assert (refused.exit_code, "oai_key" in refused.output) == (2, True)
    save_key(catalogue, atom)
    atom.fail("GetRecord", Answer(302, "", {"Location": f"{aspace.url}/?verb=Identify"}))
    atom.fail("GetRecord", reply(f'<error code="badArgument">Bad key {OAI_KEY}</error>'))
    atom.fail(
        "ListIdentifiers",
        Answer(302, "", {"Location": "/;oai?verb=ListIdentifiers&metadataPrefix=oai_ead"}),
    )
    output = run(catalogue, "ingest", atom.address, aspace.address).output
    assert "1 added, 2 rejected" in output
    assert {each.oai_key for each in aspace.requests} == {""}
    assert OAI_KEY not in output + caplog.text
    holding = [
        each.name
        for each in catalogue.folder.rglob("*")
        if each.is_file() and OAI_KEY.encode() in each.read_bytes()
    ]
    assert holding == ["credentials.toml"]


def test_an_address_keeps_its_set_and_takes_no_key():
    assert origin_of("HTTPS://Atom.example/;oai?verb=Identify") == "https://atom.example/;oai"
    assert origin_of("https://a.example/oai/?set=oai:a/b") == "https://a.example/oai?set=oai:a%2Fb"
    with pytest.raises(BadInput) as refused:
        origin_of(f"https://a.example/oai?set=x&key={OAI_KEY}")
    assert OAI_KEY not in str(refused.value)


@pytest.mark.slow
def test_another_fondsgraph_is_mirrored_as_its_public_sees_it(own_sample, tmp_path):
    def described(catalogue):
        with catalogue.view() as view:
            return {e.unit: (e.title, e.level, e.identifier) for e in view.tree()}

    with serving(own_sample, staff=True) as address, Catalogue(tmp_path / "mirror") as mirror:
        assert mirror.ingest(f"{address}/oai").totals.keys() == {"added"}
        whole = described(own_sample)
        assert described(mirror) == whole
        before = generation(mirror)
        assert mirror.ingest().totals.keys() == {"unchanged"}
        assert generation(mirror) == before
        closed = ["BR_XXAMVS/FL2", next(e for e in whole if e.startswith("BR_XXAMVS/HV/"))]
        for each in closed:
            own_sample.restrict(each)
        assert mirror.ingest().totals["removed"] == 1
        assert described(mirror) == described(own_sample) != whole
        for each in closed:
            own_sample.lift(each)
        mirror.ingest()
        assert described(mirror) == whole
        assert groups(mirror) == {}
