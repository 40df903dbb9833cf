"""Addresses at which the leak test asks for findings and exports."""

from urllib.parse import quote

from fondsgraph.graph.reports.exports import ATOM_FORMS, DESCRIPTION_FORMS


def _paths(catalogue):
    with catalogue.view(staff=True) as view:
        return [quote(unit.unit) for unit in view.tree()]


def _findings(catalogue):
    units = ["", *_paths(catalogue)]
    return [f"/findings?unit={unit}&format={form}" for unit in units for form in ("html", "csv")]


def _exports(catalogue):
    ends = ["", *(f"/{path}" for path in _paths(catalogue))]
    addresses = [f"/export/{form}{end}?all=1" for form in DESCRIPTION_FORMS for end in ends]
    addresses += [f"/export/{form}{end}?all=1&for=atom" for form in ATOM_FORMS for end in ends[:4]]
    return [*addresses, "/export/dibrarq?partial=1&all=1"]


PROBES = {
    "quality.findings": _findings,
    "quality.check": lambda _: ["/check"],
    "exports.export": _exports,
}
