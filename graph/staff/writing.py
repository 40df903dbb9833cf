"""The ways to write to a catalogue: as its one long writer, or with a decision in between."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from ...mappings.rules.mapping import mapping_for
from ...sources.errors import Busy
from ..access.journal import BROWSER, Actor, Decided, Journal
from ..build.derive.publisher import Publisher
from ..reading.reader import Reader
from ..results.access import AccessChanges
from ..settings import Settings
from ..store.addresses import last_step
from ..store.database import locked, storage_faults, transaction
from ..store.index_file import delete_index, is_sound
from ..store.ledger import Ledger
from ..store.ledger_file import FOLDER_MODE, check_exists, create_ledger, has_ledger
from ..store.turns import WRITER_LOCK, Turn, deciding, has_worker
from ..view.pool import ViewPool
from ..view.view import View

Report = Callable[[AccessChanges], None]

# Most decisions are live by then, so that the next page already shows them.
_BROWSER_WAITS_SECONDS = 2
_POLL_SECONDS = 0.02


@dataclass
class Decision:
    """What somebody is deciding, on the staff's view of the newest generation."""

    reader: Reader
    made: list[Decided] = field(default_factory=list)
    #: Is called once the journal has it, before it is published.
    when_written: Callable[[], None] = lambda: None

    def add(self, decided: Decided) -> str:
        """Adds a decision to be written, and returns its target."""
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

    def create(self) -> None:
        if not has_ledger(self._folder):
            # Faulty mapping files should be refused before anything is written.
            mapping_for(self._settings.mapping_config(self._folder))
            with storage_faults(self._folder):
                self._folder.mkdir(FOLDER_MODE, parents=True, exist_ok=True)
                create_ledger(self._folder)

    @contextmanager
    def publisher(self, report: Report | None = None) -> Iterator[Publisher]:
        with Publisher(self._folder, self._settings) as publisher:
            yield publisher
            if report:
                report(publisher.access_changes())

    @contextmanager
    def writer(self, report: Report | None = None) -> Iterator[Publisher]:
        """Takes the writer's lock, publishes what the last writer left, and yields a publisher."""
        check_exists(self._folder)
        with (
            locked(self._folder, WRITER_LOCK, wait=False),
            self.publisher(report) as publisher,
            storage_faults(self._folder),
        ):
            publisher.publish()
            yield publisher

    @contextmanager
    def between_publications(self) -> Iterator[int]:
        """Holds the publishing lock, with nothing pending, and gives the journal's last row."""
        with self.publisher() as publisher:
            if self._views.publishes:
                publisher.publish_briefly(wait=False)
            with Turn(self._folder, wait=False), storage_faults(self._folder):
                last = publisher.journal.last()
                if publisher.is_behind():
                    raise Busy("the worker has yet to publish")
                yield last

    def rebuild(self, report: Report | None) -> None:
        check_exists(self._folder)
        with locked(self._folder, WRITER_LOCK, wait=False):
            # An earlier release's backup is known by its lack of the lock that is taken next.
            with storage_faults(self._folder), Journal(self._folder), Turn(self._folder):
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

        A command publishes for itself, as `writer` if it is one. A server leaves it to the worker.
        """
        check_exists(self._folder)
        with ExitStack() as held:
            # The view comes first, so that it finishes what a killed command left.
            with self._staff_view() as view, storage_faults(self._folder):
                held.enter_context(deciding(self._folder))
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
        """A ledger transaction for an upload, which also writes its journal row, then publishes."""
        with ExitStack() as held:
            held.enter_context(deciding(self._folder))
            with (
                storage_faults(self._folder),
                Ledger(self._folder) as ledger,
                Journal(self._folder) as journal,
                transaction(ledger.db),
            ):
                made: list[Decided] = []
                yield ledger, journal, made
                journal.write(actor, made, last_step(ledger.db))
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
        elif self._views.publishes and actor.via != BROWSER:
            with self.publisher(report) as publisher:
                publisher.publish_briefly()
        else:
            held.close()
            self.catch_up()

    def catch_up(self) -> None:
        """Gives the worker a moment to publish the journal. With none, opening a view does that."""
        with storage_faults(self._folder), Journal(self._folder) as journal:
            last, deadline = journal.last_to_publish(), time.monotonic() + _BROWSER_WAITS_SECONDS
        while (
            has_worker(self._folder)
            and self._views.last_published() < last
            and time.monotonic() < deadline
        ):
            time.sleep(_POLL_SECONDS)
        self._staff_view().close()
