"""Why each task that is left out does not run. A solver proves "never"; the checker passes each place."""

from collections.abc import Callable, Collection
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from cpmodel.explaining.budget import Budget, seconds_a_pass
from cpmodel.explaining.conflict import find_conflict, plain_hindrance
from cpmodel.explaining.findings import Conflict, LeftOut
from cpmodel.explaining.scene import Scene, load_kernels
from cpmodel.explaining.trials.places import bring_in
from cpmodel.results.words import figure, names
from heuristics.throughput.insertion import construct, mode_costs
from instances.arrays.grid import Grid, grid_of, grid_size, slack
from instances.arrays.problem import OUT, Plan, moved_tasks
from instances.arrays.tightening import tighten
from instances.checker.rules import check
from instances.encoding.schedules import decode
from instances.errors import InputError, SolverError
from instances.model.clock import when
from instances.model.schedule import Assignment, Schedule
from instances.model.task import Task
from instances.model.values import plain

_SECONDS_A_SEARCH = 0.3
_MOST_CELLS = 2_000_000
"""Of a grid. With more, each task takes a search, whose work does not grow with the periods."""
_SECONDS_A_PLACE, _SECONDS_A_CELL = 0.004, 2e-8
_PASSES_FOR_A_GRID = 4
_UNEXAMINED = "Not examined, for lack of time. Ask for it with explain --task."


