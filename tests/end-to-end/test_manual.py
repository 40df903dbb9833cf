"""The manual's links, generated parts and examples."""

import re
import shlex
import shutil
import tomllib
from itertools import chain

import msgspec
import pytest

from fondsgraph.graph import Settings
from fondsgraph.mappings.rules.mapping import Mapping, MappingConfig
from fondsgraph.sample import write_railway_records
from support import promises
from support.catalogues import run
from support.manual import DOCS, regenerated

pytestmark = pytest.mark.rocksdb

README = DOCS.parent / "README.md"
PAGES = sorted(DOCS.glob("*.md"))


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def pages_with(language):
    pages = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_generated_parts_are_current():
    stale = [page.name for page in PAGES if regenerated(page) != page.read_text("utf-8")]
    assert not stale, "run `make docs`"


def test_the_reference_names_every_command_and_flag():
    text = (DOCS / "commands.md").read_text("utf-8")
    sections = dict(re.findall(r"^## ([a-z ]*[a-z])(.*?)(?=^## |\Z)", text, re.M | re.S))
    flags = [words for kind, *words in map(str.split, promises.commands()) if kind == "flag"]
    assert "    --catalogue DIR" in text
    for *path, flag in flags:
        name = " ".join(path[1:] or path)
        if flag == "--catalogue":
            assert any(f"{each} ".startswith(f"{name} ") for each in sections), name
        else:
            assert re.search(rf"[` ]{flag}[`,\s]", sections[name]), (name, flag)


def test_the_licences_name_every_dependency():
    project = tomllib.loads((DOCS.parent / "pyproject.toml").read_text("utf-8"))["project"]
    needed = chain(project["dependencies"], *project["optional-dependencies"].values())
    named = re.findall(r"`([^`]+)`", (DOCS / "licences.md").read_text("utf-8"))
    assert {re.match(r"[\w.-]+", each)[0] for each in needed} - set(named) == set()


def test_links_lead_somewhere_and_the_readme_lists_every_page():
    for page in (*README.parent.glob("*.md"), *PAGES):
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / path if path else page
            assert target.exists(), (page.name, path)
            assert not anchor or anchor in anchors(target), (page.name, path, anchor)
    assert [
        page.name for page in PAGES if f"(docs/{page.name})" not in README.read_text("utf-8")
    ] == []


@pages_with("console")
def test_console_examples_print_what_the_manual_shows(
    page, sample_sources, own_sample, tmp_path, monkeypatch
):
    shutil.copytree(sample_sources[0].parent, tmp_path / "work")
    write_railway_records(tmp_path / "work")
    monkeypatch.chdir(tmp_path / "work")
    examples = re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", "".join(blocks(page, "console")), re.M)
    starts_empty = examples[0][0].startswith("fondsgraph ingest")
    for line, shown in examples:
        program, *arguments = shlex.split(line)
        assert arguments[0] not in ("serve", "demo"), "it would never end; mark the block as sh"
        result = run("catalogue" if starts_empty else own_sample, *arguments)
        assert (program, result.exit_code) == ("fondsgraph", int("left out" in shown)), (
            result.output
        )
        if shown:
            assert (result.stdout or result.stderr).splitlines() == shown.splitlines()
        else:
            assert len(result.stdout.splitlines()) > 2, line


@pages_with("toml")
def test_toml_examples_are_valid(page):
    for text in blocks(page, "toml"):
        if "[codes]" in text:
            codes = Mapping(MappingConfig(overrides=(("conventions.toml", text),))).codes
            assert codes.read("GB 123 ABC/1/2").levels[1:] == ("fonds", "series", "dossier")
        elif "[access]" in text:
            wordings = Mapping(
                MappingConfig(overrides=(("conventions.toml", text),))
            ).access_wordings
            for note in ("May be consulted in the reading room.", "Sem restrição"):
                assert wordings.is_open(wordings.gist(note))
        elif "oai_key" in text:
            assert [list(table) for table in tomllib.loads(text).values()] == [["oai_key"]]
        elif "key" not in tomllib.loads(text):
            assert msgspec.convert(tomllib.loads(text), Settings) != Settings()


def test_the_example_of_an_added_term():
    files = zip(("crosswalk.csv", "profile.csv"), blocks(DOCS / "profile.md", "csv"), strict=True)
    profile = Mapping(MappingConfig(overrides=tuple(files))).profile
    assert profile.term(profile.property_of("column:estante")).label_in("pt-BR") == "Estante"
