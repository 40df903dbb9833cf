"""Reading descriptions from text, and looking into the records."""

import pytest

from fondsgraph.mappings.readers.descriptions import read_description

#: Mark what chardet misreads. They are strict, so that a release which reads it is noticed.
too_few_accents = pytest.mark.xfail(reason="too few accents to tell the code page by", strict=True)
stray_byte = pytest.mark.xfail(reason="one stray byte hides that the rest is UTF-8", strict=True)


def read_saved(folder, content, name="description.csv", encoding="utf-8"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
    return read_description(path)


def texts(described, field):
    return [value.text for value in described.values if value.field == field]


def open_text(component):
    """Everything that the public may see of a component."""
    shown = [value for value in component.values + component.objects if not value.closed]
    parts = [part for value in shown for part in (value.text, value.normal, value.link)]
    return " ".join([component.identifier, component.repository_name, *parts])


def max_depth(components):
    depths = []
    for component in components:
        depths.append(1 if component.parent is None else depths[component.parent] + 1)
    return max(depths)
