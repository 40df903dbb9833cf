"""Condenses findings for a person: one line for each term, or kind of fault, in each fonds."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

from msgspec.structs import replace

from .findings import SEVERITIES, Finding, phrase

#: Up to this many findings that concern no term are each worth their own line.
_FEW = 3
_ABSENT = "absent"
_RULES_OF_ABSENCE = ("lacks", "undescribed", "only-on-files")


@dataclass
class SummaryLine:
    """The findings of one fonds that say the same thing."""

    fonds: str
    #: What they have in common, as `topics` gives it.
    topic: str
    #: The first of the gravest.
    example: Finding
    #: How many there are of each severity.
    counts: Counter[str] = field(default_factory=Counter)

    @property
    def total(self) -> int:
        return self.counts.total()

    def message(self, language: str) -> str:
        """The message that fits all the line's findings or, where they differ, the example's."""
        if self.total > 1 and self.topic.startswith(_ABSENT):
            return phrase("absent-from-units", terms=self.example.arguments["terms"]).text(language)
        return self.example.message(language)


def topics(finding: Finding) -> Iterator[tuple[str, Finding]]:
    """Yields each topic that a finding is summarised under, with its part of the finding."""
    if terms := finding.arguments.get("terms"):
        fault = _ABSENT if finding.rule in _RULES_OF_ABSENCE else finding.rule
        for term in terms:
            yield f"{fault} {term.property}", replace(finding, arguments={"terms": [term]})
    else:
        yield finding.rule, finding


def summarise(findings: Iterable[Finding], fonds_of: Callable[[str], str]) -> list[SummaryLine]:
    """Groups findings into lines, gravest and then commonest first, keeping only a few of each."""
    lines: dict[tuple[str, str], SummaryLine] = {}
    first_few: dict[tuple[str, str], list[Finding]] = {}
    for finding in findings:
        fonds = fonds_of(finding.unit)
        for topic, part in topics(finding):
            key = fonds, topic
            line = lines.get(key) or lines.setdefault(key, SummaryLine(fonds, topic, part))
            line.counts[part.severity] += 1
            line.example = min(line.example, part, key=_lightness)
            if part.kind not in ("profile", "date") and line.total <= _FEW:
                first_few.setdefault(key, []).append(part)
    shown: list[SummaryLine] = []
    for key, line in lines.items():
        if len(few := first_few.get(key, [])) == line.total:
            shown += (SummaryLine(*key, each, Counter([each.severity])) for each in few)
        else:
            shown.append(line)
    return sorted(shown, key=lambda line: [-line.counts[severity] for severity in SEVERITIES])


def _lightness(finding: Finding) -> int:
    return SEVERITIES.index(finding.severity)
