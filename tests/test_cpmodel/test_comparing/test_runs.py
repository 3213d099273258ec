import csv
import json
import os
import signal
import subprocess
import sys
import time
from dataclasses import replace
from itertools import product
from pathlib import Path

import distributed
import pytest

import cpmodel
from cpmodel.comparing import runner
from cpmodel.comparing.comparison import comparison_jobs
from cpmodel.comparing.executors import executor_for
from cpmodel.comparing.isolation import Sandbox
from cpmodel.comparing.jobs import Job
from cpmodel.comparing.summary import summarise
from instances.formats.json_format import format_instance
from tests.conftest import CPMODEL, ROOT

SMALL = {f"made-{seed}": cpmodel.generate(tasks=8, seed=seed) for seed in range(2)}
JOB = Job(format_instance(SMALL["made-0"]), "hybrid", 0.1)
NO_WORKERS = {
    "n_workers": 0,
    "host": "127.0.0.1",
    "dashboard_address": None,
    "processes": True,
    "protocol": "tcp://",
}


def slow_jobs(count):
    """The multistart proves nothing, so each uses its whole limit."""
    text = format_instance(cpmodel.generate(rs1=0.1))
    return [Job(text, "multistart", 0.3, seed=seed, labels={"seed": seed}) for seed in range(count)]


@pytest.mark.slow
def test_compare_from_the_command_line(command, tmp_path):
    for name, instance in SMALL.items():
        cpmodel.write(instance, tmp_path / f"{name}.json")
    arguments = [
        "compare",
        "made-0.json",
        "made-1.json",
        "--methods",
        "hybrid,cp:hint",
        "--methods",
        "step:highs",
        "--time-limit",
        60,
    ]
    rows = json.loads(command(*arguments, "--json", "-o", "all.csv", "-o", "all.svg").stdout)["rows"]
    assert [row["status"] for row in rows] == ["optimal"] * 6
    assert rows[2]["lp_value"] >= rows[2]["objective"] == rows[0]["objective"]
    assert rows[2]["nonzeros"] > rows[2]["variables"] > 0
    assert len(list(csv.DictReader((tmp_path / "all.csv").read_text().splitlines()))) == 6
    assert "Performance profile" in (tmp_path / "all.svg").read_text()
    again = command(*arguments)
    assert "8 of 8 runs are already in" in again.stderr
    assert "non-zeros" in again.stdout


@pytest.mark.slow
def test_a_run_in_a_comparison_loads_nothing_on_its_clock():
    instances = [cpmodel.generate(tasks=8), cpmodel.example(), cpmodel.generate_rail(tasks=300)]
    sandbox = Sandbox("tests.faulty_worker")
    try:
        for instance, method in product(
            instances, ["cp", "hybrid", "step:scip", "step:cp-sat", "step:highs"]
        ):
            assert sandbox.run(Job(format_instance(instance), method, 0.2, workers=2))["loaded"] == []
    finally:
        sandbox.close()


@pytest.mark.slow
def test_a_comparison_is_saved_even_if_it_cannot_be_printed(tmp_path, plan):
    words = [*CPMODEL, "compare", plan, "--methods", "multistart", "-o", "all.csv"]
    with Path("/dev/full").open("w") as full:
        subprocess.run(words, cwd=tmp_path, stdout=full, stderr=subprocess.DEVNULL)
    assert "multistart" in (tmp_path / "all.csv").read_text()


def test_a_cluster_without_workers_says_so(monkeypatch):
    monkeypatch.setattr("cpmodel.comparing.executors._CONNECT_SECONDS", 2)
    with (
        distributed.LocalCluster(**NO_WORKERS) as cluster,
        pytest.raises(cpmodel.InputError, match="has no workers"),
    ):
        cpmodel.compare(SMALL, ["cp"], scheduler=cluster.scheduler_address)


