"""The terms in a search document's `marks`, which nobody types and filters ask for."""

#: What a document stands for. A file's text has a first section, and may have further ones.
UNIT, FILE, TEXT, SECTION, HEADING = "unit", "file", "text", "section", "heading"
#: Of a section whose words the first does not sum up, and of a heading that has several names.
LATE, MANY_NAMES = "late", "many-names"
#: Of about one hit in so many, to estimate where a late page begins.
SAMPLE, ONE_SAMPLE_IN = "sample", 64


def audience(bit: int) -> str:
    return f"for:{bit}"


def owner(name: object) -> str:
    """What documents are deleted by: a unit's path, a text's number, or a heading's own mark."""
    return f"of:{name}"


def late_of(number: int) -> str:
    """What a text's late sections are deleted by, which outlast a change of its description."""
    return f"late:{number}"


def at(path: str) -> str:
    """Of a unit, its files and their text."""
    return f"at:{path}"


def within(path: str) -> str:
    """As `at`, and of all below."""
    return f"in:{path}"


def anchor(path: str) -> str:
    """Of all whose nearest large branch this is; see `inheritance`."""
    return f"under:{path}"


def stating(term: str) -> str:
    """Of all that has a value of an inherited term from nearer than any large branch."""
    return f"has:{term}"


def picture(kind: str, content: str) -> str:
    """Of all that has an `image` or a `pdf` of its own, with this decision on showing it."""
    return f"picture:{kind}:{content}"
