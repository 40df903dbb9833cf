"""The commands with which staff review what is not public: `release`, `why` and `withdraw`."""

import shlex

import click
import msgspec

from .. import graph
from .common import counted, harmless, open_catalogue, reason_option, say
from .listing import format_option, print_listing, print_rows
from .naming import Namer, name_of, namer

_NAMES_SHOWN = 40
_GROUPS_SHOWN = 12
_ALL_ROWS = 1 << 62
#: Why a group waits or is held; its cause fills the gap.
_CAUSES = {
    "was-closed": "held, since nothing has rightly opened it ({})",
    "revision": "held, as new or reworded beside the loss of the closed unit {}",
    "words": "held, for saying what was closed with {}",
    "copies": "held, as a copy of what is closed with {}",
    "unread": "waiting for {}, which did not read",
    "conditions": 'waiting under the conditions of access "{}"',
    "folders": "waiting in folders whose names nobody has read",
    "unplaced": "waiting without a place in the tree",
    "earlier-show": "described, but not shown: their `show` is from before their kind or their tie",
    "supporting": "for staff, as submission documents, metadata or logs",
    "unmapped": "for staff, since no mapping names the column {}",
}
_LIFT = "fondsgraph restrict {on} --lift"
#: Each closure, and what ends it.
_CLOSURES = {
    "restricted": ("restricted by staff", _LIFT),
    "withdrawn": ("withdrawn as a duplicate", "fondsgraph withdraw {on} --undo"),
    "rights": ("closed by a PREMIS right", _LIFT),
    "internal": ("marked internal", _LIFT),
    "draft": ("marked in its sheet as a draft, or as closed", _LIFT),
    "hidden-row": ("in a hidden row of its sheet", _LIFT),
    "not-active": ("not active in RODA", _LIFT),
    "not-readable": ("not readable by RODA's guests", _LIFT),
    "rights-unread": ("closed until its rights, or its parent, have been read", ""),
    "contents": ("closed with what it holds, or with the files that it tells of", ""),
    "backup": ("for staff, since this catalogue is a backup", "fondsgraph restore"),
}
#: Why something is public.
_VOUCHERS = {
    "described": "{by} describes it",
    "holds-files": "it holds public files",
    "holds-units": "public units lie in it",
    "coded": "a reference code or its package's own description puts it in {on}",
    "tied": "it is tied to {on}",
    "placed": "staff placed it in {on}",
    "released": "staff released it",
    "derived": "it was made from a public original",
}


@click.command()
@click.argument("target", metavar="[UNIT|UUID|GROUP]", required=False)
@click.option("--dry-run", is_flag=True, help="Only say what would become public.")
@click.option("--list", "listing", is_flag=True, help="List the queue, or all that a GROUP has.")
@reason_option
@format_option
def release(target: str | None, dry_run: bool, listing: bool, reason: str, form: str) -> None:
    """Publishes what waits at and below a unit, or of a package, a file or a group in the queue.

    `release unplaced` takes all that has no place. What is held for its words, as a copy or
    because it was closed is released only by naming it or its group. No release ends a
    restriction, a mark or a right.
    """
    if not (target or listing):
        raise click.UsageError("give a UNIT, UUID or GROUP to release, or --list")
    catalogue = open_catalogue()
    if not target:
        columns = ("name", "kind", "units", "values", "files", "cause")
        rows = (
            [
                *(getattr(each, name) for name in columns),
                each.words if form == "json" else "; ".join(each.words),
            ]
            for each in catalogue.queue()
        )
        print_rows(rows, (*columns, "words"), form)
    elif listing:
        found = catalogue.queued(target, limit=_ALL_ROWS).results
        print_listing(found, ("kind", "target", "title", "said", "words", "package_name"), form)
    elif dry_run:
        gain = catalogue.release(target, dry_run=True)
        print_listing(gain.named, ("kind", "target", "title", "said", "package_name"), form)
        gains = [_in_words(gain), gain.shown and f"the content of {counted(gain.shown, 'file')}"]
        gains.append(gain.downloadable and f"{counted(gain.downloadable, 'original')} to download")
        most = ", and ".join(each for each in gains if each) or "nothing"
        say(f"This would publish up to {most}. Nothing was released.")
    else:
        catalogue.release(target, reason=reason, report=_say_released)
        say_what_waits(catalogue)


