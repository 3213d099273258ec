"""What the machine search keeps from move to move equals what is recomputed from scratch."""

from copy import deepcopy

import numpy as np
import pytest

from cpmodel import Changeover, Instance, Mode, Resource, Task, check
from heuristics.machines import moves, splicing
from heuristics.machines.plant import plant_of
from heuristics.machines.recipes import recipes_for
from heuristics.machines.search import MachineSearch, suits
from heuristics.machines.state import WORSE
from heuristics.runtime.jobs import in_turn
from heuristics.search import Stage
from instances.arrays.plans import changeovers_in, ends_of, score
from instances.arrays.problem import OUT, Plan
from instances.arrays.tightening import is_hopeless
from instances.encoding.schedules import decode
from tests.test_heuristics.problems import (
    checked_score,
    hopeful,
    problem_of,
    reported,
)
from tests.tiny import machine_instance

pytestmark = [pytest.mark.kernels, pytest.mark.filterwarnings("ignore::cpmodel.InputWarning")]


def packed_queue(seed):
    """Machines that never wait, on which lateness is first estimated."""
    rng = np.random.default_rng(seed)
    tasks = [
        Task(
            f"t{n}",
            [Mode(int(rng.integers(1, 9)), {name: 1}) for name in "ab"[: 1 + seed % 2]],
            value=int(rng.integers(1, 9)),
            due=int(rng.integers(50)),
        )
        for n in range(16)
    ]
    return Instance(objective="tardiness", resources=[Resource(n, "parallel", 1) for n in "ab"], tasks=tasks)


def searches(seeds):
    for seed in seeds:
        instance = packed_queue(seed) if seed % 7 == 0 else machine_instance(seed, tasks=10, horizon=60)
        if not is_hopeless(problem := problem_of(instance)):
            plant = plant_of(problem, problem.duration.astype(float))
            recipe = recipes_for(problem, plant)[0]
            yield instance, problem, MachineSearch(problem, plant, recipe, None, np.random.default_rng(seed))


def current(state):
    return Plan(np.array(state.jobs["mode"]), np.array(state.jobs["start"]))


def energy(problem, plant, state, weights, best):
    plan = current(state)
    runs = plan.mode != OUT
    mode, machines = plan.mode[runs], len(state.machines)
    machine, last = np.asarray(plant.modes["machine"])[mode], np.zeros(machines)
    busy = np.bincount(machine, changeovers_in(problem, plan)[0][runs] + problem.duration[mode], machines)
    np.maximum.at(last, machine, ends_of(problem, plan)[runs])
    by_machine = weights.busy * busy + weights.excess * np.maximum(last - best + 1, 0)
    overrun = np.maximum(plan.start[runs] - problem.latest[mode], 0).sum()
    loss = 0 if problem.objective.is_makespan() else -score(problem, plan)
    return loss + weights.overrun * overrun + by_machine @ state.machines["rate"]


def test_after_every_move_the_totals_are_true_and_the_schedule_is_valid():
    checked = 0
    for instance, problem, search in searches(range(60)):
        state, seen = search._state, None
        for step in range(150):
            search.advance(Stage(step / 150, 0.01, 1e-9 if step % 10 else 2e-5), 1, in_turn)
            plan, totals = current(state), state.totals[0]
            if totals["overrun"] or seen == (seen := (plan.mode.tobytes(), plan.start.tobytes())):
                continue
            assert check(instance, decode(instance, problem, plan))
            assert totals["changing"] == changeovers_in(problem, plan)[0].sum()
            if problem.objective.is_makespan():
                assert state.machines["end"].max() == -score(problem, plan) >= totals["best"]
            else:
                assert totals["loss"] == -score(problem, plan) >= totals["best"]
            checked += 1
        if (best := search.plan(insist=True)) is not None:
            verdict = check(instance, decode(instance, problem, best))
            assert verdict
            assert verdict.objective == problem.objective.shown(-int(state.totals["best"][0]))
    assert checked > 1000


def test_a_move_is_judged_by_its_true_change_and_its_first_estimate_is_never_higher(monkeypatch):
    """The kernel's own functions, run by Python on views that have its fields as attributes."""
    monkeypatch.setattr(type(splicing.judge), "__call__", lambda self, *arguments: self.py_func(*arguments))
    made = refused = 0

    def viewed(arrays):
        return type(arrays)(
            *(a.view(np.recarray) if getattr(a, "dtype", np.dtype(int)).names else a for a in arrays)
        )

    for _, problem, search in searches(range(28)):
        search.advance(Stage(0.5, 0.01, 1e-4), 1, in_turn)
        plant, state, weights = viewed(search._plant), viewed(search._state), search._weights(0.5)
        odds, best = search._recipe.odds, int(state.totals[0].best)
        for step in range(25):
            state.totals[0].splices = state.totals[0].incoming = 0
            job = state.jobs[step % len(state.jobs)]
            with np.errstate(over="ignore"):
                if len(plant.member) and step % 3 == 0:
                    is_move = moves._toggle(plant, state, odds)
                else:
                    move = moves._reorder if step % 2 else moves._send_away
                    is_move = job.mode != OUT and move(plant, state, odds, job)
            before, after = energy(problem, plant, state, weights, best), deepcopy(state)
            if not is_move or not splicing.judge(plant, after, weights, WORSE) or after.totals[0].overrun:
                continue
            change = energy(problem, plant, after, weights, best) - before
            margin = 1e-6 + 1e-12 * abs(before)
            assert sum(splicing._untimed_change(plant, state, weights)) <= change + margin
            slack = state.slack.copy()
            assert not splicing.judge(plant, state, weights, change - margin)
            assert np.array_equal(state.slack, slack)
            if splicing.judge(plant, state, weights, change + margin):
                made += 1
            else:  # Without the crew, it rejoined its old times before a wait that is now needless.
                refused += 1
    assert made > 100 + 20 * refused


def plans_found(problem):
    plant = plant_of(problem, problem.duration.astype(float))
    search = MachineSearch(problem, plant, recipes_for(problem, plant)[0], None, np.random.default_rng(0))
    return list(reported(search, 5, 2e-4)), -int(search._state.totals["best"][0])


@pytest.mark.parametrize("objective", ["changeover", "2*left_out + tardiness", "cost + 0.5*changeover"])
def test_it_counts_the_mixes_that_it_takes_as_the_checker_does(objective):
    checked = 0
    for instance, problem in hopeful(machine_instance(seed, 8, 50, objective) for seed in range(25)):
        plans, counted = plans_found(problem) if suits(problem) else ([], 0)
        if plans:
            assert checked_score(instance, problem, plans[-1]) == counted
            checked += 1
    assert checked > 8


def test_no_changeover_begins_before_now():
    press, rule = (
        Resource("press", "parallel", 1, traits={"colour": "red"}),
        Changeover("colour", ["press"], default=3),
    )
    task = Task("t", [Mode(2, {"press": 1})], release=5, traits={"colour": "blue"})
    problem = problem_of(Instance(objective="makespan", resources=[press], changeovers=[rule], tasks=[task]))
    assert [plans_found(problem._replace(now=now))[0][-1].start[0] for now in (0, 4)] == [5, 7]
