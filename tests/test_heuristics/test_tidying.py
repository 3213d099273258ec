"""No task waits, and none runs, for no reason."""

from dataclasses import replace

import numpy as np
import pytest

from cpmodel import Assignment, Instance, Mode, Resource, Task, check, example, solve
from cpmodel.strategy.methods import METHODS
from heuristics.throughput.tidying import tidy
from instances.arrays.encoding import decode, encode
from instances.arrays.loads import is_valid
from instances.arrays.problem import OUT, empty_plan, score
from instances.arrays.tightening import tighten
from tests.differential import untidiness
from tests.tiny import full_instance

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


def scattered(problem, rng):
    """A valid plan, with each task at a random place if it fits there."""
    plan = empty_plan(problem)
    for task in [*problem.order] * 3:
        mode = rng.integers(problem.first_mode[task], problem.first_mode[task + 1])
        if plan.mode[task] == OUT and problem.earliest[mode] <= problem.latest[mode]:
            plan.mode[task], plan.start[task] = (
                mode,
                rng.integers(problem.earliest[mode], problem.latest[mode] + 1),
            )
            plan.mode[task] = mode if is_valid(problem, plan) else OUT
    return plan


@pytest.mark.kernels
@pytest.mark.parametrize("few", [0, 1000], ids=["with the tree", "without"])
def test_one_pass_is_enough_whatever_the_fields(few):
    rng, moved = np.random.default_rng(0), 0
    template = solve(JOBS)
    for seed in range(40):
        instance = full_instance(seed, "throughput", tasks=30, horizon=30)
        instance = replace(instance, tasks=[replace(task, required=False) for task in instance.tasks])
        problem = tighten(encode(instance))
        tidied = tidy(problem, plan := scattered(problem, rng), None, few)
        schedule = decode(instance, problem, tidied)
        assert check(instance, schedule)
        assert score(problem, tidied) == score(problem, plan)
        assert list(untidiness(replace(template, instance=instance, schedule=schedule))) == []
        moved += (tidied.start < plan.start).sum()
    assert moved > 200
