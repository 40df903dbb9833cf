"""The sitemap: the address of every open unit, behind an index once they are many."""

from lxml import etree
from lxml.builder import ElementMaker

from ...sources.errors import NotFound
from ..reading.reader import Reader
from ..store.database import AMONG, listed

#: The protocol allows 50,000, which would take too long to send.
ADDRESSES_A_PAGE = 10_000

_NAMESPACE = "http://www.sitemaps.org/schemas/sitemap/0.9"
_E = ElementMaker(namespace=_NAMESPACE, nsmap={None: _NAMESPACE})
# Without the plus, SQLite walks the index of all changes.
_CHANGED = f"""
    SELECT id, changed FROM history WHERE kind = 'unit' AND id {AMONG} AND +changed NOTNULL"""
_PATHS = "SELECT path FROM units WHERE path > ? ORDER BY path LIMIT ? OFFSET ?"


def sitemap_xml(reader: Reader, units: int, page: int | None) -> bytes:
    """One page of the sitemap of `units` units; without `page`, the index or the only page."""
    numbers = range(1, max(-(-units // ADDRESSES_A_PAGE), 1) + 1)
    if page is None and len(numbers) > 1:
        address = f"{reader.mapping.vocabulary.base_url}/sitemap.xml?page="
        root = _E.sitemapindex(*(_E.sitemap(_E.loc(f"{address}{number}")) for number in numbers))
    elif (page or 1) in numbers:
        root = _addresses(reader, page or 1)
    else:
        raise NotFound("the sitemap has no page {0}", page)
    return etree.tostring(root, encoding="UTF-8", xml_declaration=True)


def _addresses(reader: Reader, page: int) -> etree.Element:
    vocabulary = reader.mapping.vocabulary
    paths = _paths(reader, (page - 1) * ADDRESSES_A_PAGE)
    changed = dict(reader.index.execute(_CHANGED, (listed(paths),)))
    root = _E.urlset(*([_E.url(_E.loc(f"{vocabulary.base_url}/"))] if page == 1 else []))
    for path in paths:
        modified = [_E.lastmod(changed[path])] if path in changed else []
        root.append(_E.url(_E.loc(vocabulary.iri("unit", path)), *modified))
    return root


def _paths(reader: Reader, offset: int) -> list[str]:
    """Goes on from where an earlier page ended, or a crawl would skip ever more rows."""
    ends = reader.remembered("sitemap", lambda: {0: ""})
    done = max(each for each in list(ends) if each <= offset)
    paths = [path for (path,) in reader.rows(_PATHS, ends[done], ADDRESSES_A_PAGE, offset - done)]
    if paths:
        ends[offset + len(paths)] = paths[-1]
    return paths
