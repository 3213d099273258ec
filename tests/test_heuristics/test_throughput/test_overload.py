"""What the kernels keep incrementally equals what is recomputed from scratch."""

import numba
import numpy as np
import pytest

from cpmodel import Instance, Mode, Resource, Task, check, generate, solve
from heuristics.bounds.rough_lp import rough_lp_prices
from heuristics.runtime.jobs import in_turn
from heuristics.runtime.linking import KERNEL
from heuristics.search import Stage
from heuristics.throughput.overload.load_profiles import build_profiles
from heuristics.throughput.overload.moves import Edit, State, try_move
from heuristics.throughput.overload.search import WARM, OverloadSearch
from heuristics.throughput.overload.sprint import BRISK, DOGGED, Sprint
from instances.arrays.grid import grid_of, slack
from instances.arrays.problem import CONSUMABLE, OUT, Plan
from instances.arrays.tightening import tighten
from instances.encoding.problems import encode
from instances.encoding.schedules import decode
from tests.test_heuristics.problems import (
    problem_of,
    some_prices,
)

pytestmark = pytest.mark.kernels


def excess_by_place(problem, profiles, profile, start):
    """Load less capacity inside the horizon, from the problem's own arrays."""
    grid = grid_of(problem)
    excess = -slack(grid, Plan(np.append(profiles.mode, OUT)[profile], start.astype(np.int64)))
    stock = problem.kind == CONSUMABLE
    padding = np.zeros(profiles.stock_stride - stock.sum())
    return np.concatenate(
        (excess[grid.cell_at[stock, 0]], padding, excess[grid.cell_at[~stock, :-1]].T.ravel())
    )


@numba.njit(pipeline_class=KERNEL, _nrt=False)
def attempt(profiles, state, first, second, allowed):
    return try_move(profiles, state, first, second, allowed)


@pytest.mark.parametrize("seed", range(5))
def test_a_moves_delta_equals_the_recomputed_change(seed):
    rng = np.random.default_rng(seed)
    problem = tighten(
        encode(generate(tasks=12, horizon=14, parallel=(1, 4), consumable=(0, 20), rs1=0.1, seed=seed))
    )
    profiles = build_profiles(grid_of(problem), some_prices(problem), np.inf)
    empty, tasks = len(profiles.mode), problem.tasks
    weight = (profiles.base_weight * rng.uniform(1, 5, len(profiles.price))).astype(np.float32)
    state = State(
        -profiles.capacity, weight, profiles.price, np.full(tasks, empty, np.int32), np.zeros(tasks, np.int32)
    )

    def energy(profile, start):
        excess = excess_by_place(problem, profiles, profile, start)
        inside = slice(len(excess))
        return (
            weight[inside] @ np.maximum(excess, 0)
            + profiles.price[inside] @ excess
            - profiles.value[profile].sum()
        )

    for _ in range(300):
        one, other = rng.choice(tasks, 2, replace=False)
        profile, start = state.profile.copy(), state.start.copy()
        for task in (one, other):
            profile[task] = rng.choice(
                [empty, *range(profiles.first_profile[task], profiles.first_profile[task + 1])]
            )
        start[other] = state.start[one]
        start[one] = state.start[other] if state.profile[other] != empty else rng.integers(problem.horizon)
        first = Edit(int(start[other]), int(state.profile[one]), int(profile[other]))
        second = Edit(int(start[one]), int(state.profile[other]), int(profile[one]))
        delta = attempt(profiles, state, first, second, allowed := rng.exponential(1))
        assert delta == pytest.approx(energy(profile, start) - energy(state.profile, state.start), abs=1e-4)
        if delta < allowed:
            state.profile[:], state.start[:] = profile, start
        expected = excess_by_place(problem, profiles, state.profile, state.start)
        assert np.array_equal(state.excess[: len(expected)], expected)


@pytest.mark.parametrize("workers", [1, 2, 3])
def test_the_overload_search_keeps_true_loads_across_zones(workers):
    instance = generate(tasks=200, horizon=90, modes=3, rs1=0.02, rs2=0.003, rs3=0.05)
    problem = problem_of(instance)
    profiles = build_profiles(grid_of(problem), some_prices(problem), np.inf)
    search = OverloadSearch(grid_of(problem), profiles, WARM, 0, np.random.default_rng(0))
    for progress in np.linspace(0, 0.99, 30):
        search.advance(Stage(progress, 1 / 30, 1e-3), workers, in_turn)
        expected = excess_by_place(problem, profiles, search._state.profile, search._state.start)
        assert np.array_equal(search._state.excess[: len(expected)], expected)
        assert check(instance, decode(instance, problem, search.plan(insist=True)))


@pytest.mark.parametrize("pace", [BRISK, DOGGED])
def test_a_sprint_ends_at_its_goal_and_reports_only_records(pace):
    instance = generate(tasks=30, horizon=10, modes=3, rs1=0.25, rs2=0.25, rs3=0.1, seed=4)
    problem = problem_of(instance)
    prices = rough_lp_prices(problem, grid_of(problem))
    profiles, goal = build_profiles(grid_of(problem), prices, np.inf), int(prices.bound)
    assert goal < len(instance.tasks)

    sprint = Sprint(grid_of(problem), profiles, pace, 0, goal, np.random.default_rng(0))
    assert sprint.advance(Stage(0.0, 1.0, 1.0), 1, in_turn) < 0.1
    verdict = check(instance, decode(instance, problem, sprint.plan(insist=False)))
    assert (sprint.spent, verdict.valid, verdict.objective) == (True, True, goal)

    hopeless = Sprint(grid_of(problem), profiles, pace, goal, goal + 1, np.random.default_rng(0))
    assert hopeless.advance(Stage(0.0, 1.0, 0.01), 1, in_turn) == pytest.approx(0.01, rel=0.01)
    assert (hopeless.spent, hopeless.plan(insist=True)) == (False, None)


@pytest.mark.skipif(not numba.config.BOUNDSCHECK, reason="for make test-bounds")
def test_bounds_checking_catches_a_vector_past_the_end():
    problem = tighten(encode(generate()))
    profiles = build_profiles(grid_of(problem), some_prices(problem), np.inf)
    search = OverloadSearch(
        grid_of(problem), profiles._replace(loads=profiles.loads[:-1]), WARM, 0, np.random.default_rng(0)
    )
    with pytest.raises(IndexError):
        search.advance(Stage(0.0, 1.0, 1e-3), 1, in_turn)


def test_numbers_too_large_for_floats_still_give_valid_schedules():
    """Any two of these tasks overload the resource by 1 in 10^12."""
    tasks = [Task(f"t{n}", [Mode(2, {"r": 10**12 // 2 + 1})]) for n in range(9)]
    instance = Instance(horizon=6, resources=[Resource("r", "parallel", 10**12 + 1)], tasks=tasks)
    assert solve(instance, method="heuristic", work_limit=0.05).objective == 3
