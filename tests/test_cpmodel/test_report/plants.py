"""Made-up plants with schedules that are written out, so that what is shown of them is known."""

import cpmodel
from cpmodel import Assignment, Changeover, Instance, Link, Mode, Resource, Result, Task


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
