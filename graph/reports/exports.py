"""Reads units from the catalogue and hands them to the EAD, AtoM or DIBRARQ writer."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

from ...mappings.checks.findings import Phrase, phrase
from ...mappings.exports.atom import atom_text
from ...mappings.exports.atom_description import AtomFitter
from ...mappings.exports.atom_import_csv import atom_import_csv
from ...mappings.exports.atom_import_ead import atom_import_ead
from ...mappings.exports.dibrarq import dibrarq_text
from ...mappings.exports.ead import ead_text, whole_catalogue
from ...mappings.exports.units import ExportedFile, ExportedUnit, description_language
from ...mappings.model.facts import REPOSITORY, TITLE, Fact, first_text
from ...mappings.values.paths import is_within, parent_of
from ...sources.errors import BadInput, NotFound
from ..reading import tree
from ..reading.descriptions import Described, above, described
from ..reading.reader import Reader
from ..results.things import UnitSummary
from ..view.view import View

DESCRIPTION_FORMS = ("ead", "atom-csv", "dibrarq")
ATOM_FORMS = ("ead", "atom-csv")

_CSV = "text/csv; charset=utf-8"
_CHUNK_SIZE = 1 << 16
_OWN_FILES = """
    SELECT files.uuid, files.name, files.closed FROM units
    JOIN holdings ON holdings.unit = units.id JOIN files ON files.holding = holdings.id
    WHERE path = ? ORDER BY rank"""


class Export(NamedTuple):
    """A file that is ready to be streamed."""

    #: A name to save it under.
    name: str
    media_type: str
    #: To be read while the view is open.
    chunks: Iterator[bytes]
    #: What was left out, and why.
    problems: list[str]
    #: What the importing system cannot take as it is. Complete once `chunks` has been read.
    remarks: Sequence[str] = ()
    #: The same as `problems`, before they are put into words.
    left_out: Sequence[Phrase] = ()


def export_description(view: View, form: str, unit: str = "", *, name: str = "") -> Export:
    """A unit with all below it, or the whole tree, as `ead`, `atom-csv` or `dibrarq`.

    `name` stands in for the repository's, where no description gives that.
    """
    top = view.summary(unit) if unit else None
    exporter = _Exporter(view.reader, name)
    profile = view.reader.mapping.profile
    stem = _file_stem(top)
    if form == "ead":
        text = ead_text(exporter.finding_aid(top), profile)
        return Export(f"{stem}.ead.xml", "application/xml", _chunks(text), [])
    if form == "atom-csv":
        text = atom_text(lambda: exporter.descriptions(top), profile)
        return Export(f"{stem}.atom.csv", _CSV, _chunks(text), [])
    if form != "dibrarq":
        raise NotFound(
            "there is no export {0}; choose from {1}", form, ", ".join(DESCRIPTION_FORMS)
        )
    fonds = exporter.fonds(top)
    text, problems = dibrarq_text(fonds, profile)
    if top and top.closed:
        problems.append(phrase("not-open", fonds=top.identifier or top.unit))
    messages = [problem.text(view.reader.language) for problem in problems]
    return Export(f"{stem}.dibrarq.csv", _CSV, _chunks(text), messages, left_out=problems)


def export_for_atom(view: View, form: str, unit: str = "", *, name: str, language: str) -> Export:
    """`ead` or `atom-csv` as AtoM needs it. `language` is for units that state none."""
    if form not in ATOM_FORMS:
        raise BadInput("AtoM imports ead and atom-csv, and not {0}", form)
    top = view.summary(unit) if unit else None
    exporter = _Exporter(view.reader, name)
    fitter = AtomFitter(view.reader.mapping.profile, language)
    units: Iterable[ExportedUnit] = map(exporter.with_files, exporter.descriptions(top))
    remarks: list[str] = []
    if form == "ead" and exporter.count_trees(top) != 1:
        units = _under_one_top(units, (top and top.title) or name or "fondsgraph")
        remarks.append(phrase("one-top").text(view.reader.language))

    def text() -> Iterator[str]:
        write = atom_import_ead if form == "ead" else atom_import_csv
        yield from write(fitter.descriptions(units))
        if fitter.assumed_culture:
            assumed = phrase("assumed-language", culture=fitter.assumed_culture)
            remarks.append(assumed.text(view.reader.language))
        if count := fitter.closed_values:
            remarks.append(phrase("closed-values", count=count).text(view.reader.language))

    ending, media_type = ("xml", "application/xml") if form == "ead" else ("csv", _CSV)
    return Export(f"{_file_stem(top)}.for-atom.{ending}", media_type, _chunks(text()), [], remarks)


def _under_one_top(units: Iterable[ExportedUnit], title: str) -> Iterator[ExportedUnit]:
    """Puts a top unit above the units, in the first one's language, which becomes the file's."""
    rest = iter(units)
    first = list(islice(rest, 1))
    languages = (fact.language for unit in first for fact in unit.facts if fact.property == TITLE)
    top = whole_catalogue(title)._replace(
        facts=(Fact(TITLE, title, next(languages, "")),),
        language=first[0].language if first else "",
    )
    return chain([top], first, rest)


def _file_stem(top: UnitSummary | None) -> str:
    return top.unit.replace("/", "_") if top else "catalogue"


class _Exporter:
    """Reads the units that each format needs, in tree order."""

    def __init__(self, reader: Reader, name: str) -> None:
        self._reader = reader
        self._name = name

    def finding_aid(self, top: UnitSummary | None) -> Iterator[ExportedUnit]:
        tops = tree.children(self._reader, None, 0, 2).results
        top = top or (tops[0] if len(tops) == 1 else None)
        if top is None:
            yield whole_catalogue(self._name)
        for each in described(self._reader, top, None):
            unit = self._alone(each) if each.summary == top else _plain(each)
            yield self.with_files(unit) if each.summary.files else unit

    def descriptions(self, top: UnitSummary | None) -> Iterator[ExportedUnit]:
        """The units for AtoM, less bare repositories, which it keeps apart from descriptions."""
        holder = None
        for each in described(self._reader, top, None):
            path = each.summary.unit
            if self._is_bare_repository(each):
                holder = path
            elif each.summary == top or parent_of(path) in ("", holder):
                yield self._alone(each)
            else:
                yield _plain(each)

    def count_trees(self, top: UnitSummary | None) -> int:
        """How many of `descriptions` have no parent among them."""

        def is_top(summary: UnitSummary) -> bool:
            return summary == top if top else not parent_of(summary.unit)

        tops = (each for each in described(self._reader, top, 1) if is_top(each.summary))
        return sum(each.summary.children if self._is_bare_repository(each) else 1 for each in tops)

    def with_files(self, unit: ExportedUnit) -> ExportedUnit:
        iri = self._reader.mapping.vocabulary.iri
        rows = self._reader.rows(_OWN_FILES, unit.path)
        files = (ExportedFile(iri("file", uuid), name, bool(why)) for uuid, name, why in rows)
        return unit._replace(files=tuple(files))

    def fonds(self, top: UnitSummary | None) -> list[ExportedUnit]:
        rows = self._reader.rows("SELECT path FROM units WHERE finder_level = 'fonds'")
        paths = [path for (path,) in rows if top is None or is_within(path, top.unit)]
        if top and not paths:
            raise BadInput("DIBRARQ takes only fonds and collections, and {0} is neither", top.unit)
        summaries = tree.summaries(self._reader, paths)
        found = chain.from_iterable(described(self._reader, each, 0) for each in summaries)
        return [self._alone(each) for each in found]

    def _is_bare_repository(self, each: Described) -> bool:
        summary = each.summary
        is_coded = self._reader.mapping.codes.repository(summary.unit) == summary.unit
        only_named = [(fact.property, fact.closed) for fact in each.facts] in ([], [(TITLE, False)])
        return is_coded and only_named and summary.children > 0

    def _alone(self, each: Described) -> ExportedUnit:
        """A unit that goes out without its ancestors, and so states what it inherits from them."""
        unit, facts, names = _plain(each), each.facts, [_open_text(each.facts, REPOSITORY)]
        language = description_language(facts)
        for ancestor in above(self._reader, unit.path):
            language = language or description_language(ancestor.facts)
            stated = {REPOSITORY, *(fact.property for fact in facts if not fact.closed)}
            facts += tuple(fact for fact in ancestor.handed_down if fact.property not in stated)
            if ancestor.level == "repository":
                names.insert(0, _open_text(ancestor.facts, TITLE))
            names.append(_open_text(ancestor.facts, REPOSITORY))
        has_holder = unit.level not in ("repository", "unplaced")
        holder = next(filter(None, names), self._name) if has_holder else ""
        return unit._replace(facts=facts, holder=holder, language=language)


def _plain(each: Described) -> ExportedUnit:
    unit = each.summary
    return ExportedUnit(
        unit.unit, unit.level, unit.code, unit.identifier, bool(unit.closed), each.facts
    )


def _open_text(facts: Iterable[Fact], name: str) -> str:
    return first_text((fact for fact in facts if not fact.closed), name)


def _chunks(pieces: Iterable[str]) -> Iterator[bytes]:
    chunk = bytearray()
    for piece in pieces:
        chunk += piece.encode()
        if len(chunk) >= _CHUNK_SIZE:
            yield bytes(chunk)
            chunk.clear()
    yield bytes(chunk)
