"""Signals to the command. Every run here would go on for an hour; the part `stopping` times the ends."""

import json
import os
import signal
import subprocess
import time
from contextlib import contextmanager

import psutil
import pytest

import cpmodel
from tests.conftest import CPMODEL

HARD = cpmodel.generate(tasks=150, horizon=16, modes=2, rs1=0.05, rs2=0.02, rs3=0.3, seed=3)
PATIENCE = 60


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@contextmanager
def running(folder, *arguments, **environment):
    cpmodel.write(HARD, folder / "hard.json")
    words = [*CPMODEL, *arguments, "--time-limit", "3600", "--workers", "1"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with psutil.Popen(words, cwd=folder, env=os.environ | environment, **pipes) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                process.kill()


def interrupt(process, number=signal.SIGINT):
    """Its standard output and error, once it has ended as promised."""
    children = process.children(recursive=True)
    process.send_signal(number)
    output, errors = process.communicate(timeout=PATIENCE)
    assert process.returncode == 130
    assert "Traceback" not in errors
    wait_for(lambda: all(map(has_ended, children)))
    return output, errors


@pytest.mark.parametrize(
    ("method", "number"),
    [
        ("hybrid", signal.SIGINT),
        ("heuristic", signal.SIGTERM),
        ("multistart", signal.SIGINT),
        ("cp", signal.SIGINT),
        ("mpmsrp1:scip", signal.SIGTERM),
        ("mpmsrp2:highs", signal.SIGINT),
        ("step:cp-sat:hint", signal.SIGTERM),
    ],
)
@pytest.mark.slow
def test_the_best_schedule_so_far_is_written_and_printed(tmp_path, method, number):
    saved = tmp_path / "out.json"
    with running(tmp_path, "solve", "hard.json", "--method", method, "-o", "out.json", "--json") as process:
        wait_for(saved.exists)
        before = json.loads(saved.read_text())
        result = json.loads(interrupt(process, number)[0])
    assert (before["stopped_by"], result["stopped_by"]) == ("running", "interrupt")
    assert result == json.loads(saved.read_text())
    assert result["objective"] >= before["objective"] > 0
    assert cpmodel.check(HARD, cpmodel.read_schedule(saved))
    assert {path.name for path in tmp_path.iterdir()} == {"hard.json", "out.json"}


def test_while_compiling(tmp_path):
    with running(tmp_path, "solve", "hard.json", "--json", CPMODEL_CACHE=str(tmp_path / "cache")) as process:
        wait_for(lambda: len(process.children()) == 2)
        assert json.loads(interrupt(process)[0])["stopped_by"] == "interrupt"
    assert not list(tmp_path.glob("cache/*/ready"))


def test_while_reading(tmp_path):
    os.mkfifo(tmp_path / "slow.json")
    with (
        running(tmp_path, "solve", "slow.json", "-o", "out.json") as process,
        (tmp_path / "slow.json").open("w"),
    ):
        interrupt(process, signal.SIGTERM)
    assert not (tmp_path / "out.json").exists()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.slow
def test_a_comparison_leaves_no_worker(tmp_path, number):
    with running(tmp_path, "compare", "hard.json", "--methods", "cp,multistart") as process:
        wait_for(lambda: any(child.cpu_times().user > 1 for child in process.children()))
        interrupt(process, number)
    assert not list(tmp_path.glob("results/compare/*"))


def test_a_picture_is_skipped_if_a_file_has_the_schedule(tmp_path):
    with running(tmp_path, "solve", "hard.json", "-o", "out.csv", "-o", "out.svg") as process:
        wait_for((tmp_path / "out.csv").exists)
        assert "out.svg was not drawn" in interrupt(process)[1]
    assert not (tmp_path / "out.svg").exists()


def test_a_page_is_drawn_if_it_is_the_only_output(tmp_path):
    with running(tmp_path, "solve", "hard.json", "--method", "step:highs", "-o", "out.html") as process:
        wait_for(process.children)
        interrupt(process)
    assert "</html>" in (tmp_path / "out.html").read_text()


@pytest.mark.slow
def test_a_killed_run_goes_on_from_what_it_saved(command, tmp_path):
    with running(tmp_path, "solve", "hard.json", "--method", "mpmsrp1:highs", "-o", "out.xlsx") as process:
        wait_for((tmp_path / "out.xlsx").exists)
        children = process.children()
    wait_for(lambda: children and all(map(has_ended, children)))
    saved = cpmodel.check(HARD, cpmodel.read_schedule(tmp_path / "out.xlsx"))
    done = command("solve", "hard.json", "--start-from", "out.xlsx", "--time-limit", 0, "--json")
    assert json.loads(done.stdout)["objective"] == saved.objective > 0


@pytest.mark.slow
def test_a_run_that_is_stopped_before_it_has_a_schedule_replaces_no_file(tmp_path):
    (tmp_path / "plan.json").write_text("an earlier plan")
    with running(
        tmp_path, "solve", "hard.json", "-o", "plan.json", CPMODEL_CACHE=str(tmp_path / "new")
    ) as process:
        assert "Compiling" in process.stderr.readline()
        assert "plan.json is left as it was" in interrupt(process, signal.SIGTERM)[1]
    assert (tmp_path / "plan.json").read_text() == "an earlier plan"
