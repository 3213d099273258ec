"""`check`: every rule, and the objective."""

from collections.abc import Iterator, Mapping
from fractions import Fraction

from instances.checker.loads import overloads
from instances.checker.placing import Placed, look_up
from instances.checker.verdict import Costs, Verdict, Violation, about, at
from instances.errors import quote
from instances.model.instance import MAXIMISED, WITH_COSTS, Instance, must_finish
from instances.model.schedule import Schedule
from instances.model.task import links_of
from instances.model.values import exact, plain


def check(instance: Instance, schedule: Schedule, now: int | None = None) -> Verdict:
    """Every rule that the schedule breaks, and its objective. None applies to what starts before `now`."""
    placed, violations = look_up(instance, schedule, now)
    violations += broken_times(instance, placed)
    violations += broken_links(instance, placed, now)
    violations += _missing_tasks(instance, placed)
    violations += overloads(instance, placed)
    costs = costs_of(placed) if instance.objective in WITH_COSTS else ()
    objective = plain(objective_of(instance.objective, placed))
    return Verdict(objective, tuple(violations), Costs(*map(plain, costs)) if costs else None)


def broken_times(instance: Instance, placed: Mapping[str, Placed]) -> Iterator[Violation]:
    horizon, finishes = instance.horizon, must_finish(instance)

    def broken(rule: str, text: str, *periods: int) -> Violation:
        return about(task.name, rule, text.format(*(at(instance, period) for period in periods)))

    for entry in (entry for entry in placed.values() if not entry.is_fact):
        task, _, start, end = entry[:4]
        if start < task.release:
            yield broken("release", "starts at {}, before its release at {}", start, task.release)
        if entry.changeover > max(start, 0):
            text = f"starts at {{}}, too soon for its changeover of {entry.changeover} periods"
            yield broken("changeover", text, start)
        if task.deadline is not None and end > task.deadline:
            yield broken("deadline", "ends at {}, after its deadline at {}", end, task.deadline)
        if horizon is not None and start >= horizon and (end > start or not finishes):
            yield broken("horizon", "starts at {}, after the last period, {}", start, horizon - 1)
        elif horizon is not None and finishes and end > horizon:
            yield broken("horizon", "ends at {}, after the horizon at {}", end, horizon)


def broken_links(instance: Instance, placed: Mapping[str, Placed], now: int | None) -> Iterator[Violation]:
    for name, entry in placed.items():
        for link in links_of(entry.task) if entry.task.after and not entry.is_fact else ():
            if (earlier := placed.get(link.task)) is None:
                yield about(
                    name, "precedence", f"must follow {quote(link.task)}, which does not run", link.task
                )
                continue
            moment = earlier.end if link.counted_from == "end" else earlier.start
            if entry.start < moment + link.lag:
                rule, limit = (
                    ("lag", f"less than its lag of {link.lag} after")
                    if link.lag
                    else ("precedence", "before")
                )
            elif link.max_lag is not None and entry.start > moment + link.max_lag:
                if earlier.is_fact and moment + link.max_lag < (now or 0):
                    continue
                rule, limit = "lag", f"more than its max_lag of {link.max_lag} after"
            else:
                continue
            event = f"{quote(link.task)} {link.counted_from}s at {at(instance, moment)}"
            yield about(name, rule, f"starts at {at(instance, entry.start)}, {limit} {event}", link.task)


def _missing_tasks(instance: Instance, placed: Mapping[str, Placed]) -> Iterator[Violation]:
    for task in instance.tasks:
        if task.name not in placed and (task.required or instance.objective not in MAXIMISED):
            yield about(task.name, "required", "is required but does not run")


def costs_of(placed: Mapping[str, Placed]) -> tuple[int | Fraction, ...]:
    """Of modes, of lateness and of changeovers."""
    entries = placed.values()
    return (
        sum(exact(entry.mode.cost) for entry in entries),
        sum(exact(entry.task.late_cost) * _delay(entry) for entry in entries),
        sum(entry.changeover_cost for entry in entries),
    )


def objective_of(objective: str, placed: Mapping[str, Placed]) -> int | Fraction:
    """Exactly."""
    entries, costs = placed.values(), sum(costs_of(placed)) if objective in WITH_COSTS else 0
    if objective in MAXIMISED:
        return sum(exact(entry.task.value) for entry in entries) - costs
    if objective == "makespan":
        return max((entry.end for entry in entries), default=0)
    if objective == "tardiness":
        return sum(exact(entry.task.value) * _delay(entry) for entry in entries)
    return costs


def _delay(entry: Placed) -> int:
    return 0 if entry.task.due is None else max(entry.end - entry.task.due, 0)
