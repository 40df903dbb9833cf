"""Imports point one way, and the wheel holds the whole product and nothing else."""

import ast
import os
import shutil
import subprocess
import sys
import zipfile

import pytest

from support.environment import REPOSITORY

LAYERS = ["sample", "sources", "mappings", "graph", "web", "cli"]
NOT_IN_THE_EDGES = {"sqlite3", "lxml", "pyoxigraph", "SPARQLWrapper"}


def imports(layer):
    """The top-level name that each import of a layer leads to, with the file it is in."""
    for path in (REPOSITORY / layer).rglob("*.py"):
        package = path.relative_to(REPOSITORY).parts[:-1]
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((alias.name.partition(".")[0], path) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                above = package[: len(package) - node.level + 1] if node.level else ()
                yield [*above, *(node.module or node.names[0].name).split(".")][0], path


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_one_way(layer):
    barred = {"fondsgraph", *LAYERS[LAYERS.index(layer) + 1 :]}
    barred |= NOT_IN_THE_EDGES if layer in ("web", "cli") else set()
    found = list(imports(layer))
    assert found
    assert [(name, path) for name, path in found if name in barred] == []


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
