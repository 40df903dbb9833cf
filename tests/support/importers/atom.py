"""A stand-in for AtoM's importers, with the habits that lose or publish things.

The site's default status is Published, and it knows the terms of a new AtoM in four cultures.
"""

import csv
import io
import re
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import zip_longest

from lxml import etree

_TERMS = {
    "en": "Draft|Published|Fonds|Series|Subseries|File|Collection|Creation|Accumulation",
    "pt": "Preliminar|Publicado|Arquivo|Série|Subsérie|Documento|Coleção|Produção|Acumulação",
    "pt_BR": "Rascunho|Publicado|Fundos|Séries|Subséries|Dossiê|Coleção|Produção|Acumulação",
    "es": "Borrador|Publicado|Fondo|Serie|Subserie|Unidad documental compuesta|Colección"
    "|Creación|Acumulación",
}
_CULTURES = {"eng": "en", "por": "pt", "spa": "es", "heb": "he"}
_LAST_WINS = {
    "title": "did/unittitle[not(@type)]",
    "alternateTitle": "did/unittitle[@type='parallel']",
    "identifier": "did/unitid[not(@type)]",
    "extentAndMedium": "did/physdesc",
    "repository": "did/repository/corpname",
    "scopeAndContent": "did/abstract | scopecontent",
    "archivalHistory": "custodhist",
    "acquisition": "acqinfo",
    "appraisal": "appraisal",
    "accruals": "accruals",
    "arrangement": "arrangement",
    "accessConditions": "accessrestrict",
    "reproductionConditions": "userestrict",
    "physicalCharacteristics": "phystech",
    "findingAids": "otherfindaid",
    "locationOfOriginals": "originalsloc",
    "locationOfCopies": "altformavail",
    "relatedUnitsOfDescription": "relatedmaterial",
}
_TEXT_COLUMNS = (*_LAST_WINS, "revisionHistory", "rules", "sources", "languageNote")
_SHARED_COLUMNS = (
    *("eventActors", "eventActorHistories", "subjectAccessPoints", "placeAccessPoints"),
    *("nameAccessPoints", "genreAccessPoints", "eventPlaces"),
)
_EVENT_COLUMNS = (
    *("eventTypes", "eventDates", "eventStartDates", "eventEndDates", "eventActors"),
    *("eventActorHistories", "eventPlaces", "eventDescriptions"),
)


@dataclass
class Imported:
    culture: str
    parent: "Imported | None"
    is_public: bool = True
    level: str = ""
    texts: dict = field(default_factory=lambda: defaultdict(dict))
    notes: list = field(default_factory=list)
    #: The type, date and actor of each.
    events: list = field(default_factory=list)

    @property
    def title(self):
        return self.texts[self.culture].get("title")


