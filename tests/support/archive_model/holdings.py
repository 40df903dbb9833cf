"""The archive's own view: descriptions and packages, each thing with its own word and name."""

import csv
import io
import re
import shutil
from dataclasses import dataclass, field
from itertools import product

from fondsgraph.sample import SampleFile, SampleRight
from fondsgraph.sample.typescripts import pdf_of
from support.catalogues import store_package
from support.office_files import mailbox, note
from support.recordings.masters import wav, webvtt
from support.trees import component, papers, saved

#: What each thing's word starts with.
START = "zqx"
#: Somebody whom every thing names, and who has an authority record.
EVERYBODY = "Prado, Ana"
_AUTHORITIES = f'typeOfEntity,authorizedFormOfName,history\nPerson,"{EVERYBODY}",A clerk\n'
# Each of these is public from the start, so that only a pair of them is anybody's name.
_GIVEN = "Maria Joana Pedro Paulo Clara Tiago Marta Bruno Irene Jorge Lucia Nuno Olga".split()  # noqa: SIM905
_FAMILY = "Silva Souza Costa Rocha Braga Moura Pinto Leite Viana Neves Matos Couto".split()  # noqa: SIM905


@dataclass(eq=False)
class Thing:
    """All that is said of it holds its word or its name, so one search finds any trace."""

    word: str
    given: str
    family: str

    @property
    def name(self):
        return f"{self.given} da {self.family}"

    @property
    def person(self):
        return f"{self.word}son"

    @property
    def correction(self):
        return f"{self.word}mended"

    def traces_in(self, text):
        given, family = self.given, self.family
        name = rf"{given}[ _-](?:da[ _-])?{family}|{family},?[ _-]{given}"
        return re.findall(f"{self.word}|{name}", text, re.IGNORECASE)

    def retold(self, rng):
        """Its word or its name, as somebody else might write that."""
        return rng.choice([self.word, self.word.upper(), self.name, f"{self.family}, {self.given}"])


@dataclass(eq=False)
class Part(Thing):
    """A component of a description."""

    parent: "Part | None" = None
    children: list["Part"] = field(default_factory=list)
    adjective: str = "Old"
    identifier: str = ""
    is_internal: bool = False
    #: Somebody else whom its title names, and whom a correction may take out.
    mentioned: Thing | None = None
    #: What it repeats of other things, in its title and in a note.
    echo: str = ""
    note: str = ""
    #: Whether its title has changed so much that it may count as a new unit.
    is_rewritten: bool = False

    @property
    def title(self):
        others = f"{self.mentioned.word} and {self.mentioned.name}" if self.mentioned else ""
        return " on ".join(filter(None, (self.echo, others, self.plain_title)))

    @property
    def plain_title(self):
        return f"{self.adjective} papers of {self.name} {self.word}"

    def line(self):
        return [self, *(self.parent.line() if self.parent else ())]

    def below(self):
        return [each for child in self.children for each in (child, *child.below())]


@dataclass(eq=False)
class Deposit(Thing):
    """A package of a document, a recording with captions, and a mailbox."""

    dossier: int = 1
    has_rights: bool = False
    #: A new edition is a new package, with new UUIDs.
    edition: int = 0
    #: The part that staff have placed it in.
    placed: Part | None = None
    uuid: str = ""
    file_uuid: str = ""
    mailbox_uuid: str = ""
    path: object = None
    recording_uuid: str = ""
    captions_uuid: str = ""
    has_hidden_captions: bool = False

    @property
    def tree(self):
        return "finding aid" if self.placed else "codes"

    @property
    def text(self):
        """A word that is on its page alone."""
        return f"{self.word}page"

    @property
    def speech(self):
        """A word that is in its captions alone."""
        return f"{self.word}speech"


