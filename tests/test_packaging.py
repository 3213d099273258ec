"""The package as it is installed, away from the checkout. Its dependencies are those of this environment."""

import json
import os
import shutil
import subprocess
import sys

import pytest

import cpmodel
from tests.conftest import ROOT

SHIPPED = ("cpmodel", "heuristics", "instances", "cli.py", "pyproject.toml", "README.md", "LICENSE")


def call(*words, **options):
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, timeout=280, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def install(source, target):
    call(sys.executable, "-m", "pip", "install", "--no-deps", "--no-compile", "--target", target, source)


def solve_the_example(target, folder):
    """With no home, and beside the user's own `cli.py` and `instances/`."""
    (folder / "instances").mkdir(parents=True)
    (folder / "cli.py").write_text("raise SystemExit('the wrong cli')")
    environment = {"PYTHONPATH": str(target), "HOME": os.devnull, "TMPDIR": str(folder)}
    options = {"cwd": folder, "env": environment | {"PYTHONDONTWRITEBYTECODE": "1"}}
    assert str(target) in call(sys.executable, "-c", "import cpmodel; print(cpmodel.__file__)", **options)
    call(target / "bin/cpmodel", "example", "instances/plan.json", **options)
    result = json.loads(call(target / "bin/cpmodel", "solve", "instances/plan.json", "--json", **options))
    assert (result["status"], result["objective"]) == ("optimal", 73.5)


@pytest.mark.slow
def test_a_wheel_that_is_installed_read_only(tmp_path):
    call(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, ROOT)
    install(next(tmp_path.glob("*.whl")), target := tmp_path / "site")
    files = {path.relative_to(target).as_posix() for path in target.rglob("*")}
    assert {
        "cpmodel/py.typed",
        "cpmodel/__init__.pyi",
        "instances/formats/instance.schema.json",
        "instances/examples/batch.json",
        *(f"cpmodel/report/templates/{file.name}" for file in (ROOT / "cpmodel/report/templates").iterdir()),
    } <= files
    assert f"cpmodel-{cpmodel.__version__}.dist-info/licenses/LICENSE" in files
    call("chmod", "-R", "a-w", target)
    try:
        solve_the_example(target, tmp_path / "work")
    finally:
        call("chmod", "-R", "u+w", target)
    # Permissions do not bind root, so look as well.
    assert {path.relative_to(target).as_posix() for path in target.rglob("*")} == files


@pytest.mark.slow
def test_a_git_url(tmp_path):
    (clone := tmp_path / "clone").mkdir()
    for name in (*SHIPPED, ".gitignore"):
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, clone / name)
    call("git", "init", cwd=clone)
    call("git", "add", ".", cwd=clone)
    call(
        "git",
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@example.invalid",
        "commit",
        "-m",
        "All",
        cwd=clone,
    )
    install(f"git+{clone.as_uri()}", tmp_path / "site")
    alone = {"cwd": tmp_path, "env": {"PYTHONPATH": str(tmp_path / "site")}}
    call(tmp_path / "site/bin/cpmodel", "example", "plan.json", **alone)
    assert cpmodel.read(tmp_path / "plan.json") == cpmodel.example()
    assert str(tmp_path) in call(sys.executable, "-c", "import heuristics.warm_up as w; print(w)", **alone)


@pytest.mark.parametrize(
    ("arguments", "extra"),
    [
        (["solve", "plan.json", "-o", "out.json", "-o", "out.png"], "charts"),
        (["report", "plan.json"], "charts"),
        (["study", "gaps"], "charts"),
        (["compare", "plan.json", "--scheduler", "unused"], "cluster"),
        (["compare", "plan.json", "--methods", "cp", "-o", "out.csv"], None),
        (["solve", "plan.json", "-o", "out.xlsx"], None),
    ],
)
@pytest.mark.slow
def test_without_the_extras(tmp_path, plan, arguments, extra):
    hide = "sys.modules.update(dict.fromkeys(['altair', 'vl_convert', 'jinja2', 'distributed']))"
    words = [sys.executable, "-c", f"import sys; {hide}; import cli; cli.main()", *arguments]
    done = subprocess.run(
        words, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(ROOT)}, capture_output=True, text=True
    )
    assert done.returncode == (2 if extra else 0)
    assert (f'pip install ".[{extra}]"' in done.stderr) == bool(extra)
    assert bool(list(tmp_path.glob("out.*"))) != bool(extra)


def test_shell_completion(command):
    def complete(line):
        words = {"COMP_WORDS": line, "COMP_CWORD": str(line.count(" ")), "_CPMODEL_COMPLETE": "complete_bash"}
        return command(env=os.environ | words).stdout.split()

    assert complete("cpmodel so") == ["solve"]
    assert complete("cpmodel solve --time") == ["--time-limit"]
    assert "complete -o default" in command(env=os.environ | {"_CPMODEL_COMPLETE": "source_bash"}).stdout