class Atom:
    def __init__(self):
        self.descriptions = []
        #: Authority records and taxonomy terms, which everyone sees.
        self.shared = []
        #: Each history, with the name on the authority record that got it.
        self.histories = []
        self.added_terms = set()
        self.fetched = []

    def text(self, *, public):
        shown = [each for each in self.descriptions if each.is_public or not public]
        texts = [text for each in shown for by in each.texts.values() for text in by.values()]
        texts += (note for each in shown for note in each.notes)
        texts += (part for each in shown for event in each.events for part in event)
        return "\n".join([*texts, *self.shared, *self.fetched])

    def import_csv(self, data):
        by_id = {}
        for row in csv.DictReader(io.StringIO(data.decode(), newline="")):
            culture = row["culture"] or "en"
            for code in filter(None, (culture, *row["language"].split("|"))):
                assert re.fullmatch("[a-z]{2}(_[A-Z]{2})?", code)
            if row["legacyId"] not in by_id:
                parent = by_id[row["parentId"]] if row["parentId"] else None
                by_id[row["legacyId"]] = self._from_row(row, Imported(culture, parent))
            by_id[row["legacyId"]].texts[culture] = {
                column: "* " + text.replace("|", "\n* ") if "|" in text else text
                for column in _TEXT_COLUMNS
                if (text := row.get(column, "").strip())
            }
        self.descriptions += by_id.values()
        return self

    def _from_row(self, row, made):
        def cells(column):
            return ["" if each == "NULL" else each for each in row.get(column, "").split("|")]

        made.is_public = _in_english(row["publicationStatus"], made.culture) != "Draft"
        made.level = self._term(row["levelOfDescription"], made.culture)
        for column in (
            "generalNote",
            "publicationNote",
            "alternativeIdentifiers",
            "eventDescriptions",
        ):
            made.notes += filter(None, cells(column))
        kinds = [self._term(kind, made.culture) for kind in cells("eventTypes")]
        events = zip(kinds, cells("eventDates"), cells("eventActors"), strict=True)
        made.events = [event for event in events if any(event)]
        # The validator wants as many items in each filled column.
        assert len({len(cells(column)) for column in _EVENT_COLUMNS if row.get(column)}) < 2
        pairs = zip(cells("eventActors"), cells("eventActorHistories"), strict=False)
        self.histories += (pair for pair in pairs if pair[1])
        self.shared += (name for column in _SHARED_COLUMNS for name in cells(column) if name)
        self.fetched += filter(None, [row["digitalObjectURI"]])
        return made

    def import_ead(self, data):
        root = etree.fromstring(re.sub(rb'xmlns="[^"]*"\s+', b"", data, count=1))
        codes = root.xpath("eadheader/profiledesc/langusage/language/@langcode")
        culture, made = _CULTURES.get(codes[0], codes[0]) if codes else "en", {}
        for node in root.xpath("//archdesc | //c"):
            above = node.xpath("ancestor::*[self::c or self::archdesc][1]")
            made[node] = self._from_node(node, Imported(culture, made[above[0]] if above else None))
        self.descriptions += made.values()
        return self

    def _from_node(self, node, made):
        def texts(path):
            return [_text(each) for each in node.xpath(path)]

        made.is_public = texts("odd[@type='publicationStatus']") != ["Draft"]
        for name in node.xpath("@level[. != 'otherlevel'] | @otherlevel"):
            made.level = self._term(name, made.culture)
        for column, path in _LAST_WINS.items():
            for text in texts(path):
                made.texts[made.culture][column] = text
        made.notes = texts("odd[not(@type='publicationStatus')] | did/unitid[@type]")
        made.notes += texts("bibliography | processinfo")
        for date in node.xpath("did/unitdate"):
            kind = date.get("datechar", "Creation")
            known = filter(None, (_in_english(kind, culture) for culture in _TERMS))
            made.events.append((next(known, "") or self._term(kind, "en"), _text(date), ""))
        made.events += (("Creation", "", name) for name in texts("did/origination/*"))
        pairs = zip_longest(texts("did/origination/*"), texts("bioghist"), fillvalue="")
        self.histories += (pair for pair in pairs if pair[1])
        self.shared += texts("did/origination/* | bioghist | controlaccess/*")
        self.fetched += node.xpath("did/dao[1]/@href")
        # These are pasted between apostrophes in code.
        assert not any(
            "'" in text
            for text in node.xpath("did/*/@* | controlaccess/*/@*[name()='source']")
            if "://" not in text
        )
        return made

    def _term(self, name, culture):
        if name and not _in_english(name, culture):
            self.added_terms.add(name)
        return _in_english(name, culture) or name


def _in_english(name, culture):
    names = _TERMS.get(culture, "").lower().split("|")
    return dict(zip(names, _TERMS["en"].split("|"), strict=False)).get(name.lower() or None, "")


def _text(node):
    """Of an element with paragraphs, only these are read."""
    parts = node.findall(".//p") or [node]
    return "\n\n".join("\n".join(part.itertext()) for part in parts)
