"""The best replan by exhaustive search, and random pasts to replan from."""

import random
from dataclasses import replace
from itertools import product

from instances.checker.loads import overloads
from instances.checker.measures import measures_of, value_of
from instances.checker.placing import look_up
from instances.checker.rules import check
from instances.model.objectives import as_objective, is_maximised, may_leave_out
from instances.model.values import plain
from tests.exhaustive import ways_to_run

_OWN_RULES = ("release", "deadline", "horizon", "pause", "picks")


def best_after(instance, schedule, now=None, freeze_before=0, then=()):
    """The optimum of each objective in turn, or None. It tries every place for each free task."""
    edge, given = now or freeze_before, {entry.task: entry for entry in schedule}
    was = look_up(instance, schedule, now)[0]

    def places(task):
        if task.name in given and (given[task.name].pinned or given[task.name].start < edge):
            return [given[task.name]]
        ways = [way for way in ways_to_run(instance, task) if way.start >= edge]
        ways = [w for w in ways if not any(v.rule in _OWN_RULES for v in check(instance, [w]).violations)]
        return [None] * may_leave_out(instance.objective) + ways

    def begins_in_time(entry):
        old = was.get(entry.task.name)
        stays = old and (old.mode, old.start) == (entry.mode, entry.start)
        return entry.start - entry.changeover >= edge or (
            stays and (old.start < edge or old.is_changing_at(edge))
        )

    objectives = [instance.objective, *map(as_objective, then)]
    signs, found = [-1 if is_maximised(objective) else 1 for objective in objectives], []
    for choice in product(*map(places, instance.tasks)):
        if check(instance, trial := list(filter(None, choice)), now):
            placed = look_up(instance, trial, now)[0]
            if all(map(begins_in_time, placed.values())) and open_holds_fit(instance, placed, now):
                measures = measures_of(instance, placed)
                found.append(
                    [sign * value_of(o, measures) for sign, o in zip(signs, objectives, strict=True)]
                )
    return [plain(sign * loss) for sign, loss in zip(signs, min(found), strict=True)] if found else None


def open_holds_fit(instance, placed, now):
    """From `now` on, what a fact holds of a counted resource must fit as any task's hold does."""
    counted = [r for r in instance.resources if r.kind == "parallel" and not r.members]
    counted = [r for r in counted if max([r.capacity, *(entry.capacity for entry in r.calendar)]) != 1]
    holders = {}
    for name, entry in placed.items():
        if entry.is_fact and entry.holds:
            holds = tuple(h._replace(begin=max(h.begin, now)) for h in entry.holds if h.end > now)
            holders[f"{name} holding"] = entry._replace(
                end=entry.start, changeover=0, given_up=(), holds=holds, is_fact=False
            )
            holders[name] = entry._replace(holds=())
    return not holders or not any(
        v.rule == "capacity" for v in overloads(instance, placed | holders, now, counted)
    )


def random_past(instance, seed):
    """A schedule that need keep no rule, and a `now` before which all but two of its tasks start."""
    rng = random.Random(f"past {seed}")
    now, schedule = rng.randint(1, 4), []
    for number, task in enumerate(instance.tasks):
        if not (ways := list(ways_to_run(instance, task))):
            continue
        is_fact = number < len(instance.tasks) - 2
        start = rng.randrange(-1, now) if is_fact else now + rng.choice([0, 0, 1, 2, 3])
        end = start + rng.choice([1, 1, 2, 2, 3, 4, 12]) if is_fact and rng.random() < 0.5 else None
        schedule.append(replace(rng.choice(ways), start=start, end=end, pinned=rng.random() < 0.1))
    return schedule, now
