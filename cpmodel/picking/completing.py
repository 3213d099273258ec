"""`with_picks`: members for the entries that lack them, checked."""

from dataclasses import replace

from instances.checker.placing import look_up
from instances.checker.rules import check
from instances.checker.verdict import Violation
from instances.errors import listing, warn
from instances.model.instance import Instance
from instances.model.schedule import Assignment, Schedule
from instances.model.task import links_of

_MOST_ROUNDS = 60
"""Of choosing and checking. The first is enough unless picks decide pauses, working lags or changeovers."""
_OTHER_RULES = ("picks", "required", "release", "duplicate", "unknown task", "unknown mode")
"""No choice of members breaks or mends these."""


def lacking_picks(instance: Instance, schedule: Schedule) -> set[str]:
    """The tasks whose entries leave out a pool that their modes pick from."""
    if not (pools := {resource.name for resource in instance.resources if resource.members}):
        return set()
    modes = {(task.name, mode.name): mode for task in instance.tasks for mode in task.modes}
    return {
        entry.task
        for entry in schedule
        if (mode := modes.get((entry.task, entry.mode)))
        and any(amount and name in pools and name not in entry.picks for name, amount in mode.demands.items())
    }


def with_picks(instance: Instance, schedule: Schedule, now: int | None = None) -> tuple[Assignment, ...]:
    """The schedule, with members chosen wherever an entry names none of a pool. No time or mode changes.

    An entry for which none are found stays as it is, with a warning. One schedule always gets the same picks.
    """
    if not (lacking := lacking_picks(instance, schedule)):
        return tuple(schedule)
    from cpmodel.picking.choice import Choice  # CP-SAT takes half a second to load.

    choice = Choice(instance, schedule, lacking, now)
    # Without pauses or working time, what is broken before any member is picked stays so whatever is picked.
    elastic = {t.name for t in instance.tasks if t.pauses or any(link.working for link in links_of(t))}
    given = check(instance, schedule, now).violations
    beyond_help = {_key(v) for v in given if v.rule != "same" and elastic.isdisjoint(v.tasks)}
    best: tuple[int, tuple[Assignment, ...]] | None = None
    for _ in range(_MOST_ROUNDS):
        picks = choice.solve()
        found = tuple(
            replace(e, picks={**e.picks, **picks[e.task]}) if e.task in picks else e for e in schedule
        )
        faults = [
            violation
            for violation in check(instance, found, now).violations
            if violation.rule not in _OTHER_RULES
            and _key(violation) not in beyond_help
            and lacking.intersection(violation.tasks) <= picks.keys()
        ]
        troubles = len(faults) + len(lacking) - len(picks)
        if best is None or troubles < best[0]:
            best = troubles, found
        placed = look_up(instance, found, now)[0] if faults else {}
        if not sum(choice.forbid(fault.tasks, placed) for fault in faults):
            break
    assert best is not None
    if without := lacking_picks(instance, best[1]):
        warn(f"no members of their pools were found that fit the entries of {listing(sorted(without))}")
    return best[1]


def _key(violation: Violation) -> tuple[object, ...]:
    return violation.rule, violation.tasks, violation.resource
