"""The names that the manual shows, and so promises. `make docs` adds new ones to promised.txt."""

import dataclasses
import inspect
import re
import tempfile
from pathlib import Path

import click

import fondsgraph.graph as api
from fondsgraph.cli import main
from fondsgraph.web.app import close_app, create_app

PROMISED = Path(__file__).parents[1] / "promised.txt"
REPOSITORY = PROMISED.parents[1]
CODE = re.compile(r"```.*?```|`[^`]+`", re.DOTALL)


def commands(command=main, path="fondsgraph"):
    yield f"command {path}"
    arguments = [each for each in command.params if isinstance(each, click.Argument)]
    yield from (f"argument {path} {position}" for position in range(1, len(arguments) + 1))
    for parameter in command.params:
        flags = parameter.opts if isinstance(parameter, click.Option) else []
        yield from (f"flag {path} {flag}" for flag in flags)
        label = flags[-1] if flags else arguments.index(parameter) + 1
        choices = getattr(parameter.type, "choices", ())
        yield from (f"choice {path} {label} {choice}" for choice in choices)
    for name, subcommand in getattr(command, "commands", {}).items():
        yield from commands(subcommand, f"{path} {name}")


def routes():
    with tempfile.TemporaryDirectory() as folder, api.Catalogue(Path(folder, "c")) as catalogue:
        catalogue.ingest(folder)
        app = create_app(catalogue)
        close_app(app)
    for rule in app.url_map.iter_rules():
        yield from (f"route {method} {rule}" for method in rule.methods & {"GET", "POST"})


def python_names():
    for name in api.__all__:
        thing = getattr(api, name)
        yield f"python {name}"
        if dataclasses.is_dataclass(thing):
            yield from (f"python {name}.{field.name}" for field in dataclasses.fields(thing))
        own = [each for each in getattr(thing, "__mro__", ()) if "fondsgraph" in each.__module__]
        for member, value in (item for each in own for item in vars(each).items()):
            is_internal = (getattr(value, "__doc__", "") or "").startswith("Internal")
            if is_internal or (
                member.startswith("_") and (name, member) != ("Catalogue", "__init__")
            ):
                continue
            yield f"python {name}.{member}"
            if inspect.isfunction(value):
                yield from parameters(f"{name}.{member}", value)


def parameters(name, function):
    for position, each in enumerate(list(inspect.signature(function).parameters.values())[1:], 1):
        where = "keyword" if each.kind is each.KEYWORD_ONLY else position
        yield f"python {name}({each.name}) {where}"


def present():
    return {*commands(), *routes(), *python_names()}


def in_the_manual(names):
    """The reference of commands is generated, so it shows every command and flag."""
    pages = [REPOSITORY / "README.md", *(REPOSITORY / "docs").glob("*.md")]
    texts = {page.name: page.read_text("utf-8") for page in pages if page.name != "architecture.md"}
    code = "\n".join(each for text in texts.values() for each in CODE.findall(text))
    examples = (re.findall(r"```python.*?```", text, re.DOTALL) for text in texts.values())
    python = "\n".join([*CODE.findall(texts["python.md"]), *(e for some in examples for e in some)])
    words = set(re.findall(r"\w+", python)) | {"__init__"}

    def is_shown(name):
        kind, _, rest = name.partition(" ")
        if kind == "route":
            parts = re.split(r"<[^>]+>", rest.partition(" ")[2])
            address = r"[^\s`]+".join(map(re.escape, parts))
            return re.search(rf"(?<![\w/]){address}(?![\w/-])", code)
        if kind != "python":
            return True
        owner, member, parameter = re.match(r"(\w+)\.?(\w*)\(?(\w*)", rest).groups()
        called = owner if member == "__init__" else member
        if parameter:
            is_in_a_call = re.search(rf"\b{called}\([^\n`]*\b{parameter}\b", code)
            return is_in_a_call or {called, parameter} <= words
        return (member or owner) in words or re.search(rf"[.`]{member}\(", member and code)

    return set(filter(is_shown, names))


def promised():
    return set(PROMISED.read_text("utf-8").splitlines()) if PROMISED.exists() else set()


if __name__ == "__main__":
    names = promised() | in_the_manual(present())
    PROMISED.write_text("".join(f"{line}\n" for line in sorted(names)), "utf-8")
