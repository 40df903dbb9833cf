"""The finder and the dashboard count without reading each file, and get what reading would."""

from collections import Counter

from fondsgraph.graph import Filters
from support.catalogues import store_package


def test_counts_are_those_of_the_rows(catalogue, tmp_path):
    def rows(*files):
        code = "BR XXAMVS P.0.0.{}".format
        return {name: {"dc.identifier": code(n), "dc.title": title} for name, n, title in files}

    def check(expected):
        with catalogue.view() as public, catalogue.view(staff=True) as staff:
            found = public.find(Filters(text="bridge"))
            assert (found.total, {e.file for e in found.results}) == (len(expected), expected)
            formats = {
                e.key: (e.files, e.bytes) for e in catalogue.desk(staff).overview("UTC").formats
            }
            files = list(staff.find_all(Filters()))
        assert formats == {
            name: (count, sum(e.size for e in files if e.format == name))
            for name, count in Counter(e.format for e in files).items()
        }

    alone = [("a.txt", 1, "Bridge"), ("b.jpg", 1, "Mill"), ("c.txt", 1, "Bridge, flooded")]
    shared = [("d.txt", 2, "Bridge at night"), ("e.txt", 2, "Weir")]
    one, _ = store_package(tmp_path / "store", "one", rows(*alone, *shared), "mets")
    other, _ = store_package(tmp_path / "store", "other", rows(("f.jpg", 2, "Old bridge")), "mets")
    catalogue.ingest(tmp_path / "store")
    check({"a.txt", "c.txt", "d.txt", "f.jpg"})
    catalogue.restrict(one.files[2].uuid)
    check({"a.txt", "d.txt", "f.jpg"})
    catalogue.remove(other.uuid)
    check({"a.txt", "d.txt"})
