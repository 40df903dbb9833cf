"""The Python API. The names in `__all__` are public; every module below this one is internal."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..mappings.model.records import Agent, CrossReference, Event, Right
    from ..sources.errors import (
        BadInput,
        Busy,
        CatalogueError,
        Corrupt,
        FondsgraphError,
        NotFound,
        Unavailable,
    )
    from ..sources.retrieval.downloads import Download
    from .catalogue.catalogue import Catalogue
    from .errors import BadRows, Gone, Moved, Updating, WouldMerge
    from .results.access import (
        AccessChanges,
        Closure,
        Explanation,
        Forecast,
        Grant,
        GrantReach,
        Ground,
        Queued,
        QueueGroup,
        Restored,
        Trace,
    )
    from .results.health import Check, Health
    from .results.placing import Placement, Placing, PlacingPlan, Proposal, Suggestion
    from .results.runs import (
        AuditReport,
        AuditRow,
        IngestReport,
        Loss,
        PrepareReport,
        PrepareRow,
        SourceRow,
        Status,
    )
    from .results.things import (
        Choices,
        Extent,
        Field,
        FieldValue,
        File,
        FileRow,
        FileSummary,
        Filters,
        Hit,
        Match,
        Option,
        Package,
        PackageSummary,
        Page,
        Search,
        SearchResults,
        Totals,
        Unit,
        UnitSummary,
    )
    from .settings import Settings
    from .sparql.execute import Answer
    from .staff.accounts import Account
    from .staff.editing.correcting import NewValue
    from .staff.editing.corrections import Correction
    from .staff.editing.outranking import Outranking
    from .staff.editing.reingest_sheet import ReingestSheet
    from .staff.security.log import SecurityEvent, SecurityFilter
    from .staff.security.tokens import Token
    from .view.view import View

__all__ = [
    "AccessChanges",
    "Account",
    "Agent",
    "Answer",
    "AuditReport",
    "AuditRow",
    "BadInput",
    "BadRows",
    "Busy",
    "Catalogue",
    "CatalogueError",
    "Check",
    "Choices",
    "Closure",
    "Correction",
    "Corrupt",
    "CrossReference",
    "Download",
    "Event",
    "Explanation",
    "Extent",
    "Field",
    "FieldValue",
    "File",
    "FileRow",
    "FileSummary",
    "Filters",
    "FondsgraphError",
    "Forecast",
    "Gone",
    "Grant",
    "GrantReach",
    "Ground",
    "Health",
    "Hit",
    "IngestReport",
    "Loss",
    "Match",
    "Moved",
    "NewValue",
    "NotFound",
    "Option",
    "Outranking",
    "Package",
    "PackageSummary",
    "Page",
    "Placement",
    "Placing",
    "PlacingPlan",
    "PrepareReport",
    "PrepareRow",
    "Proposal",
    "QueueGroup",
    "Queued",
    "ReingestSheet",
    "Restored",
    "Right",
    "Search",
    "SearchResults",
    "SecurityEvent",
    "SecurityFilter",
    "Settings",
    "SourceRow",
    "Status",
    "Suggestion",
    "Token",
    "Totals",
    "Trace",
    "Unavailable",
    "Unit",
    "UnitSummary",
    "Updating",
    "View",
    "WouldMerge",
]
# The lightest first.
_MODULES = (
    "..sources.errors",
    ".errors",
    "..mappings.model.records",
    ".results.things",
    ".results.access",
    ".results.health",
    ".results.placing",
    ".results.runs",
    ".settings",
    "..sources.retrieval.downloads",
    ".sparql.execute",
    ".view.view",
    ".staff.editing.outranking",
    ".staff.editing.correcting",
    ".catalogue.deciding",
    ".catalogue.admitting",
    ".catalogue.catalogue",
    ".staff.accounts",
)


def __getattr__(name: str) -> Any:
    """Imports on demand, because worker processes pass through here and need little of it."""
    for module in _MODULES if name in __all__ else ():
        if found := getattr(import_module(module, __name__), name, None):
            return found
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
