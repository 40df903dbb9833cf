"""While two exports of one finding aid both stay, the newer one's values win."""

import os

import pytest

from support.catalogues import quads
from support.trees import component, descriptions, papers, saved


def export(folder, name, title, level, made, time):
    unit = component(title, own_id="aspace_1f").replace("<c ", f'<c level="{level}" ')
    header = f"<profiledesc><creation>On <date>{made}</date></creation></profiledesc></eadheader>"
    path = saved(folder, name, papers(unit).replace("</eadheader>", header))
    os.utime(path, (time, time))
    return path


def stated(catalogue):
    return [(unit.title, unit.level) for unit, *_ in descriptions(catalogue)][1:]


@pytest.mark.parametrize("is_old_first", [False, True])
@pytest.mark.parametrize(
    ("old", "new"),
    [
        (("2025-03-01 16:09:19 +0000", 2e9), ("2025-03-01 12:30:00 -0400", 1e9)),
        (("2025-03-01", 1e9), ("2025-03-01", 2e9)),
        (("", 1e9), ("", 2e9)),
    ],
)
def test_the_newer_wins_whichever_comes_first(catalogue, tmp_path, old, new, is_old_first):
    older = export(tmp_path / "in", "a.xml", "Deeds", "item", *old)
    newer = export(tmp_path / "in", "b.xml", "Deeds and wills", "series", *new)
    for path in (older, newer) if is_old_first else (newer, older):
        catalogue.ingest(path)
    assert stated(catalogue) == [("Deeds and wills", "series")]


def test_touching_the_older_changes_nothing_but_revising_it_does(catalogue, tmp_path):
    export(tmp_path / "in", "a.xml", "Deeds and wills", "series", "", 2e9)
    older = export(tmp_path / "in", "b.xml", "Deeds", "item", "", 1e9)
    catalogue.ingest(older.parent)
    published = quads(catalogue)
    os.utime(older, (2.1e9, 2.1e9))
    catalogue.ingest()
    catalogue.rebuild()
    assert quads(catalogue) == published
    export(older.parent, "b.xml", "Deeds and maps", "subseries", "", 2.1e9)
    catalogue.ingest()
    assert stated(catalogue) == [("Deeds and maps", "subseries")]