class Absentees:
    """The tasks that a valid schedule leaves out, the most valuable first."""

    def __init__(self, scene: Scene, objective: float, asked: Collection[str] | None) -> None:
        self._scene, self._objective = scene, objective
        out = (task for task in scene.instance.tasks if task.name not in scene.placed)
        self.tasks = sorted(
            (t for t in out if asked is None or t.name in asked), key=lambda task: -task.value
        )

    def explain(self, budget: Budget, step: Callable[[], None]) -> tuple[LeftOut, ...]:
        found: list[LeftOut] = []
        a_pass, by_place = seconds_a_pass(self._scene.instance), False
        if self.tasks and budget.take(_PASSES_FOR_A_GRID * a_pass):
            by_place = self._has_grid()
        if by_place:
            load_kernels("construction", budget)
        for task in self.tasks:
            if hindrance := plain_hindrance(self._scene.instance, task):
                found.append(_never(task.name, hindrance))
            elif examined := (self._by_place if by_place else self._by_search)(task, budget):
                found.append(examined)
            else:
                break
            step()
        if rest := self.tasks[len(found) :]:
            self._scene.omitted.append(f"{len(rest):,} of the tasks that are left out were not examined.")
        return (*found, *(LeftOut(task.name, "not examined", _UNEXAMINED) for task in rest))

    def _has_grid(self) -> bool:
        """Whether a task's place costs nothing but the value of the tasks that it pushes out."""
        if (replan := self._scene.replan) is None:
            return False
        p = replan.problem
        return p.is_plain and p.objective.terms() <= {"earned"} and grid_size(p) <= _MOST_CELLS

    @cached_property
    def _grids(self) -> tuple[Grid, Grid]:
        """The second is for refilling. It lacks what fits even before any room is freed."""
        replan = self._scene.replan
        assert replan is not None
        grid = grid_of(tighten(replan.problem))
        fits = _filled(grid, replan.home).mode != replan.home.mode
        return grid, grid._replace(latest=np.where(fits[grid.task], -1, grid.latest))

    @cached_property
    def _seconds_a_place(self) -> float:
        cells = len(self._grids[0].capacity)
        return _SECONDS_A_PLACE + seconds_a_pass(self._scene.instance) / 2 + _SECONDS_A_CELL * cells

    def _by_place(self, wanted: Task, budget: Budget) -> LeftOut | None:
        replan, name = self._scene.replan, wanted.name
        if replan is None or not budget.take(self._seconds_a_place):
            return None
        (grid, refilling), plan, rest = self._grids, replan.home, replan.solved
        task = next(number for number, each in enumerate(rest.tasks) if each.name == name)
        if (trial := bring_in(grid, plan, task)) is None:
            return self._by_conflict(name, budget) or self._by_search(wanted, budget)
        is_new = plan.mode == OUT
        room = slack(
            grid, Plan(np.where(is_new, trial.mode, plan.mode), np.where(is_new, trial.start, plan.start))
        )
        short = (
            np.flatnonzero(np.minimum.reduceat(room, grid.cell_at[:, 0]) < 0).tolist() if len(room) else []
        )
        if short:
            trial = _filled(refilling, trial)
        added = decode(rest, replan.problem, trial.only(is_new | moved_tasks(trial, plan)))
        displaced = [rest.tasks[number].name for number in np.flatnonzero(moved_tasks(trial, plan)).tolist()]
        found = self._described(name, added, displaced, "The cheapest place found is")
        blockers = tuple(rest.resources[number].name for number in short)
        return replace(
            found, blocked_by=blockers, text=f"Blocked by {names(blockers)}. " * bool(short) + found.text
        )

    def _by_search(self, wanted: Task, budget: Budget) -> LeftOut | None:
        scene, instance, name = self._scene, self._scene.instance, wanted.name
        if not budget.solves(instance, 0):
            return None
        forced = [replace(task, required=True) if task is wanted else task for task in instance.tasks]
        try:
            trial = scene.search(replace(instance, tasks=forced), budget, _SECONDS_A_SEARCH, near=True)
        except InputError:
            return LeftOut(name, "no place found", "It cannot run beside the pinned tasks (proved).")
        if trial is None:
            return None
        if trial.objective is not None:
            old, new = (set(map(_place, schedule)) for schedule in (scene.schedule, trial.schedule))
            added = [entry for entry in trial.schedule if _place(entry) not in old]
            displaced = [entry.task for entry in scene.schedule if _place(entry) not in new]
            opening = f"The best plan {'found ' * (trial.status != 'optimal')}with it has it"
            return self._described(name, added, displaced, opening)
        if never := self._by_conflict(name, budget):
            return never
        if trial.status == "unknown":
            return LeftOut(name, "no place found", "No place was found in a short search.")
        if any(task.required for task in instance.tasks) or scene.pins:
            others = "required or pinned" if scene.pins else "required"
            return LeftOut(name, "no place found", f"It cannot run beside the {others} tasks (proved).")
        return LeftOut(name, "never", "It can never run, whatever else does (proved).")

    def _by_conflict(self, name: str, budget: Budget) -> LeftOut | None:
        """Without changeovers, since another task could shorten one."""
        scene = self._scene
        conflict = find_conflict(
            replace(scene.instance, changeovers=()), budget, [name], scene.facts, scene.now
        )
        return None if conflict is None else _never(name, conflict)

    def _described(self, name: str, added: Schedule, displaced: list[str], opening: str) -> LeftOut:
        scene, gone = self._scene, set(displaced)
        kept = [entry for entry in scene.schedule if entry.task not in gone]
        if not (verdict := check(scene.instance, [*kept, *added], scene.now)):
            raise SolverError(f"the place found for {name!r} failed its check: {verdict.violations[0]}")
        place = next(entry for entry in added if entry.task == name)
        brings = tuple(entry for entry in added if entry is not place)
        change = plain(Fraction(str(verdict.objective)) - Fraction(str(self._objective)))
        outcome = (
            f"a net {'gain' if scene.sign * change > 0 else 'loss'} of {figure(abs(change))}"
            if change
            else "no change"
        )
        effects = _effects(brings, displaced)
        outcome = f"{effects}, for {outcome}" if effects else f"mean {outcome}"
        text = f"{opening if displaced else 'It fits'} {self._where(place)}; that would {outcome}."
        return LeftOut(
            name, "blocked" if displaced else "fits", text, (), place, brings, tuple(displaced), change
        )

    def _where(self, place: Assignment) -> str:
        instance = self._scene.instance
        has_choice = any(task.name == place.task and len(task.modes) > 1 for task in instance.tasks)
        members = names([member for own in place.picks.values() for member in own])
        where = f"at {when(instance.clock, place.start)}" + f" in mode {place.mode}" * has_choice
        return where + f" with {members}" * bool(members)


def _never(name: str, conflict: Conflict) -> LeftOut:
    text = f"It can never run. {conflict.text}".replace(f"run. {name} cannot run:", "run:", 1)
    return LeftOut(name, "never", text, conflict.resources)


def _place(entry: Assignment) -> tuple[str, str, int, frozenset[tuple[str, str]]]:
    picks = frozenset((pool, member) for pool, members in entry.picks.items() for member in members)
    return entry.task, entry.mode, entry.start, picks


def _filled(grid: Grid, plan: Plan) -> Plan:
    return construct(grid, plan, mode_costs(grid, None), lambda _: True)


def _effects(brings: Schedule, displaced: list[str]) -> str:
    placed = [entry.task for entry in brings]
    groups = {
        "displace": [task for task in displaced if task not in placed],
        "move": [task for task in displaced if task in placed],
        "bring in": [task for task in placed if task not in displaced],
    }
    return ", and ".join(f"{verb} {names(tasks)}" for verb, tasks in groups.items() if tasks)
