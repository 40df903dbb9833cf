"""Orders a description's units parents first, and refuses a circular or oversized tree."""

from collections import defaultdict
from collections.abc import Callable, Sequence

from msgspec.structs import replace

from ....sources.errors import BadInput, LimitExceeded, joined
from ...model.records import Component

MAX_DEPTH = 200
MAX_COMPONENTS = 1_000_000


def check_limits(depth: int, count: int, place: Callable[[], str]) -> None:
    if depth > MAX_DEPTH:
        raise LimitExceeded("{0}: the tree is over the limit of {1} levels", place(), MAX_DEPTH)
    if count > MAX_COMPONENTS:
        raise LimitExceeded(
            "{0}: over the limit of {1} units; split it", place(), f"{MAX_COMPONENTS:,}"
        )


def parents_first(
    components: Sequence[Component], name: str, place: Callable[[int], str]
) -> tuple[Component, ...]:
    """Each component followed by those below it, siblings in the order given.

    `place` says where the component with an index stands in the file, for messages.
    """
    children: dict[int | None, list[int]] = defaultdict(list)
    for index, component in enumerate(components):
        children[component.parent].append(index)
    ordered: list[Component] = []
    moved_to: dict[int | None, int] = {}
    pending = [(index, 1) for index in reversed(children[None])]
    while pending:
        index, depth = pending.pop()
        check_limits(depth, len(components), lambda index=index: joined(", ", (name, place(index))))
        moved_to[index] = len(ordered)
        ordered.append(replace(components[index], parent=moved_to.get(components[index].parent)))
        pending += [(child, depth + 1) for child in reversed(children.get(index, ()))]
    if len(ordered) < len(components):
        stranded = next(index for index in range(len(components)) if index not in moved_to)
        circle = _circle(components, stranded)
        steps = joined(" > ", map(place, [*circle[:10], circle[0]]))
        raise BadInput("{0}: the parents are circular ({1}); correct one of them", name, steps)
    return tuple(ordered)


def _circle(components: Sequence[Component], start: int) -> list[int]:
    visited: dict[int, int] = {}
    index = start
    while index is not None and index not in visited:
        visited[index] = len(visited)
        index = components[index].parent
    return list(visited)[visited[index or 0] :]
