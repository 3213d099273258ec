"""The manual's commands and code, run as written."""

import inspect
import re
import shlex

import pytest

import cpmodel
from tests.conftest import ROOT


def blocks(page, language):
    found = re.findall(f"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    assert found
    return found


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/guide.md",
        "docs/solving.md",
        "docs/formulations.md",
        "docs/measures.md",
        "docs/modelling.md",
    ],
)
@pytest.mark.slow
def test_commands(command, tmp_path, page):
    for file, home, start in (("rules.py", "modelling", "def rules"), ("mine.py", "formulations", "import")):
        (code,) = (block for block in blocks(f"docs/{home}.md", "python") if block.startswith(start))
        (tmp_path / file).write_text(code)
    lines = [
        line[2:] for block in blocks(page, "console") for line in block.splitlines() if line.startswith("$ ")
    ]
    for words in (shlex.split(line, comments=True) for line in lines):
        assert words[0] == "cpmodel"
        done = command(*words[1:])
        assert done.returncode == 0, (words, done.stderr)


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "docs/modelling.md"])
def test_python(tmp_path, monkeypatch, page):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in blocks(page, "python"):
        exec(block, names)
    results = [value for value in names.values() if isinstance(value, cpmodel.Result)]
    assert results
    assert all(result.status == "optimal" for result in results)


@pytest.mark.parametrize(
    ("page", "objective"), [("formats", 3.5), ("shop", 53.5), ("measures", 1), ("rules", 10)]
)
def test_the_instance_file_in_the_reference(tmp_path, page, objective):
    (tmp_path / "plan.json").write_text(blocks(f"docs/{page}.md", "json")[0])
    assert cpmodel.solve(cpmodel.read(tmp_path / "plan.json")).objective == objective


def test_every_public_name_is_in_the_manual():
    page = (ROOT / "docs/python.md").read_text()
    assert [name for name in cpmodel.__all__ if not re.search(f"`{name}[`(]", page)] == []


def test_every_docstring_lists_its_arguments():
    functions = [item for name in cpmodel.__all__ if inspect.isfunction(item := getattr(cpmodel, name))]
    for function in functions:
        lines = re.findall(
            r"^    (\w[\w, ]*): \S", inspect.getdoc(function).partition("Args:")[2], re.MULTILINE
        )
        listed = [name for line in lines for name in line.split(", ")]
        assert sorted(listed) == sorted(inspect.signature(function).parameters), function.__name__


def test_every_link_leads_somewhere():
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]:
        for file, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / file if file else page
            assert target.exists(), (page, file)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings], page
