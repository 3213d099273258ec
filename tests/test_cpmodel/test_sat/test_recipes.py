"""Programs that state in `Model` what an instance can also say in its fields. They must keep running."""

from itertools import combinations

from cpmodel import CalendarEntry, Instance, Mode, Model, Resource, Task


def job(name, duration, *machines, **fields):
    """It needs any one of the machines."""
    return Task(name, [Mode(duration, {machine: 1}, name=machine) for machine in machines], **fields)


def shop(tasks, *resources, objective="makespan", **fields):
    """Machines that are only named have capacity 1."""
    named = {name for task in tasks for mode in task.modes for name in mode.demands}
    machines = [Resource(name, "parallel", 1) for name in sorted(named - {r.name for r in resources})]
    return Model(Instance(objective=objective, resources=[*resources, *machines], tasks=tasks, **fields))


def test_the_same_machine():
    model = shop([job(f"{step} {n}", 3, "left", "right") for n in range(3) for step in ("prime", "paint")])
    for n in range(3):
        prime, paint = model.task(f"prime {n}"), model.task(f"paint {n}")
        for booth in prime.modes:
            model.cp.add(prime.modes[booth] == paint.modes[booth])
    assert model.solve().objective == 12  # 9 without the rule


def test_a_resource_held_from_one_task_to_a_later_one():
    wrapper = Resource("wrapper", "parallel", 1, calendar=[CalendarEntry(0, 5, 0)])
    loads = [job(f"load {n}", 2, "crane") for n in "AB"]
    model = shop([*loads, *(job(f"wrap {n}", 1, "wrapper", after=[f"load {n}"]) for n in "AB")], wrapper)
    stays = []
    for n in "AB":
        load, wrap = model.task(f"load {n}"), model.task(f"wrap {n}")
        stays.append(model.cp.new_interval_var(load.start, model.cp.new_int_var(0, 100, ""), wrap.end, n))
    model.cp.add_no_overlap(stays)  # For several pallets, add_cumulative.
    assert model.solve().objective == 9  # 7 without


def test_batches():
    trays = [job(f"tray {n}", 5, "oven", release=2 * n, due=2 * n + 5) for n in range(2)]
    model = shop(trays, Resource("oven", "parallel", 2), objective="tardiness")
    for a, b in combinations([model.task(tray.name) for tray in trays], 2):
        together = model.cp.new_bool_var("")
        model.cp.add(a.start == b.start).only_enforce_if(together)
        model.cp.add_no_overlap(
            [model.cp.new_optional_fixed_size_interval_var(x.start, 5, ~together, "") for x in (a, b)]
        )
    assert model.solve().objective == 2  # 0 without


def test_as_late_as_possible():
    model = shop([job("cut", 4, "saw"), job("glue", 2, "press", after=["cut"], deadline=30)], horizon=40)
    cut, glue = model.task("cut"), model.task("glue")
    model.maximize(cut.start + glue.start)
    result = model.solve()
    assert (result.value(cut.start), result.value(glue.start)) == (24, 28)


def test_tasks_that_make_stock():
    mixes = [job(f"mix {n}", 2, "mixer") for n in range(3)]
    fills = [job(f"fill {n}", 1, "filler") for n in range(2)]
    model = shop([*mixes, *fills])
    times = [model.task(mix.name).end for mix in mixes] + [model.task(fill.name).start for fill in fills]
    model.cp.add_reservoir_constraint(times, [10, 10, 10, -15, -15], 0, 25)
    assert model.solve().objective == 7  # 6 without


def test_people_chosen_by_skill():
    staff = {"fitter": {"weld", "wire"}, "welder": {"weld"}, "electrician": {"wire"}}
    needs = {"frame": ["weld"], "panel": ["wire"], "cab": ["weld", "wire"]}
    model = shop([job(name, 4, f"{name} bay") for name in needs])
    booked, takes = {person: [] for person in staff}, {}
    for name, skills in needs.items():
        for skill in skills:
            able = [person for person in staff if skill in staff[person]]
            for person in able:
                chosen = takes[name, skill, person] = model.cp.new_bool_var("")
                start = model.task(name).start
                booked[person].append(model.cp.new_optional_fixed_size_interval_var(start, 4, chosen, ""))
            model.cp.add_exactly_one(takes[name, skill, person] for person in able)
    for intervals in booked.values():
        model.cp.add_no_overlap(intervals)
    result = model.solve()
    assert result.objective == 8  # 4 without
    assert sum(map(result.value, takes.values())) == 4