@click.command()
@click.argument("target", metavar="UNIT|UUID")
@click.option(
    "--format",
    "form",
    type=click.Choice(["table", "json"]),
    default="table",
    help="Sentences, or JSON.",
)
def why(target: str, form: str) -> None:
    """Says whether the public sees a thing and its content, why, and what would change that."""
    catalogue = open_catalogue()
    found = catalogue.why(target)
    if form == "json":
        click.echo(msgspec.json.encode(found, enc_hook=str))
    else:
        with namer() as name:
            click.echo(harmless("\n".join(_explained(found, catalogue, name))))


@click.command()
@click.argument("uuid")
@click.option("--undo", is_flag=True, help="Put it back.")
@reason_option
def withdraw(uuid: str, undo: bool, reason: str) -> None:
    """Takes a duplicate package or file off the public site, and leaves its copies alone.

    To close what it holds, wherever that lies, use `restrict`.
    """
    name = name_of(open_catalogue().withdraw(uuid, undo=undo, reason=reason), uuid)
    say(f"{name} is no longer withdrawn." if undo else f"{name} is withdrawn; its copies stay.")


def say_access_changes(changes: "graph.AccessChanges") -> None:
    if opened := amounts(changes.opened_units, changes.opened_files):
        say(f"Opened to the public: {opened}.")
    if changes.shown_files:
        say(f"The public now gets the content of {counted(changes.shown_files, 'more file')}.")
    if changes.downloadable_files:
        say(f"It can now download {counted(changes.downloadable_files, 'more original')}.")
    if held := amounts(changes.held_units, changes.held_files, changes.held_values):
        say(f"Held: {held}. `fondsgraph release --list` says why.")


def say_what_waits(catalogue: "graph.Catalogue") -> None:
    """Says what needs staff: a backup, losses, and the queue's groups, each with its command."""
    if made := catalogue.backup_made():
        say(f"This is a backup of {made}. The public sees nothing until `fondsgraph restore`.")
    if lost := catalogue.losses(limit=0).total:
        say(f"Packages and files that have vanished: {lost}. `fondsgraph losses` lists them.")
    groups = catalogue.queue()
    waiting = [each for each in groups if each.can_release]
    if waiting:
        say("Not public until you have reviewed it:")
    with namer() as name:
        for group in waiting[:_GROUPS_SHOWN]:
            say(f"  {_size(group)} {_cause(group.kind, group.cause, name)}")
            say(f"    fondsgraph release {group.name} --dry-run")
    if waiting[_GROUPS_SHOWN:]:
        say(f"  and {len(waiting) - _GROUPS_SHOWN} more groups: fondsgraph release --list")
    if columns := [each.cause for each in groups if each.kind == "unmapped"]:
        named = _shortened(", ".join(columns))
        say(f"For staff, until mappings/crosswalk.csv names them: {named}.")


def say_traces(catalogue: "graph.Catalogue", target: str) -> None:
    if traces := catalogue.traces(target):
        say("The public still reads these names elsewhere:")
    with namer() as name:
        for each in traces:
            say(f'  {each.name}, in the {each.kind} {name(each.target)}: "{_shortened(each.text)}"')


def say_names(gain: "graph.Forecast", *, with_packages: bool = False) -> None:
    say(f"This publishes {_in_words(gain) or 'these packages'}:")
    titled = set()
    with namer() as name:
        for each in gain.named[:_NAMES_SHOWN]:
            if each.package_title and each.package not in titled:
                titled.add(each.package)
                say(f'  the package {each.package_name}: "{_shortened(each.package_title)}"')
            said = f': "{_shortened(each.said)}"' if each.said not in each.title else ""
            package = f"{each.package_name}: " if with_packages and each.package_name else ""
            say(f"  {package}{each.title or name(each.target)}{said}")
    if (more := gain.units + gain.files - _NAMES_SHOWN) > 0:
        say(f"  and {more} more, which each package's page lists")