class Holdings:
    """A finding aid that changes all the time, and an annex and an AtoM sheet that take from it."""

    def __init__(self, folder, rng):
        self.folder, self._rng = folder, rng
        self._names = rng.sample(list(product(_GIVEN, _FAMILY)), len(_GIVEN) * len(_FAMILY))
        self.top, self.annex, self.sheet = (self.new(Part) for _ in range(3))
        self.holder, self.file_name = "Town Archive", "aid-0.xml"
        self.deposits = []
        #: The dossiers that the finding aid of the coded fonds marks as internal.
        self.internal_dossiers = []
        saved(folder, "people.csv", _AUTHORITIES)

    def new(self, kind, **more):
        word = START + "".join(self._rng.choices("bcdfghjklmnprtvw", k=9))
        return kind(word, *self._names.pop(), **more)

    def parts(self):
        return [each for top in (self.top, self.annex, self.sheet) for each in (top, *top.below())]

    def write_descriptions(self):
        self._save(self.file_name, self._finding_aid(self.top, holder=self.holder))
        self._save("annex.xml", self._finding_aid(self.annex, identifier="P2", holder="Annex"))
        saved(self.folder, "sheet.csv", self._atom_sheet())
        self.write_codes()

    def write_codes(self, title="Deposits"):
        parts = (
            component("Sealed", identifier=str(number), internal=True)
            for number in self.internal_dossiers
        )
        notes = (f"<odd><p>{' '.join(names)}</p></odd>" for names in (_GIVEN, _FAMILY))
        self._save("codes.xml", papers(*notes, *parts, identifier="BR XXAMVS D", title=title))

    def write_package(self, deposit):
        if deposit.path:
            shutil.rmtree(deposit.path, ignore_errors=True)
        row = {"dc.identifier": f"BR XXAMVS D.0.0.{deposit.dossier}"}
        row["dc.title"] = f"{deposit.name} {deposit.word}"
        row["dc.format"] = "x" * self._rng.randrange(1, 999)
        row["dc.creator"] = [deposit.person, EVERYBODY]
        rights = [SampleRight()] if deposit.has_rights else []
        name = f"{deposit.word}{' again' * (deposit.edition % 2)}.pdf"
        files = [SampleFile(name, pdf_of([deposit.text]), row, rights)]
        for suffix, content in (("wav", wav(deposit.word)), ("vtt", webvtt((0, deposit.speech)))):
            files.append(SampleFile(name.removesuffix("pdf") + suffix, content, row, rights))
        box = SampleFile(f"{name}.mbox", mailbox(note(deposit.text, deposit.text)), row, rights)
        files.append(box)
        package, deposit.path = store_package(
            self.folder, f"{deposit.word}-{deposit.edition}", files
        )
        deposit.uuid, deposit.file_uuid = package.uuid, package.files[0].uuid
        deposit.mailbox_uuid = box.uuid
        deposit.recording_uuid, deposit.captions_uuid = (f.uuid for f in package.files[1:3])

    def _save(self, name, text):
        # The comment changes the file's size, since two writes may fall within one tick.
        saved(self.folder, name, f"{text}<!--{' ' * self._rng.randrange(999)}-->")

    def _finding_aid(self, top, **heading):
        """Like most exports, it numbers the components' ids afresh each time."""
        numbers = {part: number for number, part in enumerate(top.below())}

        def element(part):
            names = (f"<persname>{name}</persname>" for name in (part.person, EVERYBODY))
            return component(
                part.title,
                f"<controlaccess>{''.join(names)}</controlaccess>",
                part.note and f"<scopecontent><p>{part.note}</p></scopecontent>",
                *map(element, part.children),
                identifier=part.identifier,
                own_id=f"c{numbers[part]}",
                internal=part.is_internal,
            )

        return papers(*map(element, top.children), title=top.title, **heading)

    def _atom_sheet(self):
        out, parts = io.StringIO(), [self.sheet, *self.sheet.below()]
        rows = csv.writer(out)
        columns = "legacyId parentId identifier title scopeAndContent repository publicationStatus"
        rows.writerow(columns.split())
        for part in parts:
            ids = [parts.index(each) + 1 if each else "" for each in (part, part.parent)]
            own = ("", "") if part.parent else ("S1", "Sheet Office")
            status = "Draft" if part.is_internal else "Published"
            rows.writerow([*ids, own[0], part.title, part.note, own[1], status])
        return out.getvalue() + "\n" * self._rng.randrange(999)
