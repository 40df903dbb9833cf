"""Answers each worked question by plain loops over the index's rows, which the pages read too."""

from collections import Counter, defaultdict
from itertools import combinations
from typing import NamedTuple

from fondsgraph.graph import Search
from fondsgraph.graph.reading import packages
from fondsgraph.graph.reading.fields import heading_of
from fondsgraph.mappings.model.events import has_failed
from fondsgraph.mappings.model.facts import date_span
from fondsgraph.mappings.model.headings import mention_in, mention_of_format, roles_of
from fondsgraph.mappings.model.roles import ROLES


class Record(NamedTuple):
    """A unit or an original."""

    iri: str
    #: Its own path, or that of a file's unit.
    path: str
    facts: tuple
    level: str = ""
    #: For a file.
    package: str = ""
    name: str = ""
    size: int = 0
    uuid: str = ""


def _days(facts):
    return [day for day in date_span(facts) if day]


def _touches(days, first, last):
    if not (first or last):
        return True
    years = [int(day[:4]) for day in days]
    return bool(years) and max(years) >= int(first or 0) and min(years) <= int(last or 9999)


class Reckoning:
    """Each method has a question's name, and gives the columns that `COLUMNS` lists."""

    def __init__(self, view, staff):
        """Only a view for `staff` has the files' events outside the graph."""
        self._staff = staff
        self.view, reader = view, view.reader
        self.units = {
            path: Record(view.iri("unit", path), path, reader.facts(facts), level)
            for path, level, facts in reader.rows("SELECT path, level, facts FROM units")
        }
        rows = reader.rows(
            "SELECT uuid, path, files.facts, package, name, size FROM files"
            " JOIN holdings ON holdings.id = holding JOIN units ON units.id = unit"
        )
        self.files = [
            Record(
                view.iri("file", uuid), path, reader.facts(facts), "", box, name, size or 0, uuid
            )
            for uuid, path, facts, box, name, size in rows
        ]
        self.created = dict(reader.rows("SELECT uuid, created FROM packages"))
        self.packages = {uuid: packages.record(reader, uuid) for uuid in self.created}
        units = [each for each in self.units.values() if each.level != "repository"]
        self.records = [*units, *self.files]
        self.agents = {
            f"{view.base_url}/{address}": address
            for (address,) in reader.rows("SELECT address FROM headings WHERE kind = 'agent'")
        }
        self._below = defaultdict(list)
        for each in (*self.units.values(), *self.files):
            steps = each.path.split("/")
            for depth in range(len(steps) + 1):
                self._below["/".join(steps[:depth])].append(each)

    def below(self, path, level=None, *, files=False):
        found = self._below[path]
        return [e for e in found if (e.package or not files) and level in (None, e.level)]

    def mentions(self, record, group="agent"):
        """The IRI of each heading that a record names, with each role that it has there."""
        return {
            (self._heading(heading_of(self.view.reader, mention.heading)), role)
            for fact in record.facts
            if (mention := mention_in(fact)) and mention.group == group
            for role in roles_of(fact)
            if role != "holder"
        }

    def _heading(self, address):
        return self.view.iri(*address.split("/", 1))

    def named(self, record):
        own = {iri for iri, _ in self.mentions(record)} if record.level != "repository" else set()
        return own | self.named(self.units[record.path]) if own and record.package else own

    def range_of(self, record):
        if record.package:
            spans = [max(map(date_span, (record.facts, self.units[record.path].facts)), key=any)]
        else:
            spans = [date_span(each.facts) for each in self.below(record.path)]
        firsts, lasts = ([span[end] for span in spans if span[end]] for end in (0, 1))
        return sorted(firsts)[:1] + sorted(lasts)[-1:]

    def packages_of(self, record):
        files = [record] if record.package else self.below(record.path, files=True)
        return {self.view.iri("package", each.package) for each in files}

    def every_fonds(self, fonds):
        def is_top(unit):
            above = self.units.get(unit.path.rpartition("/")[0])
            return not above or above.level == "repository"

        return [
            each
            for each in self.units.values()
            if each.level in ("fonds", "collection") or (each.level == "recordgrp" and is_top(each))
            if fonds in ("", each.path)
        ]

    def packages_of_a_series(self, unit):
        return Counter(each.package for each in self.below(unit, files=True)).items()

    def dated_in_the_thirties(self, first, until, unit=""):
        dated = ((each.iri, _days(each.facts)) for each in self.below(unit))
        return [(iri, min(days), max(days)) for iri, days in dated if _touches(days, first, until)]

    def who_with_whom(self, unit=""):
        pairs = (pair for e in self.below(unit) for pair in combinations(sorted(self.named(e)), 2))
        return [(*pair, count) for pair, count in Counter(pairs).items()]

    def formats_by_fonds(self, fonds=""):
        formats = {
            file.uuid: mention and mention.heading
            for record in self.packages.values()
            for file in record.files
            for mention in [mention_of_format(file)]
        }
        sizes = defaultdict(list)
        for top in self.every_fonds(fonds):
            for each in self.below(top.path, files=True):
                sizes[top.iri, formats[each.uuid]].append(each.size)
        return [(iri, len(each), sum(each)) for (iri, _), each in sizes.items()]

    def split_dossiers(self, unit=""):
        counts = ((e.iri, len(self.packages_of(e))) for e in self.below(unit, "dossier"))
        return [(iri, count) for iri, count in counts if count > 1]

    def files_of_a_series(self, unit):
        return [(each.iri, each.name, each.package) for each in self.below(unit, files=True)]

    def subjects(self, unit=""):
        uses = {(iri, e.path) for e in self.below(unit) for iri, _ in self.mentions(e, "subject")}
        return Counter(iri for iri, _ in uses).items()

    def years_of_creators(self, unit=""):
        years = defaultdict(list)
        for each in self.below(unit):
            for iri in (iri for iri, role in self.mentions(each) if role == "creator"):
                years[iri] += (int(day[:4]) for day in self.range_of(each))
        return [(iri, min(each), max(each)) for iri, each in years.items() if each]

    def growth(self):
        files = defaultdict(list)
        for each in self.files:
            files[int(self.created[each.package][:4] or 0) or None].append(each)
        return [
            (year, len({each.package for each in some}), sum(each.size for each in some))
            for year, some in files.items()
        ]

    def not_digitised(self, unit=""):
        def is_digital(each):
            return each.package or any(fact.property == "ead:daoloc.html" for fact in each.facts)

        dossiers = self.below(unit, "dossier")
        return [(e.iri,) for e in dossiers if not any(map(is_digital, self.below(e.path)))]

    def records_in_contexts(self, fonds=""):
        return [
            (holder, top.iri, part)
            for top in self.every_fonds(fonds)
            for holder in self._holders(top) or [None]
            for part in self._parts(top) or [None]
        ]

    def _parts(self, unit):
        below = (each for each in self.below(unit.path) if not each.package)
        return [each.iri for each in below if each.path.rpartition("/")[0] == unit.path]

    def _holders(self, unit):
        if (top := self.units[unit.path.partition("/")[0]]).level == "repository":
            return [top.iri]
        repositories = {
            fact.text.casefold(): each.iri
            for each in self.below("", "repository")
            for fact in each.facts
        }
        fields = (f for f in self.view.unit(unit.path).fields if "repository" in f.property)
        values = (value for field in fields for value in field.values if value.heading)
        return {repositories.get(v.text.casefold()) or self._heading(v.heading) for v in values}

    def failed_events(self, unit=""):
        inside = {each.uuid for each in self.below(unit, files=True)}
        return [
            (self.view.iri("file", file.uuid),)
            for uuid, record in self.packages.items()
            for seen in [{file.uuid for file in record.files}]
            for file in packages.record(self._staff.reader, uuid).files
            if file.uuid in seen
            for event in file.events
            if has_failed(event.outcome) and (not unit or inside & {file.uuid, file.original})
        ]

    def namesakes(self):
        query = "SELECT address, label FROM headings WHERE kind = 'agent'"
        labels = {self._heading(address): label for address, label in self.view.reader.rows(query)}
        bearers, expand = Counter(labels.values()), self.view.mapping.vocabulary.expand

        def link(record, role):
            return "rico:isRelatedTo" if record.package and role == "subject" else ROLES[role].link

        return [
            (iri, expand(link(each, role)), each.iri)
            for each in self.records
            for iri, role in self.mentions(each)
            if bearers[labels[iri]] > 1
        ]

    def _agent_pages(self):
        return [self.view.headings.heading(*each.split("/", 1)) for each in self.agents.values()]

    def born_before_1900(self, year):
        people = (each for each in self._agent_pages() if each.kind == "person" and each.born)
        return [(each.iri,) for each in people if int(each.born[:4]) < int(year)]

    def by_her_not_of_her(self, person=""):
        def with_its_like(record):
            """A file with its unit, or a unit with its own files."""
            own = (each for each in self.below(record.path) if each.path == record.path)
            return [record, self.units[record.path]] if record.package else own

        return [
            (iri, each.iri)
            for each in self.records
            for iri, role in self.mentions(each)
            if role == "photographer" and iri == (self._heading(person) if person else iri)
            if not any((iri, "subject") in self.mentions(other) for other in with_its_like(each))
        ]

    def connections(self, person=""):
        pairs = {
            tuple(sorted((each.iri, self._heading(other.entry.address))))
            for each in self._agent_pages()
            for other in each.related
        }
        return [pair for pair in pairs if not person or self._heading(person) in pair]

    def words(self, words):
        hits = self.view.search(Search(words=words), limit=10_000).results
        return {(self.view.iri(hit.kind, hit.file_uuid or hit.unit),) for hit in hits}

    def series_of_the_twenties(self, first, until, unit=""):
        ranges = ((each.iri, self.range_of(each)) for each in self.below(unit, "series"))
        return [(iri, min(days), max(days)) for iri, days in ranges if _touches(days, first, until)]

    def with_this_person(self, person, first="", until="", unit=""):
        iri = self._heading(person)
        return [
            (other, each.iri, package)
            for each in self.below(unit)
            if iri in (named := self.named(each)) and _touches(self.range_of(each), first, until)
            for other in named - {iri}
            for package in self.packages_of(each) or [None]
        ]


COLUMNS = {
    "packages-of-a-series": "aip files",
    "dated-in-the-thirties": "unit first last",
    "who-with-whom": "person companion together",
    "formats-by-fonds": "fonds files bytes",
    "split-dossiers": "dossier packages",
    "files-of-a-series": "file name aip",
    "subjects": "subject units",
    "years-of-creators": "creator from until",
    "growth": "year packages bytes",
    "not-digitised": "dossier",
    "records-in-contexts": "body set member",
    "failed-events": "file",
    "namesakes": "person relation unit",
    "born-before-1900": "person",
    "by-her-not-of-her": "person unit",
    "connections": "one other",
    "words": "unit",
    "series-of-the-twenties": "series first last",
    "with-this-person": "other record package",
}
