"""Gathers the commands, and turns errors into messages and exit codes."""

import os
import sys
from typing import Any

import click

from ..sources.errors import Corrupt, FondsgraphError
from . import (
    access,
    accounts,
    browsing,
    checking,
    correcting,
    exporting,
    ingesting,
    operating,
    placing,
    preserving,
    reviewing,
    serving,
    setting_up,
)
from .common import CHECK_FAILED, COULD_NOT_RUN, catalogue_folder, catalogue_option, say


class Program(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            # Whoever read our output, such as `head`, has had enough.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            ctx.exit(0)
        except UnicodeError as error:
            say(f"fondsgraph: an argument or the input is not valid UTF-8 ({error})")
            ctx.exit(COULD_NOT_RUN)
        except (FondsgraphError, OSError) as error:
            say(f"fondsgraph: {error}")
            ctx.exit(CHECK_FAILED if isinstance(error, Corrupt) else COULD_NOT_RUN)
        except (click.ClickException, click.exceptions.Exit, click.Abort):
            raise
        except Exception as error:
            from ..graph.store.database import is_damage, storage_fault  # `--help` needs no SQLite.

            if not is_damage(error):
                raise
            say(f"fondsgraph: {storage_fault(catalogue_folder(), error)}")
            ctx.exit(COULD_NOT_RUN)
        except KeyboardInterrupt:
            say("fondsgraph: interrupted; nothing that was published is lost")
            ctx.exit(COULD_NOT_RUN)


@click.group(cls=Program, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="fondsgraph", prog_name="fondsgraph")
def main() -> None:
    """Turns a store of archival packages into a fonds tree, a graph and a web catalogue.

    Start with `fondsgraph demo`, or with `fondsgraph init`, `ingest FOLDER` and `serve`.
    UNIT is a path or any spelling of a reference code. The exit code is 0 when done, 1 when some
    input was rejected or a check failed, and 2 when the command could not run.
    """


for command in (
    *(access.restrict, access.show, access.grant),
    *(accounts.user, accounts.token),
    *(browsing.tree, browsing.find, browsing.get, browsing.status),
    *(checking.validate, checking.check),
    *(correcting.correct, correcting.link),
    *(exporting.export, exporting.query, exporting.store),
    *(ingesting.ingest, ingesting.remove, ingesting.rebuild),
    *(operating.deploy, operating.health),
    placing.place,
    *(preserving.audit, preserving.losses, preserving.prepare),
    *(preserving.backup, preserving.restore),
    *(reviewing.release, reviewing.why, reviewing.withdraw),
    *(serving.serve, serving.demo, serving.worker),
    setting_up.init,
):
    main.add_command(command)


catalogue_option(main)
for group in (main, accounts.user, accounts.token):
    for command in group.commands.values():
        # Left to itself, click cuts the first sentence off at the terminal's edge.
        command.short_help = (command.help or "").partition("\n")[0]
        # Only the demo makes a catalogue of its own.
        if command is not serving.demo:
            catalogue_option(command)
