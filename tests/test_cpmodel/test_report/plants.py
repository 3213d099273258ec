"""Made-up plants with schedules that are written out, so that what is shown of them is known."""

from dataclasses import replace

import cpmodel
from cpmodel import Assignment, Change, Changeover, Clock, Instance, Link, Mode, Resource, Result, Shift, Task


def given(instance, schedule, **fields):
    """A valid schedule as a result."""
    verdict = cpmodel.check(instance, schedule, now=fields.get("now"))
    assert verdict.violations == ()
    running = {entry.task for entry in schedule}
    own = {
        "status": "feasible",
        "objective": verdict.objective,
        "bound": 0,
        "seconds": 0.0,
        "stopped_by": "given",
        "schedule": tuple(schedule),
        "unscheduled": tuple(task.name for task in instance.tasks if task.name not in running),
        "trace": (),
        "dropped": (),
        "moved": (),
        "model": {},
        "fingerprint": "",
        "measures": verdict.measures,
    }
    return Result(instance=instance, **own | fields)


def dairy(unit=1):
    """A tank that is held and passed on, a picked setter, a load of two, and a stock that is made."""

    def mode(duration, demands, **more):
        return [Mode(duration * unit, demands, setup=0, **more)]

    instance = Instance(
        objective="makespan",
        resources=[
            *(Resource(name, "parallel", 1) for name in ("T1", "T2", "Ann")),
            Resource("filler", "parallel", 1, traits={"milk": "cow"}),
            Resource("tanks", "parallel", members=["T1", "T2"]),
            Resource("setters", "setup", members=["Ann"]),
            Resource("oven", "parallel", 5, batch="heat"),
            Resource("crates", "parallel", 9),
            Resource("cream", "consumable", 1, storage=8),
        ],
        changeovers=[Changeover("milk", ["filler"], default=2 * unit)],
        tasks=[
            Task("A/ripen", mode(3, {"tanks": 1, "crates": 4}, makes={"cream": 6})),
            Task(
                "A/fill",
                mode(2, {"tanks": 1, "filler": 1, "setters": 1, "cream": 5}),
                traits={"milk": "goat"},
                after=[Link("A/ripen", same=["tanks"], holds=["tanks", "crates"])],
            ),
            Task("A/bake", mode(4, {"oven": 2}), traits={"heat": "low"}, after=["A/fill"]),
            Task("B/bake", mode(3, {"oven": 2}, makes={"cream": 1}), traits={"heat": "low"}),
        ],
    )
    schedule = [
        Assignment("A/ripen", "1", 0, 3 * unit, picks={"tanks": ["T2"]}),
        Assignment("A/fill", "1", 7 * unit, 9 * unit, 2 * unit, picks={"tanks": ["T2"], "setters": ["Ann"]}),
        Assignment("A/bake", "1", 9 * unit, 13 * unit),
        Assignment("B/bake", "1", 9 * unit, 12 * unit),
    ]
    return given(instance, schedule)


def works(traits=None):
    """Periods are half hours from Monday 00:00, and the saw closes from 22:00 to 06:00.

    WO6 is on time, though its first task is late. WO60 is 1 d 2 h late, and `rush` 30 min.
    """

    def task(name, machines, duration, **fields):
        modes = [Mode(duration, {machine: 1}, name=machine, setup=0) for machine in machines]
        return Task(
            name, modes, traits={"steel": "hard" if "60" in name else "soft", **(traits or {})}, **fields
        )

    saw, mills = ["saw"], ["mill 1", "mill 2"]
    instance = Instance(
        objective="tardiness",
        horizon=200,
        clock=Clock("2027-03-01T00:00", 30),
        resources=[
            Resource("saw", "parallel", 1, calendar=[Shift(start="22:00", end="06:00", capacity=0)]),
            *(Resource(name, "parallel", 1) for name in mills),
        ],
        changeovers=[Changeover("steel", saw, default=3)],
        tasks=[
            task("WO6/10", saw, 28, due=38),
            task("WO6/20", mills, 8, after=["WO6/10"], due=60),
            task("WO60/10", saw, 24, quantity=1200),
            task("WO60/20", mills, 12, after=["WO60/10"], due=48),
            task("extra/deburr", mills, 2, order="rush", due=1),
        ],
    )
    schedule = [
        Assignment("extra/deburr", "mill 2", 0, 2),
        Assignment("WO6/10", "saw", 12, 40),
        Assignment("WO6/20", "mill 1", 40, 48),
        Assignment("WO60/10", "saw", 64, 88, 3),
        Assignment("WO60/20", "mill 1", 88, 100),
    ]
    return given(instance, schedule)


def replanned_works():
    """WO60/20 was on the other mill, a day earlier."""
    earlier = Assignment("WO60/20", "mill 2", 40, 52)
    moved, late = Change("WO60/20", "moved", 48, "mill 2", earlier), Change("WO60/20", "late", 52)
    return replace(works(), moved=(moved,), newly_late=(late,))
