"""The commands that manage accounts and tokens, and read their logs."""

import sys
from datetime import UTC
from typing import TYPE_CHECKING

import click

from .common import open_catalogue, say, typed_day, until_option
from .listing import format_option, limit_option, print_listing

if TYPE_CHECKING:
    from ..graph.staff.accounts import Accounts

_about_option = click.option(
    "--about", default="", metavar="UNIT|UUID", help="Only those at or below this."
)


@click.group()
def user() -> None:
    """Manages the accounts of the web application."""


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


@user.command("role")
@click.argument("name")
@click.argument("role")
def set_role(name: str, role: str) -> None:
    """Gives an account another role. A lower one ends its sessions, and the tokens it made."""
    _open_accounts().set_role(name, role)
    say(f"{name} now has the role {role}")


@user.command()
@click.argument("name")
def remove(name: str) -> None:
    """Removes an account, with its sessions and the tokens that it made."""
    accounts = _open_accounts()
    is_local = bool(accounts.password_hash(name))
    accounts.remove(name)
    say(f"Removed {name}")
    if not is_local:
        say("They cannot sign on until `fondsgraph user admit` lets them.")


@user.command()
@click.argument("name")
def admit(name: str) -> None:
    """Lets somebody who was removed use single sign-on again."""
    _open_accounts().admit(name)
    say(f"Admitted {name}")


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
@_about_option
@format_option
@limit_option
def decisions(author: str, action: str, about: str, form: str, limit: int | None) -> None:
    """Lists who decided what, when and why, by command or in the browser, the latest first."""
    from ..graph.staff.decision_log import COLUMNS, LogFilter

    catalogue = open_catalogue()
    wanted = LogFilter(author=author, action=action, target=catalogue.logged_name(about))
    with catalogue.view(staff=True) as view:
        log = catalogue.desk(view).log(wanted, UTC)
        print_listing(list(log.entries(0, -1 if limit is None else limit)), COLUMNS, form)


@user.command()
@click.option("--by", "account", default="", metavar="NAME", help="Only this account's.")
@click.option("--event", default="", metavar="NAME", help="Only such as login-failed or look.")
@_about_option
@format_option
@limit_option
def log(account: str, event: str, about: str, form: str, limit: int | None) -> None:
    """Lists the security log: logins, changes of role, tokens, and looks at closed material."""
    from ..graph.staff.security.log import COLUMNS, SecurityFilter

    about = about and open_catalogue().logged_name(about)
    wanted = SecurityFilter(account=account, event=event, about=about)
    brief = ("time", "event", "account", "address", "target", "detail")
    print_listing(_open_accounts().log.events(wanted), COLUMNS, form, limit, brief)


@click.group()
def token() -> None:
    """Manages the tokens with which scripts log in."""


@token.command("add")
@click.argument("name")
@click.option("--role", default="", metavar="ROLE", help="As for `user add`. Default: the least.")
@until_option("Its last day, as 2031-12-31. Default: in 90 days.")
def add_token(name: str, role: str, until: str | None) -> None:
    """Makes a token, and prints it this once.

    A script sends it in the header `Authorization: Bearer TOKEN`.
    """
    accounts = _open_accounts()
    secret = accounts.add_token(name, role, None if until is None else typed_day(until))
    click.echo(secret)
    if made := accounts.tokens.find(secret):
        say(f"The token {made.name} has the role {made.role} through {made.until}.")


@token.command("list")
@format_option
def list_tokens(form: str) -> None:
    """Lists the tokens, without their secrets."""
    print_listing(
        _open_accounts().tokens.all(), ("name", "role", "until", "created", "state"), form
    )


@token.command()
@click.argument("name")
def revoke(name: str) -> None:
    """Ends a token at once."""
    _open_accounts().revoke_token(name)
    say(f"Revoked {name}")


def _open_accounts() -> "Accounts":
    return click.get_current_context().with_resource(open_catalogue().open_accounts())
