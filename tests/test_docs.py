"""The manual's commands and code, run as written."""

import re
import shlex

import pytest

import cpmodel
from tests.conftest import ROOT


def blocks(page, language):
    found = re.findall(f"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    assert found
    return found


@pytest.mark.parametrize("page", ["README.md", "docs/guide.md"])
def test_commands(command, page):
    lines = [
        line[2:] for block in blocks(page, "console") for line in block.splitlines() if line.startswith("$ ")
    ]
    for words in map(shlex.split, lines):
        assert words[0] == "cpmodel"
        done = command(*words[1:])
        assert done.returncode == 0, (words, done.stderr)


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_python(tmp_path, monkeypatch, page):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in blocks(page, "python"):
        exec(block, names)
    results = [value for value in names.values() if isinstance(value, cpmodel.Result)]
    assert results
    assert all(result.status == "optimal" for result in results)


def test_the_instance_file_in_the_reference(tmp_path):
    (tmp_path / "plan.json").write_text(blocks("docs/formats.md", "json")[0])
    assert cpmodel.solve(cpmodel.read(tmp_path / "plan.json")).objective == 3.5
