"""Turns a document into a PDF with Typst. `typeset` runs in a child process.

The document goes in as JSON, which the template never evaluates. The template imports no package,
so Typst fetches nothing, and it can read no file outside `data/`.
"""

import json
import os
import re
import unicodedata
from functools import cache
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple, cast

from ....sources.errors import BadInput

_DATA = Path(__file__).with_name("data")
_TEMPLATE = _DATA / "finding_aid.typ"
_NICENESS = 5

_LINE_END = re.compile("\r\n|[\r\x0b\x0c\x85\u2028\u2029]")
_CONTROL = re.compile("[\x00-\x09\x0e-\x1f\x7f-\x9f]")
#: One unclosed override of direction would reverse the words that follow it, ours too.
_INVISIBLE = re.compile("[\u202a-\u202e\u2066-\u2069\ufeff\ufffe\uffff]")


class Typeset(NamedTuple):
    pdf: bytes
    #: The characters that no font has. They are boxes on the page, but text in the file.
    missing: str


def set_up() -> None:
    """Keeps a child from slowing pages down: it gets one core, and after everybody else."""
    os.environ["RAYON_NUM_THREADS"] = "1"
    os.nice(_NICENESS)


def typeset(document: bytes) -> Typeset:
    """Sets a `Document`, given as JSON."""
    import typst

    text = json.dumps(_printable(json.loads(document)), ensure_ascii=False)
    fonts = _fonts()
    try:
        missing = _missing(text, fonts)
        inputs = {"document": text, "missing": missing}
        pdf = typst.compile(_TEMPLATE, root=_DATA, font_paths=fonts, sys_inputs=inputs)
    except typst.TypstError as error:
        raise BadInput("it could not be typeset: {0}", error.message[:200]) from None
    return Typeset(cast(bytes, pdf), missing)


@cache
def equipment() -> str:
    """A digest of what shapes a PDF besides the catalogue: Typst, the templates and the fonts."""
    fonts = sorted((font.family, font.path or "") for font in _fonts().fonts())
    templates = [path.read_bytes() for path in sorted(_DATA.glob("*.typ"))]
    return sha256(repr((version("typst"), templates, fonts)).encode()).hexdigest()


def named(characters: str, most: int = 3) -> str:
    """The first few characters by number and name, which tell what font to look for."""
    names = (f"U+{ord(each):04X} {unicodedata.name(each, '')}" for each in characters[:most])
    return ", ".join(map(str.strip, names))


def _fonts() -> Any:
    """Typst's own fonts, ours for the scripts that those set badly, and the system's."""
    import typst

    return typst.Fonts(font_paths=[_DATA / "fonts"])


def _missing(text: str, fonts: Any) -> str:
    """Typst draws a box for what it has no font for, and gives no warning, so it is asked first."""
    import typst

    drawn = (c for c in set(text) if not c.isascii() and unicodedata.category(c) != "Cf")
    inputs = {"characters": "".join(sorted(drawn))}
    probe = _DATA / "missing.typ"
    return json.loads(
        typst.query(probe, "<missing>", "value", True, None, _DATA, fonts, sys_inputs=inputs)
    )


def _printable(value: Any) -> Any:
    """Takes the control characters, which would be drawn as boxes, out of every string."""
    if isinstance(value, dict):
        return {name: _printable(each) for name, each in value.items()}
    if isinstance(value, list):
        return list(map(_printable, value))
    if isinstance(value, str) and not value.isprintable():
        return _INVISIBLE.sub("", _CONTROL.sub(" ", _LINE_END.sub("\n", value)))
    return value
