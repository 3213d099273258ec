"""No task waits, and none runs, for no reason."""

import pytest

from cpmodel import Assignment, Instance, Mode, Resource, Task, example, solve
from cpmodel.strategy.methods import METHODS
from tests.differential import untidiness

BENCH = [Resource("bench", "parallel", 1), Resource("glue", "consumable", 1)]
JOBS = Instance(
    horizon=40, resources=BENCH, tasks=[Task(f"j{n}", [Mode(n, {"bench": 1})]) for n in (2, 3, 5)]
)


@pytest.mark.parametrize("method", [*METHODS, "step:highs", "step:cp-sat"])
def test_every_method_leaves_no_gap(method):
    assert max(entry.end for entry in solve(JOBS, method=method).schedule) == 10


@pytest.mark.parametrize("method", ["hybrid", "heuristic", "cp", "step"])
def test_a_worthless_task_runs_only_where_it_is_needed(method):
    tasks = [
        *(Task(f"cut {name}", [Mode(1)], value=0) for name in "ab"),
        *(Task(f"sand {name}", [Mode(1)], value=0, after=[f"cut {name}"]) for name in "ab"),
        *(
            Task(name, [Mode(1, {"glue": 1})], value=value, after=[f"sand {name}"])
            for name, value in zip("ab", (2, 1), strict=True)
        ),
        Task("sweep", [Mode(1)], value=0, required=True),
    ]
    result = solve(Instance(horizon=9, resources=BENCH, tasks=tasks), method=method, time_limit=0.5)
    assert {entry.task: entry.start for entry in result.schedule} == {
        "cut a": 0,
        "sweep": 0,
        "sand a": 1,
        "a": 2,
    }


def test_the_example():
    assert list(untidiness(solve(example()))) == []


def test_a_replan_leaves_tasks_where_they_were_and_tidies_the_others():
    earlier = [Assignment("j5", "1", 20, 25)]
    result = solve(JOBS, start_from=earlier, method="cp")
    assert earlier[0] in result.schedule
    assert list(untidiness(result, kept=earlier)) == []
