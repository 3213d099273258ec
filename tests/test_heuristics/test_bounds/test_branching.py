from dataclasses import replace

import pytest

from cpmodel import check, generate, solve
from heuristics.bounds.branching.search import Branching
from instances.arrays.columns import all_columns
from instances.arrays.grid import grid_of
from instances.encoding.schedules import decode
from tests.test_heuristics.problems import (
    problem_of,
)
from tests.tiny import full_instance, optimum

pytestmark = pytest.mark.kernels


def most_tasks(instance):
    problem = problem_of(instance)
    search, best = Branching(grid_of(problem), all_columns(problem)), None
    while not search.is_over:
        if (plan := search.advance(0 if best is None else best + 1, 1e-3)[1]) is not None:
            verdict = check(instance, decode(instance, problem, plan))
            assert verdict
            best = verdict.objective
    assert search.has_refuted
    return best


def test_it_finds_and_proves_the_optimum_of_exhaustive_search():
    for seed in range(60):
        instance = full_instance(seed, "throughput")
        instance = replace(instance, tasks=[replace(task, value=1, after=()) for task in instance.tasks])
        assert most_tasks(instance) == optimum(instance)


@pytest.mark.parametrize("factor", [1, 10**9 + 7])
@pytest.mark.parametrize("seed", range(5))
def test_it_agrees_with_cp_sat_where_it_must_branch(seed, factor):
    instance = generate(tasks=11, horizon=5, modes=1 + seed % 3, rs1=0.1, rs2=0.1, rs3=0.25, seed=seed)
    expected = solve(instance, method="cp", workers=1).objective

    def larger(mode):
        return replace(mode, demands={name: amount * factor for name, amount in mode.demands.items()})

    tasks = [replace(task, modes=list(map(larger, task.modes))) for task in instance.tasks]
    resources = [replace(r, capacity=r.capacity * factor + factor // 2) for r in instance.resources]
    assert most_tasks(replace(instance, tasks=tasks, resources=resources)) == expected


def test_the_hybrid_proves_by_branching_what_the_lp_leaves_open():
    results = [
        solve(generate(tasks=20, horizon=10, modes=2, rs1=0.1, rs2=0.1, seed=seed), work_limit=1)
        for seed in range(4)
    ]
    assert any(result.status == "optimal" and result.trace[-1].source == "branching" for result in results)
