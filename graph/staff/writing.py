"""The ways to write to a catalogue: as its one long writer, or with a decision in between."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from ...mappings.rules.mapping import Mapping
from ...sources.errors import FondsgraphError
from ..access.journal import BROWSER, Actor, Decided, Journal
from ..build.derive.publisher import PUBLISH_LOCK, Publisher
from ..reading.reader import Reader
from ..results.access import AccessChanges
from ..settings import Settings
from ..store.database import is_locked, locked, storage_faults, transaction
from ..store.index_file import delete_index, is_sound
from ..store.ledger import Ledger
from ..store.ledger_file import check_exists, create_ledger, has_ledger
from ..view.pool import DECIDING_LOCK, ViewPool
from ..view.view import View

Report = Callable[[AccessChanges], None]

WRITER_LOCK = "writer"
# Most decisions are live by then, so that the next page already shows them.
_BROWSER_WAITS_SECONDS = 2
_log = logging.getLogger(__name__)


@dataclass
class Decision:
    """What somebody is deciding, on the staff's view of the newest generation."""

    reader: Reader
    made: list[Decided] = field(default_factory=list)
    #: Is called once the journal has it, before it is published.
    when_written: Callable[[], None] = lambda: None

    def add(self, decided: Decided) -> str:
        """Returns its target."""
        self.made.append(decided)
        return decided.target


class Writing:
    """Takes the locks that each kind of change needs, and publishes it."""

    def __init__(
        self, folder: Path, settings: Settings, views: ViewPool, staff_view: Callable[[], View]
    ) -> None:
        self._folder = folder
        self._settings = settings
        self._views = views
        self._staff_view = staff_view
        self._publishing: set[threading.Thread] = set()

    def close(self) -> None:
        """Waits until all that was decided is published."""
        for thread in list(self._publishing):
            thread.join()

    def create(self) -> None:
        if not has_ledger(self._folder):
            # Faulty mapping files should be refused before anything is written.
            Mapping(self._settings.mapping_config(self._folder))
            with storage_faults(self._folder):
                self._folder.mkdir(parents=True, exist_ok=True)
                create_ledger(self._folder)

    @contextmanager
    def publisher(self, report: Report | None = None) -> Iterator[Publisher]:
        with Publisher(self._folder, self._settings) as publisher:
            yield publisher
            if report:
                report(publisher.access_changes())

    @contextmanager
    def writer(self, report: Report | None = None) -> Iterator[Publisher]:
        """The one writer of sources, which first finishes whatever the last one left."""
        check_exists(self._folder)
        with (
            locked(self._folder, WRITER_LOCK, wait=False),
            self.publisher(report) as publisher,
            storage_faults(self._folder),
        ):
            publisher.publish()
            yield publisher

    def rebuild(self, report: Report | None) -> None:
        check_exists(self._folder)
        with locked(self._folder, WRITER_LOCK, wait=False):
            with locked(self._folder, PUBLISH_LOCK, wait=True), storage_faults(self._folder):
                # A damaged ledger is refused while the index is still there.
                Ledger(self._folder).close()
                if not is_sound(self._folder):
                    delete_index(self._folder)
            with self.publisher(report) as publisher:
                publisher.rebuild()
                publisher.tidy_up()

    @contextmanager
    def deciding(
        self, actor: Actor, report: Report | None = None, writer: Publisher | None = None
    ) -> Iterator[Decision]:
        """Writes what is decided to the journal, whatever else is running, and publishes it.

        A command waits for the publication. For a browser it goes on in the background, unless
        the caller is the `writer`.
        """
        check_exists(self._folder)
        with ExitStack() as held:
            # The view comes first, so that it finishes what a killed command left.
            with self._staff_view() as view, storage_faults(self._folder):
                held.enter_context(ahead_of_previews(self._folder))
                decision = Decision(view.reader)
                yield decision
                view.reader.journal.write(actor, decision.made, view.reader.generation.state.step)
                # The caller still has the decision, which must not keep the old snapshot.
                del decision.reader
            del view
            decision.when_written()
            self._publish(actor, held, report, writer)

    @contextmanager
    def changing_sources(self, actor: Actor) -> Iterator[tuple[Ledger, Journal, list[Decided]]]:
        """For an upload, which goes into the ledger itself, in one transaction with its row."""
        with ExitStack() as held:
            held.enter_context(ahead_of_previews(self._folder))
            with (
                storage_faults(self._folder),
                Ledger(self._folder) as ledger,
                Journal(self._folder) as journal,
                transaction(ledger.db),
            ):
                made: list[Decided] = []
                yield ledger, journal, made
                journal.write(actor, made)
            self._publish(actor, held)

    def _publish(
        self,
        actor: Actor,
        held: ExitStack,
        report: Report | None = None,
        writer: Publisher | None = None,
    ) -> None:
        # Letting go of the old snapshot allows this publication to clear it away.
        self._views.let_go()
        if writer:
            writer.publish_briefly()
        elif actor.via == BROWSER:
            thread = threading.Thread(
                target=self._publish_in_background, args=(held.pop_all(),), name="publisher"
            )
            self._publishing.add(thread)
            thread.start()
            thread.join(_BROWSER_WAITS_SECONDS)
        else:
            with self.publisher(report) as publisher:
                publisher.publish_briefly()

    def _publish_in_background(self, held: ExitStack) -> None:
        """If this fails, the journal has the decision, and the next reader tries again."""
        try:
            with held, self.publisher() as publisher:
                publisher.publish_briefly()
        except FondsgraphError as error:
            _log.warning("a decision is not yet published: %s", error)
        finally:
            self._publishing.discard(threading.current_thread())


def ahead_of_previews(folder: Path) -> AbstractContextManager[None]:
    """For a short write that somebody waits for: an upload's preview lets go of the ledger."""
    return locked(folder, DECIDING_LOCK, wait=True, shared=True)


def is_deciding(folder: Path) -> bool:
    return is_locked(folder, DECIDING_LOCK)
