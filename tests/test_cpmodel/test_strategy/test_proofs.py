"""`optimal` and `infeasible` are true at every magnitude, and whatever a solver does."""

import math
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pytest

from cpmodel import (
    CalendarEntry,
    Instance,
    Mode,
    Resource,
    SolverError,
    SolverWarning,
    Task,
    check,
    generate,
    solve,
    solve_lp,
)
from cpmodel.formulations import backends
from cpmodel.formulations.catalogue import build_program
from cpmodel.formulations.digits import in_small_numbers
from cpmodel.sat.zero_one_model import ZeroOneModel
from cpmodel.strategy.methods import METHODS
from instances.arrays.columns import all_columns
from instances.arrays.loads import is_valid
from instances.arrays.problem import OUT, Plan
from instances.encoding.problems import encode
from tests.awkward import awkward_instance, awkward_mix, searched_optimum
from tests.differential import examine
from tests.exhaustive import exact_optima
from tests.tiny import (
    assert_solved,
    full_instance,
    measure_instance,
    measured,
    plant_instance,
    project,
)

EXACT = ["hybrid", "cp", "mpmsrp1:scip", "step:scip", "mpmsrp1:highs", "step:cp-sat"]
ONCE_WRONG = [30, 65, 71, 76, 105, 124, 145, 156, 225, 330, 11452, 11503]
"""Without the safeguards, SCIP, HiGHS or CP-SAT makes a false claim on each of these seeds."""


@pytest.mark.parametrize("seed", [*range(24), *ONCE_WRONG])
def test_all_methods_agree_on_awkward_numbers(seed):
    faults, tally = examine(seed)
    assert faults == []
    assert tally["runs"] >= 6


@pytest.mark.parametrize("kind", [awkward_mix, measure_instance, plant_instance])
@pytest.mark.parametrize("seed", range(10))
def test_all_methods_agree_on_every_measure_and_rule(seed, kind):
    faults, tally = examine(seed, kind)
    assert faults == []
    assert tally["runs"] >= 4


def test_the_two_exhaustive_searches_agree():
    for seed in range(60):
        instance = full_instance(seed) if seed % 2 else measured(full_instance(seed), seed)
        found = searched_optimum(replace(instance, tasks=sorted(instance.tasks, key=lambda task: task.name)))
        assert [found] == (exact_optima(instance) or [None])


def sharing(capacity, demands, values=None, kind="parallel"):
    tasks = [
        Task(f"t{n}", [Mode(1, {"r": Decimal(demand)})], value=values[n] if values else 1)
        for n, demand in enumerate(demands)
    ]
    return Instance(horizon=1, resources=[Resource("r", kind, capacity)], tasks=tasks)


@pytest.mark.parametrize("method", EXACT)
@pytest.mark.parametrize(
    ("instance", "best"),
    [
        (sharing(100, ["33.333334"] * 5), 2),
        (sharing(100, ["33.33333333", "33.33333333", "33.33333334", "33.33333335"], [2, 2, 2, 3]), 6),
        (sharing(3, ["2.000000000000001", "1", "2"], [9, 4, 6], "consumable"), 10),
    ],
    ids=["thirds", "an exact fit", "fifteen decimals"],
)
def test_near_ties(instance, best, method):
    assert_solved(solve(instance, method=method), best)


@pytest.mark.parametrize("method", EXACT)
def test_a_floating_point_solver_proves_only_what_its_digits_can_carry(method):
    values = [10**14 + n for n in (1, 3, 2, 0)]
    result = solve(sharing(2, ["1"] * 4, values), method=method)
    if method.endswith(("scip", "highs")):
        assert (result.status, result.stopped_by) == ("feasible", "solver")
        assert 2 * 10**14 + 5 <= result.bound < 2.000001 * 10**14
    else:
        assert_solved(result, 2 * 10**14 + 5)


def test_huge_demands_over_a_long_horizon():
    """Their product passes 2^63, where CP-SAT would call the plan infeasible."""
    instance = awkward_instance(20049)
    tasks = [
        replace(
            t,
            deadline=t.deadline and 97 * t.deadline,
            modes=[replace(m, duration=97 * m.duration - 1) for m in t.modes],
        )
        for t in instance.tasks
    ]
    assert_solved(
        solve(replace(instance, horizon=97 * instance.horizon, tasks=tasks), method="cp", workers=1), 579
    )


@pytest.mark.parametrize("method", ["hybrid", "mpmsrp1:cp-sat"])
def test_values_whose_sum_over_all_starts_overflows(method):
    instance = replace(sharing(1, ["1", "1"], [2**51, 2**51 - 1], "consumable"), horizon=3000)
    result = solve(instance, method=method)
    assert 2**51 - 1 <= result.objective <= 2**51 <= result.bound < 2**51 + 99


