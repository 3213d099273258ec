"""Imports run one way, and a user's own files do not get in the way."""

import ast
import os
import re
import subprocess
import sys

import networkx as nx
import pytest
import typer

import cli
import cpmodel
from tests.conftest import ROOT

ORDER = """
instances.errors instances.limits instances.garbage instances.model instances.checker instances.arrays
instances.encoding instances.formats instances.generators
heuristics.runtime heuristics.search heuristics.timing heuristics.shifting
heuristics.dispatch heuristics.sequences
heuristics.precedence heuristics.machines heuristics.tabu heuristics.projects heuristics.bounds
heuristics.throughput heuristics.trial_runs heuristics.warm_up
cpmodel.version cpmodel.support cpmodel.result cpmodel.picking cpmodel.checking cpmodel.results
cpmodel.engine cpmodel.bounds cpmodel.sat cpmodel.formulations cpmodel.replanning cpmodel.strategy
cpmodel.solving cpmodel.lp cpmodel.exporting cpmodel.model cpmodel.promising cpmodel.explaining
cpmodel.report cpmodel.comparing cpmodel.study cpmodel.writing cpmodel cpmodel.console cli
"""
"""Each folder or loose module may import only those before it."""
FORBIDDEN = {
    "instances": {"ortools", "numba"},
    "instances.checker": {"numpy"},
    "heuristics": {"ortools"},
    "cli": {"instances", "heuristics"},
}
PACKAGES = ("cpmodel", "heuristics", "instances")
FILES = [ROOT / "cli.py", *(file for name in PACKAGES for file in (ROOT / name).rglob("*.py*"))]


def module_of(file):
    return ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


@pytest.fixture(scope="module")
def imports():
    """Also those inside functions, and those only for types."""
    sources = [file for file in FILES if file.suffix != ".pyc"]
    ours, graph = set(map(module_of, sources)), nx.DiGraph()
    for file in sources:
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import):
                graph.add_edges_from((module_of(file), alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                names = (f"{node.module}.{alias.name}" for alias in node.names)
                graph.add_edges_from((module_of(file), n if n in ours else node.module) for n in names)
    return graph


def test_there_is_no_circle_of_imports(imports):
    assert list(nx.simple_cycles(imports)) == []


def test_imports_keep_the_order_of_the_folders(imports):
    def rank(module):
        return ORDER.split().index(".".join(module.split(".")[:2]))

    assert [(a, b) for a, b in imports.edges if b.startswith(PACKAGES) and rank(b) > rank(a)] == []


@pytest.mark.parametrize("place", FORBIDDEN)
def test_what_a_place_must_not_import(imports, place):
    assert {b.split(".")[0] for a, b in imports.edges if a.startswith(place)} & FORBIDDEN[place] == set()


def test_each_folder_is_small_and_says_what_it_is_for():
    for folder in {file.parent for file in FILES if file.suffix == ".py"} - {ROOT}:
        assert len(list(folder.glob("*.py"))) <= 14, folder
        assert ast.get_docstring(ast.parse((folder / "__init__.py").read_text())), folder


def test_no_help_text_shows_a_python_type(command):
    for name in typer.main.get_command(cli.app).commands:
        assert not re.search(
            r"list\[|<(str|path|int|float)", command(name, "--help").stdout, re.IGNORECASE
        ), name


def test_every_public_name_loads():
    assert all(getattr(cpmodel, name) for name in cpmodel.__all__)


def python_in(folder, code):
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    return subprocess.run(
        [sys.executable, "-c", code], cwd=folder, env=environment, capture_output=True, text=True
    )


def test_a_users_folder_of_instances_is_harmless(tmp_path):
    (tmp_path / "instances").mkdir()
    assert python_in(tmp_path, "import cpmodel; print(len(cpmodel.example().tasks))").stdout == "10\n"


def test_a_users_heuristics_module_is_named_in_the_error(tmp_path):
    (tmp_path / "heuristics.py").touch()
    assert "heuristics.py shadows cpmodel's own package" in python_in(tmp_path, "import cpmodel").stderr


def test_the_command_line_loads_no_heavy_library(tmp_path):
    code = "import sys, cli; print({'numpy', 'numba', 'ortools', 'altair', 'networkx'} & set(sys.modules))"
    assert python_in(tmp_path, code).stdout == "set()\n"
