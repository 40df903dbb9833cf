"""The Python API. The names in `__all__` are public; every module below this one is internal."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..sources.errors import (
        BadInput,
        Busy,
        CatalogueError,
        Corrupt,
        FondsgraphError,
        NotFound,
        Unavailable,
    )
    from .catalogue import Catalogue
    from .errors import Gone, Moved
    from .results import Filters, Search
    from .settings import Settings
    from .view import View

__all__ = [
    "BadInput",
    "Busy",
    "Catalogue",
    "CatalogueError",
    "Corrupt",
    "Filters",
    "FondsgraphError",
    "Gone",
    "Moved",
    "NotFound",
    "Search",
    "Settings",
    "Unavailable",
    "View",
]

_MODULES = ("..sources.errors", ".errors", ".results", ".settings", ".view", ".catalogue")


def __getattr__(name: str) -> Any:
    """Imports on demand, because worker processes pass through here and need little of it."""
    for module in _MODULES if name in __all__ else ():
        if found := getattr(import_module(module, __name__), name, None):
            return found
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
