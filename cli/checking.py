"""The `validate` and `check` commands, which list what is wrong.

Imports are inside the functions, so that other commands start without them.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from .common import CHECK_FAILED, counted, open_catalogue, say, write_out
from .listing import format_option, limit_option, print_rows
from .naming import Namer, namer

if TYPE_CHECKING:
    from ..mappings.checks.findings import Finding, SummaryLine

_SEVERITIES = ("error", "warning", "note")

severity_option = click.option(
    "--severity",
    type=click.Choice(_SEVERITIES),
    default="note",
    help="List only findings that are at least this grave.",
)


@click.command()
@click.argument("unit", default="")
@click.option("--each", is_flag=True, help="Give each finding its own line in the table.")
@severity_option
@format_option
@limit_option
def validate(unit: str, each: bool, severity: str, form: str, limit: int | None) -> None:
    """Lists what is wrong in the catalogue, or in one unit and all below it.

    The table has one line for each term and fonds, worst first. JSON and CSV list every finding.
    The exit code is 1 if any finding is an error.
    """
    from ..graph.reports import validation
    from ..mappings.checks.findings import CATALOGUE_COLUMNS

    catalogue = open_catalogue()
    with catalogue.view(staff=True) as view:
        tally = _Tally(validation.validate(view, unit), severity)
        language = catalogue.settings.language
        if form == "table" and not each:
            _print_summary(validation.summary(view, tally, unit), language, limit)
        else:
            hidden = ("package_uuid",) if form == "table" else ()
            columns = [name for name in CATALOGUE_COLUMNS if name not in hidden]
            print_rows((f.cells(columns, language) for f in tally), columns, form, limit)
        tally.finish()


@click.command()
@click.argument("source", metavar="SHEET|FOLDER", type=click.Path(exists=True, path_type=Path))
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write a clean copy of the sheet or, for a folder without one, a draft.",
)
@severity_option
@format_option
@limit_option
def check(source: Path, output: Path | None, severity: str, form: str, limit: int | None) -> None:
    """Checks a metadata.csv or a transfer folder before it goes to Archivematica.

    It needs no catalogue. The exit code is 1 if any finding is an error.
    """
    from ..graph.reports import validation
    from ..mappings.checks.findings import SHEET_COLUMNS

    catalogue = open_catalogue()
    checked = validation.check(catalogue, source)
    if output:
        _refuse_to_overwrite(output, source, checked.sheet)
        if source.is_dir() and output.parent.absolute() == source.absolute() / "metadata":
            output.parent.mkdir(exist_ok=True)
        write_out([checked.copy], output)
        say(f"Wrote {'a clean copy' if checked.sheet else 'a draft'} to {output}.")
    hidden = ("unit", "file", "package_uuid") if form == "table" else ()
    columns = [
        name for name in SHEET_COLUMNS if name not in hidden or _needs(checked.findings, name)
    ]
    tally, language = _Tally(checked.findings, severity), catalogue.settings.language
    print_rows((finding.cells(columns, language) for finding in tally), columns, form, limit)
    tally.finish()


def _needs(findings: Iterable["Finding"], column: str) -> bool:
    """Whether some finding has no row, and only this column says where it is."""
    return any(getattr(finding, column) and not finding.row for finding in findings)


def _refuse_to_overwrite(output: Path, source: Path, sheet: Path | None) -> None:
    if str(output) == "-":
        raise click.UsageError("the findings go to standard output; give -o a file name")
    is_sheet = sheet and output.exists() and output.samefile(sheet)
    if is_sheet or (output.exists() and output.resolve().is_relative_to(source.resolve())):
        raise click.UsageError(f"{output} is part of what was checked; give -o another name")


class _Tally:
    """Passes on the findings that are grave enough, and counts all, even those never asked for."""

    def __init__(self, findings: Iterable["Finding"], least: str) -> None:
        self._rest = iter(findings)
        self._shown = _SEVERITIES[: _SEVERITIES.index(least) + 1]
        self._counts: Counter[str] = Counter()

    def __iter__(self) -> Iterator["Finding"]:
        for finding in self._rest:
            self._counts[finding.severity] += 1
            if finding.severity in self._shown:
                yield finding

    def finish(self) -> None:
        """Prints the totals, and exits with 1 if there is an error."""
        self._counts.update(finding.severity for finding in self._rest)
        say(f"{_counted(self._counts, _SEVERITIES)}.")
        if self._counts["error"]:
            raise click.exceptions.Exit(CHECK_FAILED)


def _counted(counts: Counter[str], severities: Iterable[str]) -> str:
    return ", ".join(counted(counts[each], each) for each in severities)


def _print_summary(lines: Sequence["SummaryLine"], language: str, limit: int | None) -> None:
    def row(line: "SummaryLine", name: Namer) -> tuple[str, ...]:
        example, message = line.example, line.message(language)
        place = " ".join(filter(None, (name(example.unit), example.file)))
        found = _counted(line.counts, (each for each in _SEVERITIES if line.counts[each]))
        if line.total == 1:
            return example.kind, found, place, message
        first = place.removeprefix(f"{line.fonds}/")
        return example.kind, found, line.fonds, f"{message} [{first}, …]"

    with namer() as name:
        rows = (row(line, name) for line in lines)
        print_rows(rows, ("kind", "findings", "where", "message"), "table", limit)
    if any(line.total > 1 for line in lines):
        say("A line may stand for many findings, and then names the first; --each lists them all.")
