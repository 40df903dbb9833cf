"""What a sheet calls closed is closed, however its column is headed."""

import pytest

from fondsgraph.mappings.model.facts import ACCESS_CONDITIONS, FactMaker
from fondsgraph.mappings.model.records import DescriptionRecord, PackageRecord, Value
from fondsgraph.mappings.readers.atom.columns import heads_status
from fondsgraph.mappings.readers.common.sheets import Row
from fondsgraph.mappings.readers.tables.closing_columns import closing_answers, is_marked_closed
from fondsgraph.mappings.rules.mapping import Mapping
from support.access import public_files, public_text
from support.catalogues import store_package
from support.trees import saved

MAPPING = Mapping()
TABLE = DescriptionRecord("table", "")


@pytest.mark.parametrize(
    ("record", "field", "is_public"),
    [
        (TABLE, "column:Access (open/restricted)", True),
        (TABLE, "column:Acesso (público ou restrito)", True),
        (TABLE, "column:Restrictions (yes/no)", True),
        (TABLE, "column:Access level", True),
        (TABLE, "column:Access (staff only)", False),
        (TABLE, "column:Restrições (uso interno/sigiloso)", False),
        (TABLE, "column:Access [open, closed]", False),
        (TABLE, "column:Access: open or not", False),
        (DescriptionRecord("atom", ""), "atom:Access", False),
        (PackageRecord("", ""), "column:access_open_restricted", False),
    ],
)
def test_a_column_of_access_holds_conditions_whoever_may_read_it(record, field, is_public):
    (fact,) = FactMaker.of(record, MAPPING).facts([Value(field, "restricted")])
    assert (fact.property, fact.closed) == (ACCESS_CONDITIONS, not is_public)


@pytest.mark.parametrize("heading", ["Access points", "Accession", "Access copy", "Obs (staff)"])
def test_other_columns_hold_none(heading):
    assert FactMaker.of(TABLE, MAPPING).property_of(f"column:{heading}") != ACCESS_CONDITIONS


@pytest.mark.parametrize(
    ("heading", "closing", "harmless"),
    [
        ("Restricted Y/N", "Y", "N"),
        ("Restricted? [yes/no]", "Yes - until 2050", "no"),
        ("Closed", "closed until 2050", "1/5/1950"),
        ("Public?", "staff only", "no restrictions"),
        ("Public/Private", "Private", "Public"),
        ("Status (open/restricted)", "Restricted", "yes"),
        ("Situação", "Sigiloso", "digitalizado"),
    ],
)
def test_an_answer_closes_its_row(heading, closing, harmless):
    answers = closing_answers(Row(1, (heading,)))
    assert is_marked_closed(Row(2, (closing,)), answers)
    assert not is_marked_closed(Row(2, (harmless,)), answers)


def test_a_status_may_list_its_answers():
    assert heads_status("Publication status (draft/published)")


@pytest.mark.parametrize("heading", ["Access (open/restricted)", "Access (internal)"])
@pytest.mark.parametrize("is_plain", [False, True])
def test_restricted_files_wait_and_notes_are_for_staff(catalogue, tmp_path, heading, is_plain):
    names = [f"BR_XXAMVS_F_0_S_000{number}.txt" for number in (1, 2)]
    folder, first, keys = tmp_path / "in", "Code", [name[:-4] for name in names]
    if is_plain:
        first, keys = "File", [saved(folder, name, name).name for name in names]
    else:
        store_package(folder, "Scans", {name: {} for name in names})
    rows = f"{keys[0]},Deeds,open,ring kumquat\n{keys[1]},Wills,restricted,\n"
    saved(folder, "list.csv", f"{first},Title,{heading},Notes\n{rows}")
    catalogue.ingest(folder, files=is_plain)
    assert public_files(catalogue) == names[:1]
    assert "Deeds" in public_text(catalogue) and "kumquat" not in public_text(catalogue)
    assert "Notes" in " ".join(group.cause for group in catalogue.queue())
