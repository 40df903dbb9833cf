"""Descriptions to ingest, and the tree that came of them."""

from fondsgraph.graph.reading.descriptions import described


def saved(folder, name, content):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def finding_aid(body, level="fonds", publisher="Town Archive"):
    return (
        "<ead><eadheader><eadid>aid</eadid><filedesc><publicationstmt>"
        f"<publisher>{publisher}</publisher></publicationstmt></filedesc></eadheader>"
        f'<archdesc level="{level}">{body}</archdesc></ead>'
    )


def outline(catalogue, *, staff=True):
    """Each unit's title by its path, in tree order."""
    with catalogue.view(staff=staff) as view:
        return {unit.unit: unit.title for unit in view.tree()}


def descriptions(catalogue, *, staff=True):
    """Each unit's summary and facts, in tree order."""
    with catalogue.view(staff=staff) as view:
        return list(described(view.reader, None, None))
