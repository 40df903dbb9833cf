"""Imports point one way, and the wheel holds the whole product and nothing else."""

import ast
import os
import shutil
import subprocess
import sys
import zipfile
from collections import Counter
from graphlib import TopologicalSorter

import pytest

from support.environment import CORPUS, REPOSITORY, needs_corpus

LAYERS = ["sample", "sources", "mappings", "graph", "web", "cli"]
NOT_IN_THE_EDGES = {"sqlite3", "lxml", "pyoxigraph"}
#: The parts of each package. One may import only those before it.
PARTS = {
    "sources": "errors limits streams decoding containers services discovery s3 retrieval",
    "mappings": "values rules model readers tree rdf checks exports",
    "graph": "settings results errors limiting processes store access reading search sparql build"
    " linked view media monitoring staff catalogue reports worker __init__",
    "web": "http public staff data app server",
}
MOST_MODULES_IN_A_FOLDER = 20


def modules(folder):
    return sorted((REPOSITORY / folder).rglob("*.py"))


def name_of(path):
    return path.relative_to(REPOSITORY).with_suffix("").parts


def imports(path):
    """The name of all that a module imports, in functions too, as a tuple from the top."""
    package = name_of(path)[:-1]
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (tuple(alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            above = package[: len(package) - node.level + 1] if node.level else ()
            module = (*above, *(node.module.split(".") if node.module else ()))
            is_folder = node.level and REPOSITORY.joinpath(*module).is_dir()
            yield from ((*module, each.name) for each in node.names) if is_folder else [module]


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_one_way(layer):
    barred = {"fondsgraph", *LAYERS[LAYERS.index(layer) + 1 :]}
    barred |= NOT_IN_THE_EDGES if layer in ("web", "cli") else set()
    found = [(name[0], path) for path in modules(layer) for name in imports(path)]
    assert found
    assert [(name, path) for name, path in found if name in barred] == []


@pytest.mark.parametrize("layer", PARTS)
def test_a_part_imports_only_the_parts_before_it(layer):
    order = PARTS[layer].split()
    assert {name_of(path)[1] for path in modules(layer)} == {*order, "__init__"}
    backwards = [
        (name_of(path), name)
        for path in modules(layer)
        for name in imports(path)
        if name[0] == layer and order.index(name[1]) > order.index(name_of(path)[1])
    ]
    assert backwards == []


@pytest.mark.parametrize("layer", ["web", "cli"])
def test_pages_and_commands_never_hold_a_reader(layer):
    """They ask a `View` or the `Catalogue`, and so cannot write a query that forgets to hide."""
    found = [
        (path.name, node.lineno)
        for path in modules(layer)
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Attribute) and node.attr in ("reader", "_reader")
        if ast.unparse(node) != "csv.reader"
    ]
    assert found == []


def test_no_modules_import_each_other_in_a_circle():
    needs = {name_of(path): set(imports(path)) for layer in LAYERS for path in modules(layer)}
    assert len(list(TopologicalSorter(needs).static_order())) >= len(needs)


def test_no_folder_is_crowded():
    paths = [path for top in (*LAYERS, "tests", "benchmarks") for path in modules(top)]
    sizes = Counter(path.parent for path in paths if path.name != "__init__.py")
    assert {each: size for each, size in sizes.items() if size > MOST_MODULES_IN_A_FOLDER} == {}


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    for name in LAYERS:
        shutil.copytree(
            REPOSITORY / name, folder / name, ignore=shutil.ignore_patterns("__pycache__")
        )
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(REPOSITORY / name, folder)
    build = "from setuptools import build_meta; build_meta.build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=folder, check=True, capture_output=True)
    return next((folder / "dist").glob("*.whl"))


def test_the_wheel_holds_every_source_file_under_one_name(wheel):
    sources = {
        f"fondsgraph/{path.relative_to(REPOSITORY)}"
        for layer in LAYERS
        for path in (REPOSITORY / layer).rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == sources


@pytest.mark.slow
@pytest.mark.rocksdb
def test_the_wheel_runs_outside_the_checkout(wheel, sample_sources, tmp_path):
    shutil.unpack_archive(wheel, tmp_path / "site", "zip")
    # Without the site module, the checkout's own editable install is out of sight.
    libraries = [path for path in sys.path if path.endswith("site-packages")]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path / "site"), *libraries])}

    def command(*arguments):
        line = [sys.executable, "-S", "-m", "fondsgraph.cli", *map(str, arguments)]
        return subprocess.run(
            line, cwd=tmp_path, env=environment, check=True, capture_output=True, text=True
        ).stdout

    assert "added" in command("ingest", "--workers", 2, *sample_sources)
    assert "Câmara Municipal" in command("tree", "--depth", 2)


@needs_corpus
def test_the_corpus_is_beside_the_checkout():
    """Without it, the tests that take their cases from it would have none."""
    assert CORPUS.is_dir()
