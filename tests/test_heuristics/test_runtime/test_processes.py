"""The cache of compiled kernels, and the helper processes."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from heuristics.runtime import processes
from heuristics.runtime.compiling import cache_folder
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
    with processes.start_helper("echo", replies=True) as process:
        assert process.communicate("hello\n", timeout=60)[0] == "hello\n"


def test_on_windows_a_helper_gets_a_process_group_of_its_own(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(os, "name", "nt")
        options = processes._deaf_to_ctrl_c()
    assert options == {"creationflags": 0x200}