def _in_words(gain: "graph.Forecast") -> str:
    return amounts(gain.units, gain.files, gain.values)


def amounts(units: int, files: int, values: int = 0) -> str:
    counts = ((units, "unit"), (files, "file"), (values, "value"))
    return " and ".join(counted(count, noun) for count, noun in counts if count)


def _say_released(changes: "graph.AccessChanges") -> None:
    say("Released.")
    say_access_changes(changes)


def _size(group: "graph.QueueGroup") -> str:
    return amounts(group.units, group.files, group.values) or counted(group.sources, "package")


def _cause(kind: str, cause: str, name: Namer) -> str:
    """Why something waits or is held. Its `cause` may be the path of what was closed."""
    return _CAUSES[kind].format(_shortened(name(cause)))


def _shortened(text: str, length: int = 160) -> str:
    text = " ".join(text.split())
    return text if len(text) <= length else f"{text[: length - 1]}…"


def _explained(found: "graph.Explanation", catalogue: "graph.Catalogue", name: Namer) -> list[str]:
    state = "is public" if found.is_public else "is not public"
    lines = [f"{name(found.target)} ({found.kind}: {found.title or 'untitled'}) {state}."]
    lines += (
        f"  Because {_VOUCHERS[e.kind].format(on=name(e.on), by=e.by)}." for e in found.vouchers
    )
    if found.ties:
        from ..mappings.checks.findings import tie_in_words

        lines.append(f"  Tied by {' and by '.join(map(tie_in_words, found.ties))}.")
    for each in found.grounds:
        lines += _ground_lines("It is", each, name)
    for each in found.held_values:
        lines += _ground_lines(f'Its value "{_shortened(each.said)}" is', each, name)
    if found.kind != "file" and found.files:
        lines.append(f"The public sees {found.public_files} of its {counted(found.files, 'file')}.")
    for group in (each for each in catalogue.queue() if each.name in found.waiting):
        if all(group.name != each.group for each in found.grounds):
            subject = "It is" if found.kind == "file" else "Some are"
            lines.append(f"  {subject} {_cause(group.kind, group.cause, name)}.")
            lines.append(f"    fondsgraph release {group.name} --list")
    return lines + (_content_lines(found, catalogue, name) if found.files else [])


def _ground_lines(subject: str, ground: "graph.Ground", name: Namer) -> list[str]:
    target = name(ground.on)
    on = shlex.quote(target)
    if ground.kind in _CAUSES:
        said = _cause(ground.kind, ground.reason, name)
        said += f": {ground.words}" if ground.words else ""
        remedy = f"fondsgraph release {on}"
        is_a_group = ground.group and ground.kind != "supporting"
        remedy += f"   (or its whole group: {ground.group})" if is_a_group else ""
    else:
        said, remedy = _CLOSURES.get(ground.kind, (ground.kind, ""))
        details = (target and f"on {target}", ground.by and f"by {ground.by}", ground.reason)
        said += f" ({'; '.join(filter(None, details))})" if any(details) else ""
        remedy = remedy.format(on=on)
    until = f", through {ground.until}" if ground.until else ""
    return [f"  {subject} {said}{until}.", *([f"    {remedy}"] if remedy else [])]


def _content_lines(
    found: "graph.Explanation", catalogue: "graph.Catalogue", name: Namer
) -> list[str]:
    target, decided_on = shlex.quote(name(found.target)), name(found.content_on)
    decided = f" Staff have {found.content} those of {decided_on}." if found.content else ""
    if found.shown_files:
        seen = f"It sees all pictures and text of {counted(found.shown_files, 'file')}.{decided}"
        if found.downloadable_files:
            return [seen, f"It can download {counted(found.downloadable_files, 'original')}."]
        offer = f"    fondsgraph show {target} --files"
        return [seen, "It can download no original.", offer]
    has_previews = catalogue.settings.public_previews and found.public_files and not found.content
    seen = "only the first picture of each image" if has_previews else "no pictures or text"
    remedy = [f"    fondsgraph show {target}"] if found.public_files else []
    return [f"The public sees {seen}.{decided}", *remedy]
