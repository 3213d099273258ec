import resource
from dataclasses import replace

import pytest

import cpmodel
from benchmarks.oversized import FLAGS, oversized
from cpmodel import Instance, Mode, Resource, Task
from instances import limits
from instances.formats.json_format import format_instance, parse_instance
from tests.conftest import ROOT

OVERSIZED = oversized(unpacked_megabytes=257)


def cap_memory():
    resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))


@pytest.mark.parametrize("what", OVERSIZED)
@pytest.mark.slow
def test_a_refusal_names_the_file_and_the_limit_within_2_gb(command, tmp_path, what):
    limit, suffix, write = OVERSIZED[what]
    write(path := tmp_path / f"large{suffix}")
    done = command("solve", path.name, *FLAGS.get(what, ()), preexec_fn=cap_memory)
    path.unlink()
    assert done.returncode == 2
    assert done.stderr.startswith(f"Error: {path.name}: ")
    assert f"limit of {limit:,}" in done.stderr
    assert len(done.stderr) < 300


def test_the_manual_states_each_limit():
    stated = (ROOT / "docs/formats.md").read_text().partition("## Limits")[2]
    assert not [
        name for name, limit in vars(limits).items() if name[:4] == "MAX_" and f" {limit:,} " not in stated
    ]


def test_brackets_and_quotes_in_names_are_not_nesting():
    instance = Instance(
        horizon=1, tasks=[Task('\\"' + "[{" * 30 + "\\", [Mode(1)]), Task("[" * 30, [Mode(1)])]
    )
    assert parse_instance(format_instance(instance)) == instance


def test_objects_have_the_limits_of_files():
    task = Task("a", [Mode(1)] * 1001)
    with pytest.raises(cpmodel.InputError, match="limit of 1,000,000 modes"):
        Instance(horizon=1, tasks=[task] * 1000)


def test_a_year_by_the_minute_is_solved():
    """No two of these fit side by side, and the last must start within the year."""
    tasks = [Task(f"t{n}", [Mode(200_003 + 2 * n, {"r": 2})]) for n in range(5)]
    year = Instance(horizon=365 * 24 * 60, resources=[Resource("r", "parallel", 3)], tasks=tasks)
    assert cpmodel.solve(year, time_limit=60).objective == 3
    assert cpmodel.solve(replace(year, horizon_rule="finish"), time_limit=60).objective == 2
