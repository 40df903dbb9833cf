"""Random events in the life of an archive, each applied to the catalogue and to the model."""

import shutil
from collections import defaultdict
from contextlib import suppress

from fondsgraph.graph import BadInput, Catalogue, NotFound
from fondsgraph.sample import SampleFile
from fondsgraph.sample.typescripts import pdf_of
from support.archive_model.holdings import EVERYBODY, Deposit, Holdings, Part, Thing
from support.catalogues import release_all, store_package
from support.trees import outline, saved

_CORRECTED, _UNREAD = "corrected", "unread"


class History:
    """A cause of closure is a thing that staff restricted, a mark, a right, or a correction."""

    def __init__(self, folder, rng, settings=""):
        self.rng, self._folder, self._settings = rng, folder, settings
        self.holdings = Holdings(folder / "store", rng)
        saved(folder / "catalogue", "settings.toml", settings)
        self.catalogue = Catalogue(folder / "catalogue")
        self.restricted = []
        #: The deposits whose content staff have shown or hidden by UUID.
        self.shown, self.hidden = set(), set()
        #: The trees that staff have shown, and the deposits that any `show` has ever reached.
        self.shown_trees, self.maybe_shown = set(), set()
        #: For each deposit, and each tree, whether its last `show` was one with `--files`.
        self.offered = {}
        #: The things that a correction is known to be on.
        self.corrected = set()
        #: For each thing, even one that has gone, the causes that closed it and have not ended.
        self.owed = defaultdict(set)
        #: The things whose word or name others repeat, and those of them that may thus be public.
        self.echoed, self.retold = set(), set()
        #: Files in packages of their own, each with a word; some are copies of a deposit.
        self.strays, self.copies = [], {}
        for _ in range(6):
            self._add_part()
        for number in (1, 2, 3):
            self._add_deposit(number)
        self._ingest()
        for _ in range(2):
            self.do_show_or_hide_a_package()

    def things(self):
        return [*self.holdings.parts(), *self.holdings.deposits]

    def secrets(self):
        """The things of which the public may find no trace."""
        copies = (copy for copy, original in self.copies.items() if self.causes(original))
        return [*(e for e, causes in self.owed.items() if causes and e not in self.retold), *copies]

    def causes(self, thing):
        """What closes a thing where it now is."""
        is_part = isinstance(thing, Part)
        parts = thing.line() if is_part else thing.placed.line() if thing.placed else []
        own = [] if is_part else [thing.uuid, f"BR_XXAMVS/D/{thing.dossier}"]
        found = {each for each in (*parts, *own) if each in self.restricted}
        found.update(("mark", part) for part in parts if part.is_internal)
        if not is_part and thing.dossier in self.holdings.internal_dossiers:
            found.add(("mark", thing.dossier))
        return found | ({("rights", thing)} if not is_part and thing.has_rights else set())

    def step(self):
        events = [getattr(self, name) for name in dir(self) if name.startswith("do_")]
        common = [self.do_restrict, self.do_revise, self.do_divide, self.do_merge] * 2
        event = self.rng.choice([*events, *common, self.do_restrict])
        print(event.__name__)
        event()
        self._note_causes()

    def address(self, part):
        found = outline(self.catalogue).items()
        return next(at for at, title in found if title.endswith(part.word))

    def look(self):
        """The test looks at the catalogue here too, in the middle of an event."""

    def stop_serving(self):
        """The test stops its server here."""

    def do_revise(self):
        """Several edits at once, as between two exports."""
        before = {part: (part.adjective, part.parent) for part in self.holdings.top.below()}
        for _ in range(self.rng.randint(1, 3)):
            self.rng.choice([self._add_part, self._edit_part, self._move_part])()
        for part, (adjective, parent) in before.items():
            # Moved and retitled at once, it may have nothing left to be known by.
            if part.adjective != adjective and part.parent is not parent:
                for each in (part, *part.below()):
                    each.is_rewritten = True
        self._ingest()

    def do_drop(self):
        """Alone, since a part that is added in its place could be the same one, retitled."""
        for part in self._leaves()[:1]:
            part.parent.children.remove(part)
        self._ingest()

    def do_divide(self):
        """A new unit, anywhere, repeats what is closed."""
        for secret in self._lending()[:1]:
            parent = self.rng.choice(self.holdings.parts())
            self._attach(self.holdings.new(Part, echo=self._echo_of(secret)), parent)
            self._add_part()
        self._ingest()

    def do_reword(self):
        """An old unit comes to repeat what is closed."""
        for secret in self._lending()[:1]:
            self._repeat(secret)
        self._ingest()

    def do_merge(self):
        """A closed unit goes, and another takes in what it said."""
        for part in [each for each in self._leaves() if self._is_secret(each)][:1]:
            part.parent.children.remove(part)
            self._repeat(part)
        self._ingest()

    def do_move_to_another_file(self):
        """It arrives there under a new description, perhaps before it has left the old one."""
        for part in [each for each in self._leaves() if self._is_secret(each)][:1]:
            top = self.rng.choice([self.holdings.annex, self.holdings.sheet])
            self._attach(self.holdings.new(Part, echo=self._echo_of(part)), top)
            if self._lends_words(part) and self.rng.random() < 0.5:
                self._ingest()
                self.look()
            part.parent.children.remove(part)
        self._ingest()

    def do_mark(self):
        part = self._some_part()
        if part.is_internal:
            self._end(("mark", part))
        part.is_internal = not part.is_internal
        self._ingest()

    def do_rename(self):
        holdings = self.holdings
        (holdings.folder / holdings.file_name).unlink()
        holdings.file_name = f"aid-{self.rng.randrange(10**6)}.xml"
        holdings.holder = self.rng.choice(["Town Archive", "City Archive"])
        self._ingest()

    def do_lose_and_find_the_finding_aid(self):
        self.catalogue.remove(self.holdings.folder / self.holdings.file_name)
        self.look()
        self._ingest()

    def do_reject(self):
        """The finding aid that closes a new deposit has a slip, in the run that brings both."""
        number = 10 + len(self.holdings.deposits)
        self.holdings.internal_dossiers.append(number)
        self.owed[deposit := self._add_deposit(number)].add(_UNREAD)
        self.holdings.write_codes("Deposits & gifts")
        assert self.catalogue.ingest(self.holdings.folder).totals["rejected"] == 1
        self.look()
        self._ingest()
        self.owed[deposit].discard(_UNREAD)

    def do_reingest(self):
        deposit = self.rng.choice(self.holdings.deposits)
        if self.rng.random() < 0.5:
            deposit.dossier = self.rng.randint(1, 5)
        else:
            if deposit.has_rights:
                self._end(("rights", deposit))
            deposit.has_rights = not deposit.has_rights
        self._forget_copies_of(deposit)
        self.holdings.write_package(deposit)
        self._ingest()

    def do_transfer_again(self):
        """As a new package, with the file renamed and perhaps without its rights."""
        deposit = self.rng.choice(self.holdings.deposits)
        deposit.edition, deposit.placed = deposit.edition + 1, None
        deposit.has_rights &= self.rng.random() < 0.5
        # Decisions on the old UUID need not reach the new one, but hidden stays hidden.
        self.shown.discard(deposit)
        self.offered.pop(deposit, None)
        self.corrected.discard(deposit)
        self.holdings.write_package(deposit)
        self._ingest()

    def do_transfer_a_stray(self):
        """A copy of a deposit under another name, or a file whose name repeats what is closed."""
        stray, original = self.holdings.new(Thing), self.rng.choice(self.holdings.deposits)
        names, content = ["scan", "transfer"], stray.word.encode()
        if secrets := self._lending()[: self.rng.randrange(2)]:
            names[self.rng.randrange(2)] = (
                self._echo_of(secrets[0]).replace(",", "").replace(" ", "_")
            )
        elif original not in self.hidden:
            self.copies[stray], content = original, pdf_of([original.text])
        row = {"dc.identifier": "BR XXAMVS E.0.0.1"}
        file = SampleFile(f"{names[0]}_{stray.word}.bin", content, row)
        store_package(self.holdings.folder, f"{names[1]}-s{len(self.strays)}", [file])
        self.strays.append(stray)
        self._ingest()

    def do_place(self):
        deposit = self.rng.choice(self.holdings.deposits)
        deposit.placed = self._some_part()
        self.catalogue.place(deposit.uuid, self.address(deposit.placed))

    def do_restrict(self):
        deposit = self.rng.choice(self.holdings.deposits)
        part = self._some_part()
        thing = self.rng.choice([part, part, part, deposit.uuid, f"BR_XXAMVS/D/{deposit.dossier}"])
        if deposit.placed and isinstance(thing, str):
            # The code of a dossier that was emptied would lead to the part that its file is in.
            thing = deposit.uuid
        self.catalogue.restrict(self._target(thing))
        self.restricted += [thing] * (thing not in self.restricted)

    def do_lift(self):
        listed = {each.target for each in self.catalogue.closures() if each.kind == "restricted"}
        present = [e for e in self.restricted if not isinstance(e, Part) or e in self.things()]
        # A unit that a revision made unrecognisable is held, and no longer restricted.
        present = [each for each in present if self._target(each) in listed]
        for thing in self.rng.sample(present, min(len(present), 1)):
            self._end(thing)
            self.restricted.remove(thing)
            self.catalogue.lift(self._target(thing))
            if isinstance(thing, str):
                # What was held as a copy of those files opens with them.
                for deposit in self.holdings.deposits:
                    if deposit.edition:
                        self.owed[deposit].discard(thing)

    def do_show_or_hide_a_package(self):
        deposit, hide = self.rng.choice(self.holdings.deposits), self.rng.random() < 0.4
        self.offered[deposit] = not hide and self.rng.random() < 0.5
        self.catalogue.show(deposit.uuid, hide=hide, files=self.offered[deposit])
        (self.hidden if hide else self.shown).add(deposit)
        (self.shown if hide else self.hidden).discard(deposit)
        self.maybe_shown.add(deposit)

    def do_hide_captions(self):
        deposit = self.rng.choice(self.holdings.deposits)
        self.catalogue.show(deposit.captions_uuid, hide=True)
        deposit.has_hidden_captions = True

    def do_show_a_unit(self):
        deposit = self.rng.choice(self.holdings.deposits)
        top = self.address(self.holdings.top) if deposit.placed else "BR_XXAMVS/D"
        self.offered[deposit.tree] = self.rng.random() < 0.5
        self.catalogue.show(top, files=self.offered[deposit.tree])
        self.shown_trees.add(deposit.tree)

    def do_correct(self):
        thing = self.rng.choice(self.things())
        target = self.address(thing) if isinstance(thing, Part) else thing.file_uuid
        self.catalogue.correct(target, "dcterms:subject", thing.correction, thing.person)
        self.corrected.add(thing)

    def do_correct_a_name_away(self):
        for part in [each for each in self.holdings.top.below() if each.mentioned][:1]:
            self.catalogue.correct(self.address(part), "dcterms:title", part.plain_title)
            self.owed[part.mentioned].add(_CORRECTED)

    def do_link(self):
        """Either of the two may be known only from closed things."""
        names = [self.rng.choice(self.things()).person, EVERYBODY.lower().replace(", ", "-")]
        heading, target = (f"agent/{name}" for name in self.rng.sample(names, 2))
        with suppress(BadInput, NotFound):  # They are one already, or a correction replaced it.
            self.catalogue.link(
                heading, self.rng.choice([target, target, "http://viaf.org/viaf/1"]), merge=True
            )

    def do_release_the_branches(self):
        """This ends a revision's holds, and none of those that keep a secret."""
        for top in (self.holdings.top, self.holdings.annex, self.holdings.sheet):
            with suppress(BadInput):
                self.catalogue.release(self.address(top))

    def do_release_all_that_is_held(self):
        listed = {each.target for each in self.catalogue.closures() if each.kind == "restricted"}
        self.restricted = [
            each
            for each in self.restricted
            if not isinstance(each, Part)
            or (each in self.things() and self.address(each) in listed)
        ]
        release_all(self.catalogue)
        self.retold |= self.echoed
        self.copies.clear()
        for thing in self.things():
            self.owed[thing].clear()
            # Its correction may have stayed with the unit that it was before a revision.
            if isinstance(thing, Part) and thing.mentioned:
                self.owed[thing.mentioned].clear()

    def do_rebuild_with_other_settings(self):
        day_first = self.rng.choice(["true", "false"])
        saved(self.catalogue.folder, "settings.toml", f"day_first = {day_first}\n{self._settings}")
        self._reopen(self.catalogue.folder)
        self.catalogue.rebuild()

    def do_lose_the_index(self):
        (self.catalogue.folder / "index.sqlite").unlink()

    def do_restore_a_backup(self):
        """With the decisions that were made since, from the catalogue that it replaces."""
        backup, replaced = self._backup_and_go_on(), self.catalogue.folder
        self._reopen(backup)
        with self.catalogue.view() as view:
            assert view.totals().units == 0
        self.catalogue.restore(replaced)
        self.look()
        self._ingest()

    def do_put_an_older_ledger_in_place(self):
        backup = self._backup_and_go_on()
        self._reopen(self.catalogue.folder)
        shutil.copy(backup / "ledger.sqlite", self.catalogue.folder)
        self.look()
        self._ingest()

    def _backup_and_go_on(self):
        backup = self._folder / f"backup-{self.rng.randrange(10**6)}"
        self.catalogue.backup(backup)
        later = [self.do_revise, self.do_restrict, self.do_correct_a_name_away]
        for event in self.rng.sample(later, 3):
            event()
            self._note_causes()
        return backup

    def _reopen(self, folder):
        self.stop_serving()
        self.catalogue.close()
        self.catalogue = Catalogue(folder)

    def _note_causes(self):
        for thing in self.things():
            self.owed[thing] |= self.causes(thing)
        self.retold.update(each for each in self.echoed if not self.owed[each])
        self.maybe_shown.update(e for e in self.holdings.deposits if e.tree in self.shown_trees)

    def _end(self, cause):
        """A cause ends for the things that it reaches, and not for those that have left it."""
        for thing in self.things():
            if cause in self.causes(thing):
                self.owed[thing].discard(cause)
                # Another closure of it may lend the gate no more than its title.
                self.retold |= {thing} & self.echoed

    def _forget_copies_of(self, deposit):
        self.copies = {copy: each for copy, each in self.copies.items() if each is not deposit}

    def _is_secret(self, thing):
        return bool(self.owed[thing]) and thing not in self.retold

    def _lends_words(self, thing):
        """A source's marks and rights keep only a whole title secret, until that goes missing."""
        return any(not isinstance(cause, tuple) for cause in self.owed[thing])

    def _lending(self):
        found = [e for e in list(self.owed) if self._is_secret(e) and self._lends_words(e)]
        return self.rng.sample(found, len(found))

    def _echo_of(self, secret):
        self.echoed.add(secret)
        return secret.retold(self.rng)

    def _repeat(self, secret):
        part, where = self._some_part(), self.rng.choice(["echo", "note"])
        part.is_rewritten |= where == "echo"
        setattr(part, where, self._echo_of(secret))

    def _leaves(self):
        """The parts that can go without taking anything with them, in a random order."""
        parts, used = self.holdings.top.below(), [each.placed for each in self.holdings.deposits]
        found = [each for each in parts if not (each.children or each in used) and len(parts) > 3]
        return self.rng.sample(found, len(found))

    def _target(self, thing):
        return self.address(thing) if isinstance(thing, Part) else thing

    def _ingest(self):
        self.holdings.write_descriptions()
        assert "rejected" not in self.catalogue.ingest(self.holdings.folder).totals
        self.catalogue.prepare()

    def _some_part(self):
        return self.rng.choice(self.holdings.top.below())

    def _attach(self, part, parent):
        part.parent = parent
        parent.children.insert(self.rng.randint(0, len(parent.children)), part)

    def _add_deposit(self, number):
        self.holdings.deposits.append(deposit := self.holdings.new(Deposit, dossier=number))
        self.holdings.write_package(deposit)
        return deposit

    def _add_part(self):
        part = self.holdings.new(Part, identifier=self.rng.choice(["", "", "1", "2"]))
        part.mentioned = self.holdings.new(Thing) if self.rng.random() < 0.3 else None
        self._attach(part, self.rng.choice([self.holdings.top, *self.holdings.top.below()]))

    def _edit_part(self):
        part = self.rng.choice([self.holdings.top, *self.holdings.top.below()])
        part.adjective = self.rng.choice(["Loose", "Old", "Old", "Old bound", "Old bound"])
        part.is_rewritten |= part.adjective == "Loose"

    def _move_part(self):
        part, top = self._some_part(), self.holdings.top
        part.parent.children.remove(part)
        self._attach(part, self.rng.choice([top, *top.below()]))
