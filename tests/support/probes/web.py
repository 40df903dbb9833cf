"""Addresses at which the leak test asks for pages and bytes, of open and closed things alike."""

from urllib.parse import quote, urlencode

from fondsgraph.graph import Filters
from fondsgraph.sample import CLOSED_WORDS

#: Common ones, so that a match would bring the secret words around it into the answer.
_WORDS = "de+a+o+texto"


def _units(catalogue):
    with catalogue.view(staff=True) as view:
        return list(view.tree())


def _rows(catalogue):
    with catalogue.view(staff=True) as view:
        return list(view.find_all(Filters()))


def _packages(catalogue):
    return sorted({row.package_uuid for row in _rows(catalogue)})


def _files(catalogue):
    """Every closed file, and of each package an open original and an open file of another use."""
    with catalogue.view(staff=True) as view:
        others = [(p, f) for p in _packages(catalogue) for f in view.package(p).other_files]
    files = [((row.package_uuid, True), row.file_uuid, row.closed) for row in _rows(catalogue)]
    files += [((package, False), file.uuid, file.closed) for package, file in others]
    return list({uuid if closed else group: uuid for group, uuid, closed in files}.values())


def _closed_files(catalogue):
    return [text for row in _rows(catalogue) if row.closed for text in (row.file, row.file_uuid)]


def _identifiers(catalogue):
    codes = [unit.identifier or unit.unit for unit in _units(catalogue) if unit.closed]
    return [*codes, *_packages(catalogue), *_closed_files(catalogue)]


def _both(addresses):
    return [a + form for a in addresses for form in ("", f"{'&' if '?' in a else '?'}format=json")]


def _unit_addresses(pattern):
    return lambda catalogue: [pattern.format(quote(unit.unit)) for unit in _units(catalogue)]


def _of_units(pattern):
    return lambda catalogue: _both(_unit_addresses(pattern)(catalogue))


def _of_images(ending):
    return lambda catalogue: [f"/iiif/3/{uuid}{ending}" for uuid in _files(catalogue)]


def _of_files(ending):
    return lambda catalogue: [f"/file/{uuid}{ending}" for uuid in _files(catalogue)]


def _finds(catalogue):
    asked = [{"limit": 1000}, *({"package": uuid} for uuid in _packages(catalogue))]
    asked += [{"package": text} for text in _closed_files(catalogue)]
    asked += [{unit.level: unit.code} for unit in _units(catalogue) if unit.closed]
    asked += [{"unit": unit.unit} for unit in _units(catalogue) if unit.children or unit.closed]
    asked += [{"text": word} for word in CLOSED_WORDS]
    return ["/find?format=csv", *_both(f"/find?{urlencode(each)}" for each in asked)]


def _searches(catalogue):
    asked = [{"q": words} for words in (*CLOSED_WORDS, "sindicância", *_identifiers(catalogue))]
    asked += [{"level": level} for level in ("fonds", "series", "dossier", "digital-object")]
    asked += [{"from_year": 1, "limit": 1000}]
    addresses = [f"/search?{urlencode(each)}" for each in asked]
    return [*_both(addresses), "/search?from_year=1&format=csv"]


def _lists(catalogue):
    items = [f"unit/{unit.unit}" for unit in _units(catalogue)]
    items += [f"file/{uuid}" for uuid in _files(catalogue)]
    lists = (urlencode({"item": items[at : at + 50]}, True) for at in range(0, len(items), 50))
    return [f"/list?{each}&format={form}" for each in lists for form in ("html", "csv", "ris")]


PROBES = {
    "static": lambda _: ["/static/site.css"],
    "home.home": lambda _: _both(["/", "/?filter=o"]),
    "home.health": lambda _: ["/healthz"],
    "metrics.metrics": lambda _: ["/metrics"],
    "home.logo": lambda _: ["/logo"],
    "login.login": lambda _: ["/login"],
    "login.logout": lambda _: ["/logout"],
    "tree.branch": _of_units("/tree?unit={}"),
    "things.unit": _of_units("/unit/{}"),
    "reading_list.show": _lists,
    "reading_list.change": lambda _: ["/list"],
    "things.package": lambda catalogue: _both(f"/package/{p}" for p in _packages(catalogue)),
    "things.file": lambda catalogue: _both(_of_files("")(catalogue)),
    "things.resolve": lambda catalogue: [
        f"/resolve?id={quote(text)}" for text in _identifiers(catalogue)
    ],
    "things.ark": lambda _: ["/ark:/99999/fk4r7", "/ark:99999/fk4r7"],
    "finder.find": _finds,
    "search.search": _searches,
    "media.preview": _of_files("/preview?size=thumbnail"),
    "media.pages": _of_files("/pages"),
    "texts.text": _of_files("/text"),
    "iiif_images.base": _of_images(""),
    "iiif_images.information": _of_images("/info.json"),
    "iiif_images.image": _of_images("/full/20,/0/default.jpg"),
    "iiif_manifests.manifest": _unit_addresses("/iiif/manifest/{}"),
    "iiif_manifests.collection": _unit_addresses("/iiif/collection/{}"),
    "iiif_annotations.annotations": lambda catalogue: [
        f"/iiif/annotations/{uuid}/1" for uuid in _files(catalogue)
    ],
    "iiif_search.version_1": _unit_addresses(f"/iiif/search/1/{{}}?q={_WORDS}"),
    "iiif_search.version_2": _unit_addresses(f"/iiif/search/2/{{}}?q={_WORDS}"),
    "originals.download": _of_files("/download"),
    "downloads.package": lambda catalogue: [f"/package/{p}/download" for p in _packages(catalogue)],
    "downloads.unit": _of_units("/download/unit/{}"),
}
