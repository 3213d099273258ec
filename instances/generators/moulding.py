"""Made-up moulding shops, each built around a hidden schedule, so that its objective can be reached."""

from dataclasses import replace

import numpy as np

from instances.arrays.ragged import Flags
from instances.checker.rules import check
from instances.generators.families import begin_family, between
from instances.model.changeover import Changeover
from instances.model.instance import Instance
from instances.model.objectives import Objective
from instances.model.resource import CalendarEntry, Resource
from instances.model.schedule import Assignment
from instances.model.task import Mode, Task
from instances.model.values import one_of

_COLOURS = ("natural", "white", "yellow", "red", "blue", "black")
"""From light to dark. Going lighter needs a purge."""
_JOBS_A_PRESS, _PRESSES_A_SETTER, _MOULDS_A_PRESS = 25, 6, 3
_DAY, _WEEK, _WORKING_WEEK = 24, 168, 120
_HORIZON = 9 * _WEEK


def generate_moulding(
    *, tasks: int = 100, seed: int = 0, name: str = "", shifts: bool = False, objective: Objective = "cost"
) -> Instance:
    """Jobs on presses, with changeovers of colour and mould that need a setter. Periods are hours.

    There is a press for each 25 jobs and a setter for each six presses. A job takes 4-30 hours on its own
    press, and longer on two others. The instance's name ends in the objective of the hidden schedule.

    Args:
        tasks: How many jobs.
        seed: Of the random numbers.
        name: Of the instance.
        shifts: Whether some presses close at weekends, and some at night too. Jobs then pause.
        objective: "cost", with releases and due dates near each job's hidden place; or "makespan".
    """
    instance, hidden = moulding_shop(tasks, seed, shifts, objective)
    made = f"made-up-{'shifts' if shifts else 'moulding'}-{len(hidden)}-seed{seed}"
    return replace(instance, name=name or f"{made}-hidden-{objective}-{check(instance, hidden).objective}")


def moulding_shop(
    tasks: int, seed: int, shifts: bool, objective: Objective
) -> tuple[Instance, list[Assignment]]:
    """With its hidden schedule."""
    one_of(objective, ("cost", "makespan"), "objective")
    count, rng = begin_family(tasks, 3, seed)
    names = [f"P{number}" for number in range(1, max(count // _JOBS_A_PRESS, 3) + 1)]
    is_open = np.array([_opening_hours(number % 3 * shifts) for number in range(len(names))])
    presses = [
        Resource(name, "parallel", 1, calendar=_closures(is_open[number]), traits=_traits(rng, number))
        for number, name in enumerate(names)
    ]
    setters = Resource("setters", "setup", -(-len(names) // _PRESSES_A_SETTER))
    rate = 10 * (objective == "cost")
    purges = {
        dark: {light: 1 + d - n for n, light in enumerate(_COLOURS[:d])}
        for d, dark in enumerate(_COLOURS)
        if d
    }
    rules = [
        Changeover("colour", names, default=1, cost=rate, times=purges),
        Changeover("mould", names, default=3, cost=rate),
    ]
    idle_setters, free_from = np.full(_HORIZON, setters.capacity), np.zeros(len(names), np.int64)
    fitted, jobs, hidden = [dict(press.traits) for press in presses], [], []
    for number in rng.permutation(count).tolist():
        press, work = int(free_from.argmin()), between(rng, 4, 30)
        traits = {k: v if rng.random() < 0.25 else fitted[press][k] for k, v in _traits(rng, press).items()}
        changeover = sum(rule.time(fitted[press][rule.trait], traits[rule.trait]) for rule in rules)
        begin = int(free_from[press])
        while not (
            is_open[press, begin : begin + changeover + 1].all()
            and idle_setters[begin : begin + changeover].all()
        ):
            begin += 1
        start, fitted[press] = begin + changeover, traits
        idle_setters[begin:start] -= 1
        end = free_from[press] = start + int(np.flatnonzero(is_open[press, start:])[work - 1]) + 1
        others = (press + 1 + rng.choice(len(names) - 1, 2, replace=False)) % len(names)
        hours = {press: work} | {other: work + between(rng, 1, work // 2) for other in others.tolist()}
        modes = [
            Mode(hours[n], {names[n]: 1, "setters": 1}, name=names[n], setup=0, cost=hours[n] * bool(rate))
            for n in sorted(hours)
        ]
        job = Task(f"job{number + 1}", modes, traits=traits, pauses=shifts)
        if rate:
            release, due = max(start - between(rng, 0, 4 * _DAY), 0), end + between(rng, 0, 2 * _DAY)
            job = replace(job, release=release, due=due, late_cost=between(rng, 1, 5))
        jobs.append((number, job))
        hidden.append(Assignment(job.name, names[press], start, end, changeover))
    made = [job for _, job in sorted(jobs)]
    resources = [*presses, setters]
    return Instance(
        horizon=_HORIZON, objective=objective, resources=resources, changeovers=rules, tasks=made
    ), hidden


def _traits(rng: np.random.Generator, press: int) -> dict[str, str]:
    mould = _MOULDS_A_PRESS * press + between(rng, 1, _MOULDS_A_PRESS)
    return {"colour": _COLOURS[between(rng, 0, len(_COLOURS) - 1)], "mould": f"mould {mould}"}


def _opening_hours(pattern: int) -> Flags:
    """Always; on weekdays; or on weekdays from 06:00 to 22:00."""
    hour = np.arange(_HORIZON)
    weekday = hour % _WEEK < _WORKING_WEEK
    hours: Flags = (hour >= 0, weekday, weekday & (hour % _DAY >= 6) & (hour % _DAY < 22))[pattern]
    return hours


def _closures(is_open: Flags) -> list[CalendarEntry]:
    edges = np.flatnonzero(np.diff(is_open, prepend=True, append=True)).reshape(-1, 2)
    return [CalendarEntry(begin, end, 0) for begin, end in edges.tolist()]
