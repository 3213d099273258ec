from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

from cpmodel import Instance, Mode, Resource, Task, generate, solve_lp
from cpmodel.bounds.simplex import simplex_prices
from heuristics.bounds.relaxation import evaluate, relax
from heuristics.bounds.rough_lp import rough_lp_prices
from heuristics.bounds.smoothing import find_prices
from instances.arrays.columns import all_columns
from instances.arrays.grid import grid_of
from instances.arrays.plans import gain_of
from instances.arrays.tightening import is_hopeless, tighten, without_pauses
from instances.encoding.problems import encode
from tests.test_heuristics.problems import (
    any_instance,
    problem_of,
    solved_cases,
)
from tests.tiny import SEEDS, full_instance, valid_schedules

pytestmark = pytest.mark.kernels


def relaxed(problem, edges=None):
    return relax(problem, grid_of(problem), edges)


def smoothed_prices(relaxation):
    free = evaluate(relaxation, np.zeros(len(relaxation.first_cell) - 1))
    if not len(relaxation.grid.capacity) or not len(relaxation.gain):
        return [free]
    return list(find_prices(relaxation, free, lambda _: True))


@given(SEEDS)
@settings(max_examples=200)
def test_corner_columns_give_the_bound_that_all_columns_would(seed):
    """Also with fees, earliness, pauses and due dates in the past."""
    rng = np.random.default_rng(seed)
    problem = problem_of((any_instance if seed % 4 else full_instance)(seed, tasks=8, horizon=20))
    coarse = relaxed(problem, rng.integers(problem.horizon, size=rng.integers(4)))
    prices = rng.exponential(0.1 + np.abs(coarse.gain).max(initial=0) / 20, len(coarse.first_cell) - 1)
    columns = all_columns(problem)
    fine = coarse._replace(columns=columns, gain=gain_of(without_pauses(problem), *columns).astype(float))
    assert evaluate(coarse, prices).bound == pytest.approx(evaluate(fine, prices).bound, rel=1e-9, abs=1e-6)


def all_bounds(problem):
    coarse, fine = relaxed(problem, np.array([problem.horizon // 2])), relaxed(problem)
    found = [simplex_prices(coarse, 10), simplex_prices(fine, 10), *smoothed_prices(fine)]
    return [prices.bound for prices in (*found, rough_lp_prices(problem, grid_of(problem))) if prices]


def test_every_bound_holds_under_every_measure_and_rule():
    pairs = [(min(all_bounds(problem)), best) for _, problem, best in solved_cases()]
    assert all(bound >= best for bound, best in pairs)
    assert sum(best != 0 and bound < best + 1 for bound, best in pairs) > 5


@given(SEEDS)
@settings(max_examples=40)
def test_no_schedule_beats_the_bound_less_its_reduced_costs(seed):
    instance = full_instance(seed, ["throughput", "tardiness"][seed % 2], tasks=3)
    problem = problem_of(instance)
    relaxation = relaxed(problem)
    found = [simplex_prices(relaxation, 10)]
    if not is_hopeless(problem):
        found += smoothed_prices(relaxation)
    if instance.objective == "throughput":
        found.append(rough_lp_prices(problem, grid_of(problem)))
    numbers = {task.name: number for number, task in enumerate(instance.tasks)}
    sign = problem.objective.scale * (1 if instance.objective == "throughput" else -1)
    for prices in filter(None, found):
        loss = dict(zip(zip(*prices.columns, strict=True), prices.loss, strict=True))
        for schedule, objective in valid_schedules(replace(instance, horizon=problem.horizon)):
            lost = sum(loss[problem.first_mode[numbers[e.task]] + int(e.mode) - 1, e.start] for e in schedule)
            assert sign * objective <= prices.bound - lost


@pytest.mark.parametrize("rule", ["start", "finish"])
@pytest.mark.parametrize("seed", range(8))
def test_the_dense_tableau_gives_the_bound_that_glop_gives(seed, rule):
    instance = generate(tasks=5 + 6 * seed, horizon=1 + 3 * seed, modes=1 + seed % 3, rs1=0.1, seed=seed)
    tasks = [replace(task, value=1 + seed % 2 * number) for number, task in enumerate(instance.tasks)]
    tasks[-1] = replace(tasks[-1], required=seed > 3, value=0 if seed > 5 else tasks[-1].value)
    problem = tighten(encode(replace(instance, tasks=tasks, horizon_rule=rule)))
    exact = simplex_prices(relaxed(problem, np.array([problem.horizon - 1])), 10)
    assert rough_lp_prices(problem, grid_of(problem)).bound == pytest.approx(exact.bound, abs=1e-6)


def test_an_order_that_pays_on_its_last_task_is_charged_for_all():
    """Packing has room for every order, but cutting for only two."""
    tasks = [Task(f"cut{n}", [Mode(4, {"saw": 1})], value=0) for n in range(5)]
    tasks += [Task(f"pack{n}", [Mode(1, {"table": 1})], value=10, after=[f"cut{n}"]) for n in range(5)]
    resources = [Resource("saw", "parallel", 1), Resource("table", "parallel", 1)]
    problem = tighten(encode(Instance(horizon=10, horizon_rule="finish", resources=resources, tasks=tasks)))
    *_, smoothed = smoothed_prices(relaxed(problem))
    assert 20 <= simplex_prices(relaxed(problem), 10).bound <= smoothed.bound < 21


def test_smoothed_prices_come_within_a_thousandth_of_the_lp():
    instance = generate(tasks=60, horizon=15, modes=2, rs1=0.06, rs2=0.03, rs3=0.5)
    problem = encode(instance)
    *_, prices = smoothed_prices(relaxed(problem))
    assert 1 <= prices.bound / solve_lp(instance).value < 1.001
