"""Calls a unit by the archive's own code in sentences and tables, where its path has a token."""

from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING

import click

from ..mappings.values.tokens import is_token
from .common import open_catalogue

if TYPE_CHECKING:
    from ..graph.staff.desk import Desk


def namer() -> Callable[[str], str]:
    """Names many targets from one view. What is not the path of a unit stays as it is."""

    @cache
    def desk() -> "Desk":
        # It must not publish, since the command may be in the middle of that.
        catalogue = open_catalogue(publishes=False)
        return catalogue.desk(click.get_current_context().with_resource(catalogue.view(staff=True)))

    def name(target: str) -> str:
        return desk().target_name(target) if any(map(is_token, target.split("/"))) else target

    return name


def name_of(target: str) -> str:
    return namer()(target)
