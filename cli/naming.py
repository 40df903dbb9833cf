"""Calls things what archivists call them: a unit by its own code, where its path has a token."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import TYPE_CHECKING

from .. import graph
from ..mappings.values.text import UUID_PATTERN
from ..mappings.values.tokens import is_token
from .common import catalogue_folder

if TYPE_CHECKING:
    from ..graph.staff.desk import Desk

Namer = Callable[[str], str]


@contextmanager
def namer(*, names_uuids: bool = False) -> Iterator[Namer]:
    """Names many targets from one view, which it opens only if one of them needs that."""
    with ExitStack() as held:

        @cache
        def desk() -> "Desk":
            # It must not publish, since the command may be in the middle of that.
            catalogue = held.enter_context(graph.Catalogue(catalogue_folder(), publishes=False))
            return catalogue.desk(held.enter_context(catalogue.view(staff=True)))

        def name(target: str) -> str:
            if names_uuids and UUID_PATTERN.fullmatch(target):
                return desk().thing_name(target)
            return desk().target_name(target) if any(map(is_token, target.split("/"))) else target

        yield name


def name_of(target: str, typed: str = "") -> str:
    """What to call the one thing that a command has acted on. A UUID stays if it was `typed`."""
    with namer(names_uuids=target not in typed.lower()) as name:
        return name(target)