def test_a_model_that_is_built_just_as_the_gap_closes_is_valid():
    problem = encode(sharing(1, ["1", "1"], [5, 4]))
    assert ZeroOneModel(problem, all_columns(problem), 6, 5).model.validate() == ""


@pytest.mark.parametrize("backend", ["scip", "highs", "cp-sat"])
def test_the_lp_at_any_magnitude(backend):
    instance = sharing(3, ["2.000000000000001", "2"], [Decimal("4e-12"), Decimal("2e-12")])
    assert solve_lp(instance, backend=backend).value == pytest.approx(5e-12, rel=1e-6, abs=0)


@pytest.mark.parametrize("name", ["mpmsrp1", "step"])
def test_digit_rows_admit_exactly_the_valid_plans(name):
    rng, verdicts = np.random.default_rng(0), set()
    for seed in range(40):
        problem = encode(awkward_instance(seed))
        program = in_small_numbers(build_program(name, problem))
        assert abs(program.rows.coefficients).max() < 2**16
        for _ in range(10):
            mode = rng.integers(problem.first_mode[:-1], problem.first_mode[1:])
            mode[(problem.earliest > problem.latest)[mode] | (rng.random(len(mode)) < 0.5)] = OUT
            plan = Plan(
                mode, rng.integers(problem.earliest, np.maximum(problem.latest, problem.earliest) + 1)[mode]
            )
            values = program.values_of(plan)
            verdicts.add(valid := is_valid(problem, plan))
            assert (program.rows.coefficients @ values <= program.rows.upper).all() == valid
            assert ((program.least <= values) & (values <= program.most)).all()
    assert verdicts == {False, True}


EASY = generate(tasks=12, horizon=6, modes=2, rs1=0.2, seed=4)
MUST_RUN = replace(EASY, tasks=[replace(EASY.tasks[0], required=True), *EASY.tasks[1:]])


def fail(run):
    raise SolverError("it crashed")


@pytest.mark.parametrize(
    ("instance", "fault"),
    [
        (EASY, lambda run: run.claim(0, "faulty")),
        (EASY, lambda run: run.claim(-math.inf, "faulty")),
        (EASY, lambda run: run.prove(-1, "faulty")),
        (MUST_RUN, lambda run: run.claim(-math.inf, "faulty")),
        (EASY, fail),
    ],
    ids=["false optimum", "bound below the schedule", "false prices", "false infeasible", "failure"],
)
def test_a_solver_that_is_wrong_is_found_out_and_the_run_goes_on(monkeypatch, instance, fault):
    best = solve(instance).objective
    monkeypatch.setitem(METHODS, "faulty", replace(METHODS["cp"], run=lambda run, _: fault(run)))
    with pytest.warns(SolverWarning, match="bounds are discarded"):
        result = solve(instance, method="faulty", work_limit=0.1)
    assert (result.status, result.objective) == ("feasible", best)
    assert all(point.bound >= best for point in result.trace)


def test_an_overload_from_a_solver_is_repaired_and_reported(monkeypatch):
    """The solver is given too much room, as its tolerance might."""

    def lax(program):
        return replace(
            program, rows=program.rows._replace(upper=program.rows.upper + 10**6 * (program.rows.upper > 1))
        )

    monkeypatch.setattr(backends, "in_small_numbers", lax)
    with pytest.warns(SolverWarning, match="overloads"):
        result = solve(instance := sharing(100, ["34", "35", "36"], [3, 4, 5]), method="mpmsrp1")
    assert (result.status, result.objective, check(instance, result).valid) == ("feasible", 9, True)


@pytest.mark.parametrize(("method", "status"), [("hybrid", "infeasible"), ("heuristic", "unknown")])
def test_a_required_task_without_any_start_draws_no_warning_from_numpy(method, status):
    gate = Resource("gate", "parallel", 1, calendar=[CalendarEntry(3, 4, 0)])
    tasks = [Task("long", [Mode(4, {"gate": 1})], required=True)]
    instance = Instance(horizon=7, horizon_rule="finish", resources=[gate], tasks=tasks)
    assert solve(instance, method=method, work_limit=0.2).status == status


@pytest.mark.parametrize("seed", [23, 29, 36])
def test_cp_sat_does_not_call_a_project_that_just_fits_infeasible(seed):
    """Without the safeguards it does on these seeds, and being refuted draws a warning."""
    result = solve(
        replace(project(23, tasks=16), horizon=15), method="cp", work_limit=1, workers=1, seed=seed
    )
    assert (result.status, result.objective) == ("optimal", 15)
