"""Why each task that is left out does not run. A solver proves "never"; the checker passes each place."""

import warnings
from collections.abc import Callable, Collection
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from cpmodel.explaining.conflict import find_conflict
from cpmodel.explaining.findings import LeftOut
from cpmodel.explaining.places import bring_in
from cpmodel.explaining.scene import Scene
from cpmodel.replanning.replan import Replan
from cpmodel.result import Result
from cpmodel.results.words import figure, names
from heuristics.throughput.insertion import construct, mode_costs
from heuristics.warm_up import warm_up
from instances.arrays.encoding import decode
from instances.arrays.loads import slack
from instances.arrays.neighbourhood import only
from instances.arrays.problem import OUT, Plan, Problem, moved_tasks
from instances.arrays.tightening import tighten
from instances.checker.rules import check
from instances.errors import InputError, InputWarning, SolverError
from instances.model.clock import when
from instances.model.instance import shop_needs
from instances.model.schedule import Assignment, Schedule
from instances.model.values import plain

_CHECKED_ENTRIES, _SEARCHED_ENTRIES, _MOST_SEARCHES = 100_000, 4000, 12
"""Each claim is checked against the whole schedule, so this many over its length can be examined. In a shop,
each takes a search."""
_SECONDS_FOR_NEVER, _SECONDS_A_SEARCH = 2.0, 0.3


class Absentees:
    """The tasks that a valid schedule leaves out, the most valuable first."""

    def __init__(self, scene: Scene, asked: Collection[str] | None) -> None:
        self._scene, self._is_shop = scene, bool(shop_needs(scene.instance))
        out = [
            t
            for t in scene.instance.tasks
            if t.name not in scene.placed and (asked is None or t.name in asked)
        ]
        self._names = [task.name for task in sorted(out, key=lambda task: -task.value)]
        size = max(len(scene.schedule), 1)
        most = (
            min(_SEARCHED_ENTRIES // size + 1, _MOST_SEARCHES)
            if self._is_shop
            else _CHECKED_ENTRIES // size + 1
        )
        self.count = len(out) if asked is not None else min(len(out), most)
        """How many will be examined."""

    def explain(self, given: Result, step: Callable[[], None]) -> tuple[LeftOut, ...]:
        found = []
        for name in self._names[: self.count]:
            found.append((self._by_search if self._is_shop else self._by_place)(name, given))
            step()
        text = "Not examined, as so many are left out. Ask for it with explain --task."
        return (*found, *(LeftOut(name, "not examined", text) for name in self._names[self.count :]))

    @cached_property
    def _replan(self) -> Replan:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            return Replan(self._scene.instance, self._scene.schedule, self._scene.now, 0, None)

    @cached_property
    def _problems(self) -> tuple[Problem, Problem]:
        """The second is for refilling. It lacks what fits even before any room is freed."""
        warm_up(["construction"])
        p, plan = tighten(self._replan.problem), self._replan.home
        fits = _filled(p, plan).mode != plan.mode
        return p, p._replace(latest=np.where(fits[p.task], -1, p.latest))

    def _by_place(self, name: str, given: Result) -> LeftOut:
        (p, refilling), plan, rest = self._problems, self._replan.home, self._replan.solved
        task = next(number for number, each in enumerate(rest.tasks) if each.name == name)
        if (trial := bring_in(p, plan, task)) is None:
            return self._never(name) or self._by_search(name, given)
        room = slack(p, Plan(*np.where(plan.mode == OUT, trial, plan)))
        short = np.flatnonzero(np.minimum.reduceat(room, p.cell_at[:, 0]) < 0).tolist() if len(room) else []
        if short:
            trial = _filled(refilling, trial)
        added = decode(rest, p, only(trial, (plan.mode == OUT) | moved_tasks(trial, plan)))
        displaced = [rest.tasks[number].name for number in np.flatnonzero(moved_tasks(trial, plan)).tolist()]
        found = self._described(name, given, added, displaced, "The cheapest place found is")
        blockers = tuple(rest.resources[number].name for number in short)
        return replace(
            found, blocked_by=blockers, text=f"Blocked by {names(blockers)}. " * bool(short) + found.text
        )

    def _by_search(self, name: str, given: Result) -> LeftOut:
        scene, instance = self._scene, self._scene.instance
        forced = replace(
            instance, tasks=[replace(t, required=True) if t.name == name else t for t in instance.tasks]
        )
        try:
            trial = scene.search(forced, _SECONDS_A_SEARCH, near=True)
        except InputError:
            return LeftOut(name, "no place found", "It cannot run beside the pinned tasks (proved).")
        if trial.objective is not None:
            old, new = (
                {(e.task, e.mode, e.start) for e in schedule} for schedule in (scene.schedule, trial.schedule)
            )
            added = [e for e in trial.schedule if (e.task, e.mode, e.start) not in old]
            displaced = [e.task for e in scene.schedule if (e.task, e.mode, e.start) not in new]
            return self._described(
                name,
                given,
                added,
                displaced,
                f"The best plan {'found ' * (trial.status != 'optimal')}with it has it",
            )
        if never := self._is_shop and self._never(name):
            return never
        if trial.status == "unknown":
            return LeftOut(
                name, "no place found", f"No place was found in a search of about {_SECONDS_A_SEARCH} s."
            )
        if any(task.required for task in instance.tasks):
            return LeftOut(name, "no place found", "It cannot run beside the required tasks (proved).")
        return LeftOut(name, "never", "It can never run, whatever else does (proved).")

    def _never(self, name: str) -> LeftOut | None:
        """Without changeovers, since another task could shorten one."""
        scene = self._scene
        conflict = find_conflict(
            replace(scene.instance, changeovers=()), _SECONDS_FOR_NEVER, [name], scene.facts, scene.now
        )
        if conflict is None:
            return None
        text = f"It can never run. {conflict.text}".replace(f"run. {name} cannot run:", "run:", 1)
        return LeftOut(name, "never", text, conflict.resources)

    def _described(
        self, name: str, given: Result, added: Schedule, displaced: list[str], opening: str
    ) -> LeftOut:
        scene, gone = self._scene, set(displaced)
        kept = [entry for entry in scene.schedule if entry.task not in gone]
        if not (verdict := check(scene.instance, [*kept, *added], scene.now)):
            raise SolverError(f"the place found for {name!r} failed its check: {verdict.violations[0]}")
        place = next(entry for entry in added if entry.task == name)
        brings = tuple(entry for entry in added if entry is not place)
        change = plain(Fraction(str(verdict.objective)) - Fraction(str(given.objective)))
        outcome = (
            f"a net {'gain' if change > 0 else 'loss'} of {figure(abs(change))}" if change else "no change"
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
        return f"at {when(instance.clock, place.start)}" + f" in mode {place.mode}" * has_choice


def _filled(problem: Problem, plan: Plan) -> Plan:
    return construct(problem, plan, mode_costs(problem, None), lambda _: True)


def _effects(brings: Schedule, displaced: list[str]) -> str:
    placed = [entry.task for entry in brings]
    groups = {
        "displace": [task for task in displaced if task not in placed],
        "move": [task for task in displaced if task in placed],
        "bring in": [task for task in placed if task not in displaced],
    }
    return ", and ".join(f"{verb} {names(tasks)}" for verb, tasks in groups.items() if tasks)
