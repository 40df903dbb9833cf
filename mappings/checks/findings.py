"""A finding says what is wrong and where. Its wording comes from `findings.toml`."""

import tomllib
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from ..rules.labels import is_portuguese
from ..rules.mapping import DATA
from ..rules.profile import Term

SEVERITIES = ("error", "warning", "note")
CATALOGUE_COLUMNS = ("kind", "severity", "unit", "file", "package_uuid", "message")
SHEET_COLUMNS = ("kind", "severity", "row", "column", "unit", "file", "package_uuid", "message")

_LONGEST_ARGUMENT = 200

#: Up to this many findings that concern no term are each worth their own line.
_FEW = 3
_ABSENT = "absent"
_RULES_OF_ABSENCE = ("lacks", "undescribed", "only-on-files")


class Phrase(NamedTuple):
    """Words that are translated, alone or as an argument of a message."""

    name: str
    arguments: dict[str, Any]

    def text(self, language: str) -> str:
        return _worded(_messages()["phrases"][self.name], self.arguments, language)


class Finding(Struct, frozen=True):
    """One thing that is wrong, and where. `message` words it in a language."""

    #: The name of its message in `findings.toml`.
    rule: str
    kind: str
    severity: str
    arguments: dict[str, Any]
    unit: str = ""
    file: str = ""
    file_uuid: str = ""
    package_uuid: str = ""
    #: The property, witness or role at fault, by which a sheet's column is found.
    about: str = ""
    #: In a sheet: the row as a spreadsheet numbers it, and the column's header.
    row: int | None = None
    column: str = ""

    def message(self, language: str = "en") -> str:
        return _worded(_messages()["rules"][self.rule], self.arguments, language)

    def cells(self, columns: Sequence[str], language: str = "en") -> list[Any]:
        """The finding as a row of a listing."""
        return [
            self.message(language) if name == "message" else getattr(self, name) for name in columns
        ]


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


def found(rule: str, arguments: dict[str, Any], severity: str = "", **where: Any) -> Finding:
    """A finding of the rule's own severity, unless another is given."""
    stated = _messages()["rules"][rule]
    return Finding(rule, stated["kind"], severity or stated["severity"], arguments, **where)


def phrase(name: str, **arguments: object) -> Phrase:
    return Phrase(name, arguments)


def tie_in_words(kind: str, language: str = "en") -> str:
    """What a kind of tie is, such as "the package's name"."""
    return phrase(kind).text(language)


@cache
def _messages() -> dict[str, Any]:
    return tomllib.loads((DATA / "findings.toml").read_text(encoding="utf-8"))


def _worded(wordings: dict[str, str], arguments: dict[str, Any], language: str) -> str:
    wording = wordings["pt" if is_portuguese(language) else "en"]
    return wording.format_map(
        {key: _argument_text(each, language) for key, each in arguments.items()}
    )


def _argument_text(argument: object, language: str) -> str:
    if isinstance(argument, Phrase):
        return argument.text(language)
    if isinstance(argument, Term):
        return f"{argument.label_in(language)} ({argument.property})"
    if isinstance(argument, list):
        return ", ".join(_argument_text(each, language) for each in argument)
    text = " ".join(str(argument).split())
    return text if len(text) <= _LONGEST_ARGUMENT else f"{text[:_LONGEST_ARGUMENT]}…"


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
