"""`check`: every rule, and the objective."""

from collections.abc import Iterator, Mapping

from immutabledict import immutabledict

from instances.checker.loads import overloads
from instances.checker.measures import costs_of, measures_of, value_of
from instances.checker.placing import Pausing, Placed, look_up, named_links
from instances.checker.verdict import Verdict, Violation, about, at
from instances.errors import listing, quote
from instances.garbage import uncollected
from instances.model.instance import Instance, must_finish
from instances.model.objectives import MEASURES, REPLAN_MEASURES, has_costs, may_leave_out
from instances.model.schedule import Schedule
from instances.model.sharing import with_members
from instances.model.task import Link, Task
from instances.model.values import plain


@uncollected()
def check(
    instance: Instance, schedule: Schedule, now: int | None = None, earlier: Schedule | None = None
) -> Verdict:
    """Every rule that the schedule breaks, and its objective. None applies to what starts before `now`.

    Without an `earlier` schedule, nothing has moved.
    """
    placed, violations = look_up(instance, schedule, now)
    violations += broken_times(instance, placed)
    violations += broken_links(instance, placed, now)
    violations += _missing_tasks(instance, placed)
    violations += overloads(instance, placed, now)
    measures = measures_of(instance, placed, earlier or ())
    return Verdict(
        plain(value_of(instance.objective, measures)),
        tuple(violations),
        costs_of(placed.values()) if has_costs(instance.objective) else None,
        immutabledict(
            {name: plain(measures[name]) for name in (MEASURES if earlier is None else REPLAN_MEASURES)}
        ),
    )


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
    pausing, resources = Pausing(instance), {resource.name: resource for resource in instance.resources}
    for name, entry in placed.items():
        for before, link in named_links(entry.task) if entry.task.after and not entry.is_fact else ():
            if (earlier := placed.get(before)) is None:
                text = f"must follow {quote(before)}, which does not run"
                yield about(name, "precedence", text, before)
                continue
            if link.same:
                listed = with_members(link.same, resources)
                own, other = (list(filter(each.demands.get, listed)) for each in (entry, earlier))
                if own != other:
                    text = f"uses {listing(own) or 'none'} of {listing(link.same)}, and {quote(before)} uses"
                    yield about(name, "same", f"{text} {listing(other) or 'none'}", before)
            wait, working = pausing.wait(link, earlier, entry), " working periods" * link.working
            if wait < link.lag:
                rule = "lag" if link.lag else "precedence"
                limit = f"less than its lag of {link.lag}{working} after" if link.lag else "before"
            elif (
                link.max_lag is not None
                and wait > link.max_lag
                and not has_run_out(pausing, link, earlier, entry.task, now)
            ):
                rule, limit = "lag", f"more than its max_lag of {link.max_lag}{working} after"
            else:
                continue
            first = earlier.end if link.counted_from == "end" else earlier.start
            second = entry.end if link.counted_to == "end" else entry.start
            event = f"{quote(before)} {link.counted_from}s at {at(instance, first)}"
            yield about(name, rule, f"{link.counted_to}s at {at(instance, second)}, {limit} {event}", before)


def has_run_out(pausing: Pausing, link: Link, earlier: Placed, later: Task, now: int | None) -> bool:
    """Whether a maximum lag from a fact is too short for a task that starts `now`. It then does not bind."""
    if link.max_lag is None or not earlier.is_fact or now is None:
        return False
    soonest = (Placed(later, mode, now, now + mode.duration, mode.demands) for mode in later.modes)
    return all(pausing.wait(link, earlier, pausing.paused(entry)) > link.max_lag for entry in soonest)


def _missing_tasks(instance: Instance, placed: Mapping[str, Placed]) -> Iterator[Violation]:
    all_run = not may_leave_out(instance.objective)
    for task in instance.tasks:
        if task.name not in placed and (task.required or all_run):
            yield about(task.name, "required", "is required but does not run")
