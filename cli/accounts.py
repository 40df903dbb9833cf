"""The commands that manage staff accounts."""

import sys
from contextlib import closing
from datetime import UTC
from typing import TYPE_CHECKING

import click

from .common import catalogue_folder, open_catalogue, say
from .listing import format_option, limit_option, print_listing

if TYPE_CHECKING:
    from ..graph.staff.accounts import Accounts


@click.group()
def user() -> None:
    """Manages the staff accounts of the web application."""


@user.command()
@click.argument("name")
@click.option("--password-stdin", is_flag=True, help="Read the password from standard input.")
@click.option(
    "--role",
    type=click.Choice(["reading-room", "reader", "archivist", "admin"]),
    help="The reading room downloads open originals, a reader sees closed material, an archivist"
    " also decides, and an admin also manages accounts and runs jobs. Without it a new account is"
    " for the reading room, and an old one keeps its role.",
)
def add(name: str, password_stdin: bool, role: str | None) -> None:
    """Makes an account, or gives it a new password and ends its sessions."""
    accounts = _open_accounts()
    if password_stdin:
        password = sys.stdin.readline().removeprefix("\ufeff").rstrip("\r\n")
    else:
        password = click.prompt("Password", hide_input=True, confirmation_prompt=True, err=True)
    is_new = accounts.add(name, password, role or "")
    say(f"Added {name}" if is_new else f"Changed the password of {name}")


@user.command("list")
@format_option
def list_accounts(form: str) -> None:
    """Lists the accounts."""
    print_listing(_open_accounts().all(), ("name", "created", "role"), form)


@user.command()
@click.argument("name")
def remove(name: str) -> None:
    """Removes an account and ends its sessions."""
    _open_accounts().remove(name)
    say(f"Removed {name}")


@user.command()
@format_option
@limit_option
def downloads(form: str, limit: int | None) -> None:
    """Lists who downloaded which file, package or unit, the latest first."""
    columns = ("time", "account", "address", "kind", "target")
    print_listing(_open_accounts().downloads(limit), columns, form)


@user.command()
@click.option("--by", "author", default="", metavar="NAME", help="Only this person's.")
@click.option("--action", default="", metavar="NAME", help="Only such as restrict, lift or place.")
@click.option("--about", default="", metavar="PATH|UUID", help="Only those at or below this.")
@format_option
@limit_option
def decisions(author: str, action: str, about: str, form: str, limit: int | None) -> None:
    """Lists who decided what, when and why, by command or in the browser, the latest first."""
    from ..graph.staff.decision_log import COLUMNS, LogFilter

    wanted = LogFilter(author=author, action=action, target=about)
    with (catalogue := open_catalogue()).view(staff=True) as view:
        log = catalogue.desk(view).log(wanted, UTC)
        print_listing(list(log.entries(0, -1 if limit is None else limit)), COLUMNS, form)


def _open_accounts() -> "Accounts":
    from ..graph.staff.accounts import Accounts

    return click.get_current_context().with_resource(closing(Accounts(catalogue_folder())))
