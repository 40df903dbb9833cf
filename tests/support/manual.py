"""Writes the generated parts of the manual. `make docs` runs this; a test says when it is due."""

import inspect
import json
import re
from collections import Counter
from pathlib import Path

import click
import msgspec

from fondsgraph.cli import main
from fondsgraph.graph import Settings
from fondsgraph.mappings.rules.mapping import Mapping

DOCS = Path(__file__).resolve().parents[2] / "docs"
JADAP_TERMS = 15
_GENERATED = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def command_contexts(command=main, name="fondsgraph", parent=None):
    context = click.Context(command, parent, name)
    yield context
    for child, subcommand in sorted(getattr(command, "commands", {}).items()):
        yield from command_contexts(subcommand, child, context)


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def options_of(context):
    """Each option's longest flag, with its row in the manual."""
    for option in context.command.params:
        if isinstance(option, click.Option) and (record := option.get_help_record(context)):
            default = f" Default: {option.default}." if option.show_default else ""
            yield option.opts[-1], (record[0], option.help + default)


def option_block(rows):
    formatter = click.HelpFormatter(indent_increment=4, width=96)
    with formatter.indentation():
        formatter.write_dl(rows)
    return formatter.getvalue().rstrip()


def command_section(context, shared):
    arguments = (each for each in context.command.params if isinstance(each, click.Argument))
    usage = " ".join([context.command_path, *(each.make_metavar(context) for each in arguments)])
    options = {flag: row for flag, row in options_of(context) if flag != "--catalogue"}
    own = [row for row in options.values() if row not in shared]
    others = ", ".join(f"`{flag}`" for flag, row in options.items() if row in shared)
    parts = (
        f"## {usage.removeprefix('fondsgraph ')}",
        *inspect.cleandoc(context.command.help).split("\n\n")[:2],
        own and option_block(own),
        others and f"Shared: {others}.",
    )
    return "\n\n".join(filter(None, parts)) + "\n"


def commands():
    """Each command's help, up to its second paragraph. An option that several have stands once."""
    program, *below = command_contexts()
    leaves = [each for each in below if not isinstance(each.command, click.Group)]
    uses = Counter(row for context in leaves for _, row in options_of(context))
    shared = sorted(row for row, count in uses.items() if count > 1)
    first, *rest = (command_section(context, shared) for context in (program, *leaves))
    opening = "## Shared options\n\nAll commands but `demo` take `--catalogue`.\n"
    return "\n".join([first, opening, option_block(shared) + "\n", *rest])


def settings():
    schema = msgspec.json.schema(Settings)["$defs"]["Settings"]["properties"]
    lines = []
    for name, field in schema.items():
        is_unset = field["default"] in ("", None, [], (), {})
        default = "" if is_unset else f" = {json.dumps(field['default'])}"
        lines.append(f"- `{name}{default}`: {field['description']}\n")
    return "".join(lines)


def profile():
    rows = [
        (
            term.isad,
            f"`{term.property}`",
            term.label,
            term.obligation + (", inherited" if term.inherited else ""),
            "many" if term.repeatable else "one",
        )
        for term in list(Mapping().profile.terms.values())[:JADAP_TERMS]
    ]
    return table(("ISAD(G)", "Property", "Label", "Obligation", "Values"), rows)


def regenerated(page):
    parts = {part.__name__: part for part in (commands, settings, profile)}
    text = page.read_text("utf-8")
    return _GENERATED.sub(lambda match: match[1] + parts[match[2]]() + match[3], text)


if __name__ == "__main__":
    for each in DOCS.glob("*.md"):
        if (text := regenerated(each)) != each.read_text("utf-8"):
            each.write_text(text, "utf-8")
