"""Addresses at which the leak test asks for whole finding aids, and how it reads a PDF."""

import re
from contextlib import closing
from urllib.parse import quote

import pypdfium2


def pages_of(pdf):
    """The text of each page, on one line."""
    with closing(pypdfium2.PdfDocument(pdf)) as document:
        return [" ".join(page.get_textpage().get_text_range().split()) for page in document]


def bookmarks_of(pdf):
    """Each bookmark's level, title and page number."""
    with closing(pypdfium2.PdfDocument(pdf)) as document:
        marks = document.get_toc()
        return [(each.level, each.get_title(), each.get_dest().get_index() + 1) for each in marks]


def said_by(pdf):
    """A PDF's text, bookmarks, properties and links; the text again with broken words joined."""
    with closing(pypdfium2.PdfDocument(pdf)) as document:
        properties = document.get_metadata_dict().values()
    text = " ".join(pages_of(pdf))
    titles = (title for _, title, _ in bookmarks_of(pdf))
    links = (each.decode() for each in re.findall(rb"/URI ?\((.*?)\)", pdf))
    return "\n".join((text, text.replace(" ", ""), *titles, *properties, *links))


def _finding_aids(catalogue):
    """Every unit as a page. A PDF takes longer, so only each whole tree and each closed unit."""
    with catalogue.view(staff=True) as view:
        units = list(view.tree())
    printed = (each for each in units if each.closed or "/" not in each.unit)
    return [
        *(f"/print/{quote(each.unit)}" for each in units),
        *(f"/print/{quote(each.unit)}?format=pdf&all=1" for each in printed),
    ]


PROBES = {"exports.finding_aid": _finding_aids}
