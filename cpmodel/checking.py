"""The public face of the checker."""

from cpmodel.picking.completing import with_picks
from cpmodel.result import Result
from instances.checker import rules
from instances.checker.verdict import Verdict
from instances.errors import InputError, quote
from instances.model.instance import Instance
from instances.model.schedule import Assignment, Schedule
from instances.model.values import members, whole


def check(
    instance: Instance,
    schedule: Schedule | Result,
    *,
    now: int | None = None,
    start_from: Schedule | Result | None = None,
) -> Verdict:
    """Every rule that a schedule breaks, and its objective. No solver has a say in the verdict.

    Where entries do not say which members of a pool they pick, members are first chosen for them, if any fit.

    Args:
        instance: The problem.
        schedule: Assignments, or a result.
        now: What starts before this period is a fact, to which no rule applies. A result has its own.
        start_from: The schedule that it was replanned from, to count `moves`. Without it they count as 0.
    """
    instance, now = as_instance(instance), now_of(schedule, now)
    earlier = None if start_from is None else with_picks(instance, as_schedule(start_from), now)
    return rules.check(instance, with_picks(instance, as_schedule(schedule), now), now, earlier)


def now_of(schedule: object, now: int | None) -> int | None:
    """The one that is given, or else a result's."""
    if now is None:
        return schedule.now if isinstance(schedule, Result) else None
    return whole(now, "now")


def as_instance(instance: object) -> Instance:
    """The argument, if it is an instance."""
    if not isinstance(instance, Instance):
        raise InputError(f"{quote(instance)} is not an Instance", "Open a file with cpmodel.read", "instance")
    return instance


def as_schedule(schedule: Schedule | Result) -> tuple[Assignment, ...]:
    """The assignments of an argument that may be a result."""
    return schedule.schedule if isinstance(schedule, Result) else members(schedule, Assignment, "schedule")