def test_a_refusal_costs_one_row():
    instance = replace(SMALL["made-0"], objective="makespan", horizon=None)
    rows = cpmodel.compare({"a": instance}, ["multistart", "hybrid"], time_limit=60).rows
    assert rows[0]["status"] == "refused"
    assert rows[1]["status"] in ("optimal", "infeasible")


@pytest.mark.parametrize(("seed", "word"), [(0, "crashed"), (1, "hung")])
@pytest.mark.slow
def test_a_solver_that_crashes_or_hangs_costs_one_record(seed, word):
    sandbox = Sandbox("tests.faulty_worker", slack=3)
    try:
        assert word in sandbox.run(replace(JOB, method="faulty", seed=seed))["message"]
        assert sandbox.run(JOB)["objective"] is not None
    finally:
        sandbox.close()


@pytest.mark.parametrize(
    ("wrong", "word"), [({"bound": 4}, "has the bound 4"), ({"status": "infeasible"}, "says infeasible")]
)
def test_methods_that_contradict_each_other_are_reported(wrong, word):
    jobs = comparison_jobs({"x": SMALL["made-0"]}, ["hybrid", "cp"], 1, 1, [0])
    outcomes = [{"status": "feasible", "objective": 5, "bound": 6}, {"status": "unknown", "bound": 5}]
    records = [
        {"labels": job.labels, "settings": job.settings, **o} for job, o in zip(jobs, outcomes, strict=True)
    ]
    assert summarise(records).contradictions == ()
    (text,) = summarise([records[0], records[1] | wrong]).contradictions
    assert f"cp {word}, but hybrid has a checked schedule of 5" in text


@pytest.mark.slow
def test_a_killed_run_resumes_without_redoing_or_mixing(tmp_path):
    code = (
        f"from {__name__} import slow_jobs; from cpmodel.comparing.runner import run_jobs; "
        f"run_jobs(slow_jobs(8), {str(tmp_path)!r})"
    )
    with subprocess.Popen([sys.executable, "-c", code], cwd=ROOT) as process:
        while len(list(tmp_path.glob("*.json"))) < 2 and process.poll() is None:
            time.sleep(0.02)
        process.kill()
    saved = {path: path.stat().st_mtime_ns for path in tmp_path.glob("*.json")}
    assert 2 <= len(saved) < 8

    counts = []
    records = runner.run_jobs(slow_jobs(8), tmp_path, progress=lambda done, _: counts.append(done))
    assert counts == list(range(len(saved), 9))
    assert {path: path.stat().st_mtime_ns for path in saved} == saved
    assert [record["settings"]["seed"] for record in records] == list(range(8))
    assert "ortools" in records[0]["settings"]["versions"]
    assert replace(slow_jobs(1)[0], time_limit=0.2).key not in {path.stem for path in tmp_path.iterdir()}


@pytest.mark.slow
def test_a_cluster_survives_the_loss_of_a_worker(tmp_path):
    with distributed.LocalCluster(**NO_WORKERS) as cluster, distributed.Client(cluster) as client:
        words = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            cluster.scheduler_address,
            "--nthreads=1",
        ]
        words += ["--no-nanny", "--no-dashboard", "--host=127.0.0.1"]
        workers = [
            subprocess.Popen(words, env=os.environ | {"PYTHONPATH": str(ROOT)}, cwd=tmp_path)
            for _ in range(2)
        ]
        try:
            client.wait_for_workers(2, timeout=60)

            def kill_one_midway(done, _):
                if done == 4:
                    workers[0].kill()

            records = runner.run_jobs(
                slow_jobs(10), tmp_path / "runs", executor_for(cluster.scheduler_address), kill_one_midway
            )
            assert workers[0].wait() == -signal.SIGKILL
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert [(record["labels"]["seed"], record["status"]) for record in records] == [
        (n, "feasible") for n in range(10)
    ]
    assert len(list((tmp_path / "runs").iterdir())) == 10
