"""Nothing is lost: not an input, an earlier file, or a result that cannot be saved."""

import json
import resource
import subprocess
from pathlib import Path

import pytest

import cpmodel
from tests.conftest import CPMODEL


def fill_the_disk():
    resource.setrlimit(resource.RLIMIT_FSIZE, (200, 200))


def test_a_failed_write_keeps_the_old_file_and_prints_the_whole_result(command, tmp_path):
    tasks = [cpmodel.Task(f"t{number}", [cpmodel.Mode(1)]) for number in range(99)]
    cpmodel.write(instance := cpmodel.Instance(horizon=1, tasks=tasks), tmp_path / "many.json")
    (tmp_path / "out.json").write_text("old")
    done = command("solve", "many.json", "-o", "out.json", preexec_fn=fill_the_disk)
    assert done.returncode == 2
    assert "out.json: cannot be written" in done.stderr
    assert {path.name: path.stat().st_size for path in tmp_path.iterdir() if path.name != "many.json"} == {
        "out.json": 3
    }
    (tmp_path / "printed.csv").write_text(done.stdout)
    assert cpmodel.check(instance, cpmodel.read_schedule(tmp_path / "printed.csv")).objective == 99


@pytest.mark.parametrize(
    "arguments",
    [
        ["solve", "plan.csv", "-o", "plan.resources.csv"],
        ["solve", "plan.csv", "-o", "link.csv"],
        ["solve", "plan.csv", "--start-from", "plan.json", "-o", "./plan.json"],
        ["convert", "plan.csv", "plan.settings.csv"],
        ["compare", "plan.csv", "-o", "plan.settings.csv"],
    ],
)
def test_no_output_replaces_an_input(command, tmp_path, plan, arguments):
    cpmodel.write(cpmodel.example(), tmp_path / "plan.csv")
    (tmp_path / "link.csv").symlink_to("plan.csv")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert "would replace an input" in command(*arguments).stderr
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    ("output", "message"),
    [
        ("folder.json", "is a folder"),
        ("dangling.json", "folder does not exist"),
        ("x" * 300 + ".json", "too long"),
    ],
    ids=["folder", "link", "long"],
)
def test_outputs_are_checked_before_the_input_is_read(command, tmp_path, output, message):
    (tmp_path / "folder.json").mkdir()
    (tmp_path / "dangling.json").symlink_to("nowhere/out.json")
    assert message in command("solve", "missing.json", "-o", output).stderr


def test_a_full_standard_output_is_a_failure(tmp_path):
    with (tmp_path / "out").open("w") as output:
        done = subprocess.run(
            [*CPMODEL, "schema"], stdout=output, stderr=subprocess.PIPE, preexec_fn=fill_the_disk
        )
    assert done.returncode == 2
    assert done.stderr.startswith(b"Error: ")


def test_only_a_schedule_or_a_proof_replaces_a_file(command, tmp_path, plan):
    (output := tmp_path / "out.json").write_text("an earlier plan")
    done = command("solve", plan, "-o", output, "--time-limit", 0)
    assert ("is left as it was" in done.stderr, output.read_text()) == (True, "an earlier plan")
    assert command("solve", plan, "-o", output, "--objective", "makespan", "--horizon", 2).returncode == 1
    assert json.loads(output.read_text())["status"] == "infeasible"


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_a_full_standard_output_exits_with_2(tmp_path, plan, flags):
    with Path("/dev/full").open("w") as full:
        words = [*CPMODEL, "solve", plan, "-o", "out.csv", *flags]
        done = subprocess.run(words, cwd=tmp_path, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, (tmp_path / "out.csv").exists()) == (2, True)
    assert done.stderr.startswith("Error: standard output cannot be written (No space left on device)")
