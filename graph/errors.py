"""The two ways in which something that was in the catalogue is no longer where it was."""

from ..sources.errors import NotFound


class Moved(NotFound):
    """A unit was left empty; what it held is now in `unit`."""

    def __init__(self, old: str, unit: str) -> None:
        super().__init__(f"{old} has moved to {unit}")
        self.unit = unit


class Gone(NotFound):
    """A package was removed at `removed`, a time in UTC."""

    def __init__(self, uuid: str, removed: str) -> None:
        super().__init__(f"package {uuid} was removed on {removed[:10]}")
        self.uuid = uuid
        self.removed = removed
