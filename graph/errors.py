"""The errors for something that has moved, was removed, or is just being closed."""

from ..sources.errors import BadInput, NotFound, Unavailable


class Moved(NotFound):
    """A unit, or all that it held, is now at `unit`."""

    def __init__(self, old: str, unit: str) -> None:
        super().__init__("{0} has moved to {1}", old, unit)
        self.unit = unit


class Gone(NotFound):
    """A package or a unit was removed at `removed`, a time in UTC. `uuid` is its UUID or path."""

    def __init__(self, uuid: str, removed: str, kind: str = "package") -> None:
        if kind == "unit":
            super().__init__("unit {0} was removed on {1}", uuid, removed[:10])
        else:
            super().__init__("package {0} was removed on {1}", uuid, removed[:10])
        self.uuid = uuid
        self.removed = removed
        self.kind = kind


class Updating(Unavailable):
    """Staff have just closed something, which this answer could not leave out. Ask again soon."""

    def __init__(self) -> None:
        super().__init__("the catalogue is being updated; ask again in a moment")


class BadRows(BadInput):
    """A table that was refused whole. `faults` says what is wrong with each faulty row."""

    def __init__(self, faults: list[str]) -> None:
        super().__init__("nothing was placed, because of faulty rows: {0}", len(faults))
        self.faults = faults


class WouldMerge(BadInput):
    """A link that was refused, because the headings at the addresses `others` have its URI."""

    def __init__(self, heading: str, uri: str, others: list[str]) -> None:
        super().__init__(
            "{0} already stands for {1}, so this link would merge {2} with it",
            *(uri, ", ".join(others), heading),
        )
        self.others = others
