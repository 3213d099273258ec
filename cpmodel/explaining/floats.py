"""How far each task can slip before the objective suffers."""

import warnings

import numpy as np

from cpmodel.explaining.findings import Float
from cpmodel.explaining.scene import Scene
from cpmodel.replanning.replan import Replan
from heuristics.shop.slipping import latest_starts
from heuristics.warm_up import warm_up
from instances.arrays.encoding import decode
from instances.arrays.problem import MAKESPAN, OUT, Plan, ends_of, late_rates, start_by
from instances.arrays.shop import NO_LIMIT, NONE
from instances.arrays.shop_encoding import encode_shop
from instances.checker.rules import check
from instances.errors import InputWarning, SolverError
from instances.limits import MAX_CELLS
from instances.model.instance import MAXIMISED


def find_floats(scene: Scene) -> tuple[Float, ...]:
    """Others may slip along, but none starts earlier, changes its mode or leaves its turn on its machine.

    Without a horizon, nothing slips past both the last end and the last due date.
    """
    instance, last_end = scene.instance, max((entry.end for entry in scene.placed.values()), default=0)
    end = instance.horizon or max([last_end, *(task.due or 0 for task in instance.tasks)])
    reach = (
        0 if instance.objective == "makespan" else min(end, MAX_CELLS // (4 * len(instance.resources) + 10))
    )
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        replan = Replan(instance, scene.schedule, scene.now, 0, None, reach=reach)
    p, plan, rest = replan.problem, replan.home, replan.solved
    if not (runs := plan.mode != OUT).any():
        return ()
    p = p if p.shop is not None else p._replace(shop=encode_shop(rest, p))
    ends, numbers = ends_of(p, plan), {task.name: number for number, task in enumerate(rest.tasks)}
    latest_end = np.where(
        late_rates(p) > 0, np.maximum(p.due, ends), NO_LIMIT if instance.objective in MAXIMISED else end
    )
    latest_end = np.minimum(latest_end, last_end) if p.objective == MAKESPAN else latest_end
    following = np.full_like(plan.mode, NONE)
    for later, entry in scene.before.items():
        if not entry.is_fact:
            following[numbers[entry.task.name]] = numbers[later]
    last = np.minimum(
        p.latest[plan.mode], start_by(p, plan.mode, np.minimum(latest_end, p.horizon + p.duration[plan.mode]))
    )
    warm_up(["slipping"])
    sure, most = latest_starts(p, plan, last, following)

    slipped = replan.completed(decode(rest, p, Plan(plan.mode, sure)))
    verdict, given = (check(instance, schedule, scene.now) for schedule in (slipped, scene.schedule))
    if not verdict or verdict.objective != given.objective:
        raise SolverError(
            f"the floats failed their check: {next(iter(verdict.violations), verdict.objective)}"
        )
    # A changeover that is under way could be done again, and a horizon may have been cut.
    is_whole = p.objective == MAKESPAN or p.horizon >= end
    is_whole &= not any(entry.is_changing_at(scene.now) for entry in scene.placed.values())
    return tuple(
        Float(rest.tasks[n].name, int(sure[n] - plan.start[n]), bool(is_whole and sure[n] == most[n]))
        for n in np.flatnonzero(runs).tolist()
        if rest.tasks[n].name in scene.placed
    )
