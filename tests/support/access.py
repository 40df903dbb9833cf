"""Shorthand for the tests of what is public."""

from fondsgraph.graph import Filters
from fondsgraph.sample import SampleFile
from support.catalogues import quads


def public_files(catalogue):
    with catalogue.view() as view:
        return sorted(row.file for row in view.find_all(Filters()))


def public_text(catalogue):
    """The whole public graph, and every public description."""
    with catalogue.view() as view:
        units = repr([view.unit(each.unit) for each in view.tree()])
    return units + "\n".join(quad for quad in quads(catalogue) if not quad.endswith(":closed>"))


def dossier(number, name="a.txt", row=None, **more):
    row = {"dc.identifier": f"BR XXAMVS P.0.0.{number}", **(row or {})}
    return SampleFile(name, metadata=row, **more)


def groups(catalogue):
    """The groups of the queue that a release would end, by kind."""
    return {each.kind: each for each in catalogue.queue() if each.can_release}
