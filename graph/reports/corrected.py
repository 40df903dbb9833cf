"""The findings that corrections give rise to, and those that they settle."""

from collections.abc import Iterator, Sequence

from ...mappings.checks.findings import Finding, found
from ...mappings.model.claims import Claim
from ..reading.reader import Reader
from ..staff.editing.corrections import Correction, corrections
from ..store.corrections import correction_rows


class CorrectionFindings:
    """Adds and filters findings according to staff's corrections, for one walk of the tree."""

    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self._targets = {row.target for row in correction_rows(reader.ledger.db)}
        self._known: dict[str, list[Correction]] = {}
        self._reported: set[int] = set()

    def on_unit(self, path: str, claims: Sequence[Claim]) -> Iterator[Finding]:
        """Findings for corrections of a unit, its packages or files whose source has changed."""
        if not self._targets:
            return
        places = {path: {}} | {c.package: {"package_uuid": c.package} for c in claims}
        for claim in claims:
            for file in (each for each in claim.files if each.uuid in self._targets):
                named = {"file": file.name, "file_uuid": file.uuid}
                places[file.uuid] = places[claim.package] | named
        for target, where in places.items():
            for each in self._of(target):
                if each.state == "source-changed" and each.id not in self._reported:
                    self._reported.add(each.id)
                    arguments = {
                        "term": self._reader.mapping.profile.term(each.term),
                        "before": each.source_before,
                        "source": each.source,
                        "values": each.values,
                    }
                    yield found("source-changed", arguments, unit=path, about=each.term, **where)

    def leaves(self, finding: Finding) -> bool:
        """Whether a finding stands: it is not about a value that a correction has replaced."""
        value = finding.arguments.get("value")
        return not any(
            each.term == finding.about and value in each.source and value not in each.values
            for target in (finding.file_uuid, finding.unit, finding.package_uuid)
            for each in self._of(target)
        )

    def _of(self, target: str) -> list[Correction]:
        if target in self._targets and target not in self._known:
            self._known[target] = corrections(self._reader, target)
        return self._known.get(target, [])
