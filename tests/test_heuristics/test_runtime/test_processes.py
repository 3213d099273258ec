"""The cache of compiled kernels, and the helper processes."""

import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from cpmodel.engine.settings import available_cores
from heuristics.runtime import processes
from heuristics.runtime.cache import cache_folder
from heuristics.warm_up import GROUPS
from tests.conftest import ROOT


def run_with(cache, code):
    options = {
        "env": os.environ | {"CPMODEL_CACHE": str(cache)},
        "cwd": ROOT,
        "capture_output": True,
        "text": True,
    }
    done = subprocess.run([sys.executable, "-c", code], **options)
    assert done.returncode == 0, done.stderr
    return done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("sealed", [True, False], ids=["changed", "cut short before it was sealed"])
def test_a_damaged_cache_is_compiled_again(tmp_path, sealed):
    folder = shutil.copytree(cache_folder(), tmp_path / cache_folder().name)
    load = "from heuristics.warm_up import warm_up; warm_up(['knapsacks'])"
    assert run_with(tmp_path, load) == ""
    for path in folder.glob("*/*.nbc"):
        code = path.read_bytes()
        path.write_bytes(code[:2000] + bytes(999) + code[2999:] if sealed else b"")
    if not sealed:
        (folder / "ready").write_text(json.dumps([list(GROUPS), {}]))
    assert ("Compiling" in run_with(tmp_path, load)) == sealed
    assert min(path.stat().st_size for path in folder.glob("*/*.nbc")) > 0


@pytest.mark.slow
def test_only_the_kernels_of_the_plan_are_compiled(tmp_path):
    code = "from cpmodel import *; assert solve(example(), method='heuristic', work_limit=0.05).schedule"
    assert "Compiling" in run_with(tmp_path, code)
    compiled = {path.parent.name.split("_")[0] for path in tmp_path.rglob("*.nbc")}
    assert "recreate" in compiled
    assert not compiled & {"overload", "lists"}


def test_no_thread_of_a_helper_reads_its_input_while_it_imports(tmp_path, monkeypatch):
    """On Windows that hangs NumPy's import. Here such a thread would take the line, or end the helper."""
    (tmp_path / "echo.py").write_text(
        "import time\ntime.sleep(0.3)\ndef main():\n    print(input(), flush=True)\n"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with processes.Helper("echo", replies=True) as process:
        assert process.communicate("hello\n", timeout=60)[0] == "hello\n"


def test_on_windows_a_helper_gets_a_process_group_of_its_own(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(os, "name", "nt")
        options = processes._deaf_to_ctrl_c()
    assert options == {"creationflags": 0x200}


def test_a_helper_that_dies_says_why(tmp_path, monkeypatch):
    (tmp_path / "dying.py").write_text("def main():\n    raise ImportError('no such library')\n")
    monkeypatch.syspath_prepend(tmp_path)
    with processes.Helper("dying") as process:
        assert process.cause_of_death() == "exit 1: ImportError: no such library"


def test_a_backport_beside_the_package_does_not_shadow_the_standard_library(tmp_path):
    shutil.copytree(ROOT / "heuristics", tmp_path / "site" / "heuristics")
    (tmp_path / "site" / "dataclasses.py").write_text("raise ImportError('the backport')")
    (tmp_path / "site" / "work.py").write_text("import dataclasses\ndef main():\n    pass\n")
    code = (
        "import sys; sys.path.append(sys.argv[1]); from heuristics.runtime.processes import Helper;"
        "print(Helper('work').cause_of_death())"
    )
    words = [sys.executable, "-I", "-S", "-c", code, tmp_path / "site"]
    assert subprocess.run(words, capture_output=True, text=True).stdout == "exit 0\n"


@pytest.mark.slow
def test_first_runs_at_once_and_on_two_processors_compile_once_each(tmp_path, monkeypatch):
    load = "from heuristics.warm_up import warm_up; warm_up(['knapsacks'])"
    with ThreadPoolExecutor() as pool:
        said = list(pool.map(run_with, [tmp_path] * 3, [load] * 3))
    assert sum("Compiling" in text for text in said) == 1
    (ready,) = tmp_path.glob("*/ready")
    assert json.loads(ready.read_text())[1]
    with monkeypatch.context() as patch:
        patch.setenv("NUMBA_CPU_NAME", "generic")
        assert ["Compiling" in run_with(tmp_path, load) for _ in range(2)] == [True, False]
    assert run_with(tmp_path, load) == ""


def test_a_containers_quota_limits_the_cores(monkeypatch):
    monkeypatch.setattr("loky.backend.context._cpu_count_cgroup", lambda _: 1)
    assert available_cores() == 1
