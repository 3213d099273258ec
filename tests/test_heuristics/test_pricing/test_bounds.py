from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

from cpmodel import Instance, Mode, Resource, Task, generate, solve_lp
from cpmodel.bounds.simplex import simplex_prices
from heuristics.bounds.relaxation import evaluate, relax
from heuristics.bounds.rough_lp import rough_lp_prices
from heuristics.bounds.smoothing import find_prices
from heuristics.bounds.workload import balance
from instances.arrays.columns import all_columns
from instances.arrays.encoding import encode
from instances.arrays.problem import gain_of
from instances.arrays.tightening import is_hopeless, tighten
from tests.tiny import SEEDS, full_instance, optimum, valid_schedules


def free_prices(problem):
    return evaluate(problem, relax(problem), np.zeros(len(problem.capacity)))


@given(SEEDS)
@settings(max_examples=300)
def test_corner_columns_give_the_bound_that_all_columns_would(seed):
    rng = np.random.default_rng(seed)
    problem = tighten(encode(full_instance(seed, tasks=8, horizon=20)))
    coarse = relax(problem, rng.integers(problem.horizon, size=rng.integers(4)))
    prices = rng.exponential(0.1, len(coarse.first_cell) - 1)
    fine = relax(problem)._replace(columns=all_columns(problem), first_cell=coarse.first_cell)
    fine = fine._replace(gain=gain_of(problem, *fine.columns).astype(float))
    assert evaluate(problem, coarse, prices).bound == pytest.approx(
        evaluate(problem, fine, prices).bound, abs=1e-8
    )


@pytest.mark.kernels
@given(SEEDS)
@settings(max_examples=150)
def test_no_schedule_beats_the_bound_less_its_reduced_costs(seed):
    instance = full_instance(seed, ["throughput", "tardiness"][seed % 2], tasks=3)
    problem = tighten(encode(instance))
    relaxation = relax(problem)
    found = [simplex_prices(problem, relaxation, 10)]
    if len(problem.capacity) and len(relaxation.gain) and not is_hopeless(problem):
        found += find_prices(problem, relaxation, free_prices(problem), lambda _: True)
    if instance.objective == "throughput":
        found.append(rough_lp_prices(problem))
    numbers = {task.name: number for number, task in enumerate(instance.tasks)}
    sign = problem.value_scale * (1 if instance.objective == "throughput" else -1)
    for prices in filter(None, found):
        loss = dict(zip(zip(*prices.columns, strict=True), prices.loss, strict=True))
        for schedule, objective in valid_schedules(replace(instance, horizon=problem.horizon)):
            lost = sum(loss[problem.first_mode[numbers[e.task]] + int(e.mode) - 1, e.start] for e in schedule)
            assert sign * objective <= prices.bound - lost


@pytest.mark.kernels
@pytest.mark.parametrize("rule", ["start", "finish"])
@pytest.mark.parametrize("seed", range(8))
def test_the_dense_tableau_gives_the_bound_that_glop_gives(seed, rule):
    instance = generate(tasks=5 + 6 * seed, horizon=1 + 3 * seed, modes=1 + seed % 3, rs1=0.1, seed=seed)
    tasks = [replace(task, value=1 + seed % 2 * number) for number, task in enumerate(instance.tasks)]
    tasks[-1] = replace(tasks[-1], required=seed > 3, value=0 if seed > 5 else tasks[-1].value)
    problem = tighten(encode(replace(instance, tasks=tasks, horizon_rule=rule)))
    exact = simplex_prices(problem, relax(problem, np.array([problem.horizon - 1])), 10)
    assert rough_lp_prices(problem).bound == pytest.approx(exact.bound, abs=1e-6)


@given(SEEDS)
@settings(max_examples=200)
def test_the_work_bound_is_never_above_the_shortest_makespan(seed):
    instance = full_instance(seed, "makespan")
    if (best := optimum(instance)) is not None:
        assert balance(tighten(encode(instance))).makespan <= best


def test_an_order_that_pays_on_its_last_task_is_charged_for_all():
    """Packing has room for every order, but cutting for only two."""
    tasks = [Task(f"cut{n}", [Mode(4, {"saw": 1})], value=0) for n in range(5)]
    tasks += [Task(f"pack{n}", [Mode(1, {"table": 1})], value=10, after=[f"cut{n}"]) for n in range(5)]
    resources = [Resource("saw", "parallel", 1), Resource("table", "parallel", 1)]
    problem = tighten(encode(Instance(horizon=10, horizon_rule="finish", resources=resources, tasks=tasks)))
    *_, smoothed = find_prices(problem, relax(problem), free_prices(problem), lambda _: True)
    assert 20 <= simplex_prices(problem, relax(problem), 10).bound <= smoothed.bound < 21


def test_the_work_bound_puts_a_machine_s_work_between_heads_and_tails():
    tasks = [
        Task(f"{step}{n}", [Mode(duration, demands)], after=[f"{step - 1}{n}"] * (step > 0))
        for n in range(3)
        for step, (duration, demands) in enumerate([(5, {}), (4, {"oven": 1}), (7, {})])
    ]
    instance = Instance(objective="makespan", resources=[Resource("oven", "parallel", 1)], tasks=tasks)
    assert balance(tighten(encode(instance))).makespan == 5 + 3 * 4 + 7


def test_smoothed_prices_come_within_a_thousandth_of_the_lp():
    instance = generate(tasks=60, horizon=15, modes=2, rs1=0.06, rs2=0.03, rs3=0.5)
    problem = encode(instance)
    *_, prices = find_prices(problem, relax(problem), free_prices(problem), lambda _: True)
    assert 1 <= prices.bound / solve_lp(instance).value < 1.001
