"""Limits, the trace, and large instances."""

import math
import threading
from dataclasses import replace
from itertools import pairwise

import pytest

from cpmodel import InputError, SolverError, check, generate, generate_machines, generate_rail, solve
from cpmodel.strategy.methods import METHODS
from instances.arrays.problem import Plan

WIDE = generate(tasks=300, horizon=60, modes=3, rs1=0.025, rs2=0.004, seed=1)
OPEN = generate(tasks=80, horizon=20, modes=2, rs1=0.05, rs2=0.05, rs3=0.3, seed=3)
"""Small, but far from proved in a second."""


def everything_runs(instance, objective):
    tasks = [replace(task, due=number % 40) for number, task in enumerate(instance.tasks)]
    resources = [replace(r, capacity=10**6) if r.kind == "consumable" else r for r in instance.resources]
    return replace(instance, objective=objective, horizon=None, tasks=tasks, resources=resources)


@pytest.mark.parametrize(
    ("instance", "share", "workers"),
    [(WIDE, 0.93, 2), (generate_machines(tasks=250), 0.92, 1), (generate_rail(tasks=600), 0.98, 2)],
)
@pytest.mark.slow
def test_large_instances_come_near_their_bound(instance, share, workers):
    result = solve(instance, work_limit=1.5, workers=workers)
    assert check(instance, result)
    assert result.objective >= share * result.bound


@pytest.mark.parametrize(
    ("instance", "method"),
    [
        (WIDE, "hybrid"),
        (OPEN, "hybrid"),
        (generate_rail(tasks=300), "hybrid"),
        (everything_runs(OPEN, "makespan"), "hybrid"),
        (everything_runs(generate_machines(tasks=400), "tardiness"), "hybrid"),
        (OPEN, "cp"),
        (OPEN, "multistart"),
    ],
)
@pytest.mark.slow
def test_a_work_limit_gives_the_same_schedule_on_every_run(instance, method):
    first, second = (solve(instance, method=method, work_limit=0.15, workers=2, seed=5) for _ in range(2))
    assert first.schedule
    assert first.schedule == second.schedule
    assert first.stopped_by in ("work limit", "proof")


def test_another_seed_gives_another_schedule():
    assert solve(WIDE, work_limit=0.2, seed=1).schedule != solve(WIDE, work_limit=0.2, seed=2).schedule


def test_the_gap_rule():
    result = solve(WIDE, gap=0.1, time_limit=math.inf)
    assert (result.status, result.stopped_by) == ("feasible", "gap")
    assert result.gap <= 0.1


def test_the_patience_rule():
    result = solve(WIDE, patience=0.3, time_limit=math.inf)
    assert result.stopped_by == "patience"
    assert (
        result.seconds
        >= 0.3 + next(p.seconds for p in result.trace if p.objective == result.objective) - 0.01
    )


def test_progress_gets_the_trace_in_the_callers_thread():
    seen = []
    result = solve(
        WIDE, work_limit=0.3, progress=lambda point: seen.append((point, threading.current_thread()))
    )
    assert seen == [(point, threading.current_thread()) for point in result.trace]
    assert {"construction", "price bound", "overload search"} <= {point.source for point in result.trace}
    for before, after in pairwise(result.trace):
        assert before.objective <= after.objective <= after.bound <= before.bound
    assert (result.trace[-1].objective, result.trace[-1].bound) == (result.objective, result.bound)


@pytest.mark.parametrize("method", METHODS)
def test_no_time_still_gives_a_valid_answer(method):
    result = solve(OPEN, time_limit=0, method=method)
    assert (result.status, result.objective, result.bound) == ("feasible", 0, 80)


def test_a_schedule_that_fails_the_checker_is_never_returned(monkeypatch):
    def overload(run, _):
        run.offer(Plan(run.problem.first_mode[:-1].copy(), 0 * run.problem.order), "faulty")

    monkeypatch.setitem(METHODS, "faulty", replace(METHODS["cp"], run=overload))
    with pytest.raises(SolverError, match="failed its check"):
        solve(OPEN, method="faulty")


def test_an_easy_solve_starts_no_thread_and_still_reports_its_progress(monkeypatch):
    easy, seen = generate(tasks=20, horizon=10, modes=2, rs1=0.25, rs2=0.25, rs3=0.25, seed=1), []
    solve(easy)
    monkeypatch.setattr(threading.Thread, "start", lambda _: pytest.fail("a thread was started"))
    result = solve(easy, work_limit=1, workers=1, progress=seen.append)
    assert result.status == "optimal"
    assert tuple(seen) == result.trace


def test_keyboard_interrupt_in_an_opening_returns_the_best_so_far(monkeypatch):
    def opening(run, local):
        METHODS["hybrid"].opening(run, local)
        raise KeyboardInterrupt

    cut = replace(METHODS["hybrid"], run=lambda *_: pytest.fail("it went on"), opening=opening)
    monkeypatch.setitem(METHODS, "cut", cut)
    result = solve(OPEN, method="cut")
    assert result.stopped_by == "interrupt"
    assert result.objective > 0


@pytest.mark.parametrize(
    "setting", [{"time_limit": -1}, {"time_limit": math.nan}, {"workers": 0}, {"gap": 2}, {"seed": -1}]
)
def test_bad_settings_are_named(setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        solve(OPEN, **setting)
