"""Finds English on a Portuguese page: any word of the English manual that no translation uses."""

import re
from functools import cache

import lxml.html
from babel.messages.pofile import read_po

from fondsgraph.web.http.translation import FOLDER
from support.environment import REPOSITORY

#: Leaves out what is part of a path, a file's name, a code or a term such as `dcterms:title`.
_WORD = re.compile(r"(?<![\w/.:<&@-])[^\W\d_]{2,}(?![\w/>@-]|[.:]\w)")
_NOT_PROSE = re.compile(r"%\(\w+\)s|`[^`]*`|\]\([^)]*\)")
_BILINGUAL_TABLE = re.compile(r"^\| English \| Portuguese \|\n(\|.*\n)+", re.MULTILINE)
_IN_PORTUGUESE = ("mesa.md", "primeiros-passos.md")
_READ = "//text() | //@title | //@aria-label | //@placeholder | //@alt | //@data-too-large"
_NOT_READ = "//script | //code | //*[@lang='en']"


def _words(text):
    return {word.lower() for word in _WORD.findall(_NOT_PROSE.sub(" ", text))}


@cache
def _english():
    english, portuguese = set(), set()
    for path in (REPOSITORY / "docs").glob("*.md"):
        if path.name not in _IN_PORTUGUESE:
            english |= _words(_BILINGUAL_TABLE.sub("", path.read_text("utf-8")))
    for path in (FOLDER / "pt_BR").glob("*.po"):
        with path.open("rb") as stream:
            for message in read_po(stream):
                english |= _words(str(message.id))
                if message.id and message.string != message.id:
                    portuguese |= _words(str(message.string))
    return english - portuguese


def english_in(page, allowed="$^"):
    """Each text of a page that has English words outside the pattern `allowed`, with those."""
    tree = lxml.html.fromstring(page)
    for element in tree.xpath(_NOT_READ):
        element.drop_tree()
    texts = (" ".join(text.split()) for text in tree.xpath(_READ))
    found = {text: _words(re.sub(allowed, " ", text)) & _english() for text in texts}
    return {text: words for text, words in found.items() if words}
