"""Pools, links that name resources, lags, made stock and batches: each rule, at its edge.

Every verdict here is asked of the solvers' arrays too.
"""

from dataclasses import replace

import pytest

from cpmodel import (
    Assignment,
    CalendarEntry,
    Changeover,
    Delivery,
    InputError,
    Instance,
    Link,
    Mode,
    Resource,
    Task,
)
from instances.arrays.loads import is_valid
from instances.arrays.plans import score
from instances.arrays.problem import outside_windows
from instances.checker.placing import look_up
from instances.checker.rules import check
from instances.encoding.problems import encode
from instances.encoding.schedules import plan_of


def single(name, *closed, **more):
    return Resource(name, "parallel", 1, calendar=[CalendarEntry(*closed, 0)] if closed else [], **more)


def task(name, duration, *uses, setup=1, makes=None, colour="red", **more):
    """Each use is a name, or a name and an amount."""
    demands = dict((use, 1) if isinstance(use, str) else use for use in uses)
    mode = Mode(duration, demands, setup=setup, makes=makes or {})
    return Task(name, [mode], **{"traits": {"colour": colour}} | more)


def plant(resources, *tasks, rules=(), objective="left_out + cost + waiting + changeover", horizon=20):
    return Instance(horizon=horizon, objective=objective, resources=resources, changeovers=rules, tasks=tasks)


def schedule(starts):
    """Each is a start, or a start and picks."""
    pairs = {name: own if isinstance(own, tuple) else (own, {}) for name, own in starts.items()}
    return [Assignment(name, "1", start, picks=picks) for name, (start, picks) in pairs.items()]


def broken(instance, **starts):
    """The resource of each violation that has one, and else its rule."""
    verdict = check(instance, entries := schedule(starts))
    found = [violation.resource or violation.rule for violation in verdict.violations]
    if "picks" not in found:
        plan = plan_of(instance, problem := encode(instance, shorten=False), entries)
        assert (not outside_windows(problem, plan).any() and is_valid(problem, plan)) == verdict.valid
        assert not verdict or problem.objective.shown(score(problem, plan)) == verdict.objective
    return list(dict.fromkeys(found))


def placed(instance, **starts):
    assert broken(instance, **starts) == []
    return look_up(instance, schedule(starts))[0]


def by(start, **picks):
    return start, {pool: members.split() for pool, members in picks.items()}


PEOPLE = [
    single("ann", 4, 6),
    single("bob"),
    single("cy"),
    Resource("weld", "parallel", members=["ann", "bob"]),
    Resource("lift", "parallel", members=["bob", "cy"]),
    Resource("fit", "setup", members=["ann", "bob"]),
    Resource("tune", "setup", members=["bob", "cy"]),
]
PRESS = single("press", traits={"colour": "blue"})
WASH = Changeover("colour", ["press"], default=2)


class TestPools:
    def test_a_demand_of_n_picks_n_members(self):
        instance = plant(PEOPLE, task("a", 2, ("weld", 2)))
        assert broken(instance, a=by(0, weld="ann bob")) == []
        for picks in ({}, {"weld": "ann"}, {"weld": "ann ann"}, {"weld": "ann cy"}, {"ann": "ann"}):
            assert broken(instance, a=by(0, **picks)) == ["picks"]
        assert broken(instance, a=by(0, weld="ann bob", lift="cy")) == ["picks"]

    def test_a_member_of_several_pools_serves_one_task_at_a_time(self):
        instance = plant(PEOPLE, task("a", 2, "weld"), task("b", 2, "lift"), task("c", 1, "bob"))
        assert broken(instance, a=by(0, weld="bob"), b=by(2, lift="bob"), c=4) == []
        assert broken(instance, a=by(0, weld="bob"), b=by(1, lift="bob")) == ["bob"]
        assert broken(instance, a=by(0, weld="bob"), c=1) == ["bob"]

    @pytest.mark.parametrize("uses", [("weld", "lift"), ("fit", "tune"), ("weld", "bob")])
    def test_nobody_serves_one_task_twice(self, uses):
        picks = {name: "bob" for name in uses if name != "bob"}
        instance = plant(PEOPLE, task("a", 2, *uses))
        assert broken(instance, a=by(0, **picks)) == ["picks"]
        assert broken(instance, a=by(0, **picks | {uses[0]: "ann"})) == []

    def test_a_pick_has_its_own_closures_and_makes_a_task_pause(self):
        assert broken(plant(PEOPLE, task("a", 2, "weld")), a=by(3, weld="ann")) == ["ann"]
        pausing = plant(PEOPLE, task("a", 2, "weld", pauses=True))
        assert [placed(pausing, a=by(3, weld=name))["a"].end for name in ("ann", "bob")] == [7, 5]

    def test_a_picked_person_stays_with_a_task_that_pauses(self):
        instance = plant(PEOPLE, task("a", 2, "ann", "lift", pauses=True), task("b", 1, "lift"))
        assert broken(instance, a=by(3, lift="cy"), b=by(4, lift="cy")) == ["cy"]

    def test_a_picked_machine_is_changed_over(self):
        resources = [PRESS, single("spare"), Resource("presses", "parallel", members=["press", "spare"])]
        instance = plant(resources, task("a", 1, "presses"), rules=[WASH])
        assert [placed(instance, a=by(2, presses=m))["a"].changeover for m in ("press", "spare")] == [2, 0]

    def test_a_setup_pick_is_held_in_the_changeover_and_the_setup(self):
        instance = plant(
            [*PEOPLE, PRESS], task("a", 5, "press", "fit", setup=2), task("b", 1, "bob"), rules=[WASH]
        )
        assert [t for t in range(9) if broken(instance, a=by(3, fit="bob"), b=t)] == [1, 2, 3, 4]

    @pytest.mark.parametrize("picks", [{"weld": "bob"}, {}])
    def test_a_lone_person_can_set_a_job_and_run_it(self, picks):
        instance = plant([*PEOPLE, PRESS], task("a", 3, "press", "fit", *picks or ["bob"]), rules=[WASH])
        assert broken(instance, a=by(2, fit="bob", **picks)) == []

    def test_a_setup_pool_is_picked_from_even_for_no_time(self):
        instance = plant(PEOPLE, task("a", 2, "fit", setup=0))
        assert broken(instance, a=4) == ["picks"]
        assert broken(instance, a=by(4, fit="ann")) == []

    def test_a_setup_pick_closes_no_period(self):
        instance = plant(PEOPLE, task("a", 4, "fit", pauses=True))
        assert placed(instance, a=by(2, fit="ann"))["a"].end == 6
        assert broken(instance, a=by(4, fit="ann")) == ["ann"]

    def test_a_setup_pick_has_no_part_in_same_or_holds(self):
        later = task("b", 1, after=[Link("a", same=["fit"], holds=["weld"])])
        instance = plant(PEOPLE, task("a", 1, "fit"), later, task("c", 1, "bob"))
        assert broken(instance, a=by(0, fit="bob"), b=5, c=2) == []

    def test_a_demand_for_more_than_there_are_is_a_mode_that_cannot_run(self):
        assert not encode(plant(PEOPLE, task("a", 1, ("weld", 3)))).live.any()

    def test_picks_are_not_expanded_into_modes(self):
        people = [single(f"p{n}") for n in range(40)]
        pool = Resource("all", "parallel", members=[person.name for person in people])
        assert len(encode(plant([*people, pool], task("a", 1, ("all", 3)))).task) == 1


TANKS = [
    single("t1", 6, 8, traits={"colour": "red"}),
    single("t2", traits={"colour": "red"}),
    single("filler", traits={"colour": "red"}),
    Resource("tanks", "parallel", members=["t1", "t2"]),
    Resource("hands", "parallel", 3, calendar=[CalendarEntry(6, 8, 2)]),
]
RINSES = [
    Changeover("colour", ["t1", "t2", "filler"], default=1, cost=10),
    Changeover("colour", ["filler"], default=2, cost=1),
]


def test_machines_are_changed_side_by_side_and_each_rule_is_paid_for_its_own_time():
    instance = plant(TANKS, task("a", 1, "t2", "filler", colour="blue"), task("b", 1, "t2"), rules=RINSES)
    entry = placed(instance, a=3)["a"]
    assert (entry.changeover, entry.changeover_cost) == (3, 10 + 10 + 2)
    assert broken(instance, a=2) == ["changeover"]
    assert broken(instance, a=4, b=0) == []
    assert broken(instance, a=4, b=1) == ["t2"]


def after(**terms):
    return [Link("a", **terms)]


class TestSameAndHolds:
    def test_both_tasks_use_the_same_ones(self):
        instance = plant(TANKS, task("a", 1, "tanks"), task("b", 1, "tanks", after=after(same=["tanks"])))
        assert broken(instance, a=by(0, tanks="t2"), b=by(1, tanks="t2")) == []
        assert broken(instance, a=by(0, tanks="t2"), b=by(1, tanks="t1")) == ["same"]

    @pytest.mark.parametrize(
        ("first", "second", "fits"),
        [(["filler"], [], True), (["t1"], [], False), ([], ["t1"], False), (["t1"], ["t1", "t2"], False)],
    )
    def test_using_none_matches_only_using_none(self, first, second, fits):
        instance = plant(TANKS, task("a", 1, *first), task("b", 1, *second, after=after(same=["tanks"])))
        assert broken(instance, a=0, b=1) == ["same"] * (not fits)

    def test_they_bind_only_if_the_later_task_runs(self):
        later = task("b", 1, after=after(same=["tanks"], holds=["tanks"]))
        assert broken(plant(TANKS, task("a", 1, "t2"), later, task("c", 1, "t2")), a=0, c=1) == []

    def test_a_hold_keeps_what_is_listed_from_the_end_to_the_later_start(self):
        others = task("c", 1, "t2"), task("d", 1, "filler")
        instance = plant(
            TANKS, task("a", 1, "t2", "filler"), task("b", 1, after=after(holds=["tanks"])), *others
        )
        assert [t for t in range(6) if broken(instance, a=0, b=4, c=t, d=1)] == [0, 1, 2, 3]

    @pytest.mark.parametrize(("amount", "fits"), [(1, True), (2, False)])
    def test_a_hold_keeps_the_same_amount(self, amount, fits):
        tasks = (
            task("a", 1, ("hands", 2)),
            task("b", 1, after=after(holds=["hands"])),
            task("c", 1, ("hands", amount)),
        )
        assert broken(plant(TANKS, *tasks), a=0, b=4, c=2) == ["hands"] * (not fits)

    def test_a_start_before_the_end_holds_nothing_and_is_passed_nothing(self):
        later = task("b", 1, "t2", colour="blue", after=after(lag=-9, holds=["t2"]))
        instance = plant(TANKS, task("a", 1, "t2"), later, task("c", 1, "t2"), rules=RINSES)
        found = placed(instance, a=5, b=1, c=6)
        assert (found["a"].holds, found["b"].changeover) == ((), 1)

    def test_what_is_passed_on_needs_no_changeover_but_takes_on_the_traits(self):
        later = task("b", 1, "t2", colour="blue", after=after(holds=["t2"]))
        found = placed(
            plant(TANKS, task("a", 1, "t2"), later, task("c", 1, "t2"), rules=RINSES), a=0, b=1, c=5
        )
        assert [found[name].changeover for name in "bc"] == [0, 1]

    def test_the_filler_is_washed_while_the_tank_still_ferments(self):
        def fill(**terms):
            return task("b", 1, "t2", "filler", colour="blue", after=after(**terms))

        held = plant(TANKS, task("a", 4, "t2"), fill(holds=["tanks"]), rules=RINSES)
        assert placed(held, a=0, b=4)["b"].changeover == 3
        assert broken(plant(TANKS, task("a", 4, "t2"), fill(), rules=RINSES), a=0, b=4) == ["t2"]

    def test_a_changeover_does_not_take_what_is_passed_on_even_as_a_setup_pick(self):
        later = task("b", 1, "press", "bob", "fit", after=after(holds=["bob"]))
        instance = plant([*PEOPLE, PRESS], task("a", 3, "bob"), later, rules=[WASH])
        assert broken(instance, a=0, b=by(3, fit="bob")) == []

    def test_several_links_keep_a_resource_once_but_not_while_it_is_passed_on(self):
        laters = task("b", 2, "t2", after=after(holds=["t2"])), task("c", 1, after=after(holds=["tanks"]))
        instance = plant(TANKS, task("a", 1, "t2"), *laters, task("d", 1, "t2"))
        assert [hold[1:3] for hold in placed(instance, a=0, b=2, c=7)["a"].holds] == [(1, 2), (4, 7)]
        assert [t for t in range(9) if not broken(instance, a=0, b=2, c=7, d=t)] == [7, 8]

    def test_a_hold_counts_as_no_more_than_the_calendar_has(self):
        later = task("b", 1, after=after(holds=["t1", "hands"]))
        instance = plant(TANKS, task("a", 1, "t1", ("hands", 3)), later, task("c", 1, "hands"))
        assert broken(instance, a=4, b=9) == []
        assert broken(instance, a=4, b=9, c=6) == ["hands"]

    def test_two_jobs_may_swap_machines_in_one_instant(self):
        firsts = task("a", 1, "t1"), task("x", 2, "t2")
        seconds = (
            task("b", 1, "t2", after=after(holds=["t1"])),
            task("y", 1, "t1", after=[Link("x", holds=["t2"])]),
        )
        assert broken(plant(TANKS, *firsts, *seconds), a=0, x=0, b=2, y=2) == []


class TestLags:
    @staticmethod
    def starts(link, *uses, first=2, picks=None, horizon=20, **more):
        """Those of a task of one period after one of two."""
        resources = [*PEOPLE, single("late", 10, 30)]
        instance = plant(resources, task("a", 2), task("b", 1, *uses, after=link, **more), horizon=horizon)
        return [t for t in range(horizon) if not broken(instance, a=first, b=by(t, **picks or {}))]

    def test_a_wait_may_run_to_the_later_end(self):
        assert self.starts(after(counted_to="end", lag=2, max_lag=3)) == [5, 6]
        assert self.starts(after(counted_from="start", counted_to="end", max_lag=0)) == [1]

    def test_that_end_is_the_one_after_any_pause(self):
        later = task("b", 2, "ann", pauses=True, after=after(counted_to="end", lag=5, max_lag=5))
        assert broken(plant(PEOPLE, task("a", 2), later), a=0, b=3) == []

    @pytest.mark.parametrize("pauses", [False, True])
    def test_working_time_is_that_of_the_later_task_whether_or_not_it_pauses(self, pauses):
        link = after(working=True, lag=1, max_lag=2)
        assert self.starts(link, "ann", pauses=pauses) == [7, 8]
        assert self.starts(link, "weld", picks={"weld": "ann"}, pauses=pauses) == [7, 8]
        assert self.starts(link, "weld", picks={"weld": "bob"}, pauses=pauses) == [5, 6]
        assert self.starts(link, "fit", picks={"fit": "ann"}, setup=0, pauses=pauses) == [5, 6]

    def test_a_working_wait_that_runs_backwards_is_minus_the_count_and_at_most_minus_one(self):
        assert self.starts(after(working=True, lag=-2, max_lag=-2), "ann", first=5) == [3]
        assert self.starts(after(working=True, counted_to="end", max_lag=0), "ann", first=4) == []
        assert self.starts(after(working=True, counted_to="end", lag=-1, max_lag=-1), "ann", first=4) == [
            2,
            3,
        ]

    def test_periods_past_the_horizon_are_open(self):
        later = task("b", 1, "late", after=after(working=True, lag=-3, max_lag=-3))
        instance = plant([single("late", 10, 30)], task("a", 5), later, objective="throughput", horizon=12)
        assert [t for t in range(12) if not broken(instance, a=9, b=t)] == [9]


def bakery(*tasks, opening=0, lots=(), **more):
    return plant([Resource("dough", "consumable", opening, storage=1, deliveries=lots)], *tasks, **more)


class TestMadeStock:
    MIX, BAKE = task("mix", 3, makes={"dough": 2.1}), task("bake", 1, ("dough", 1.1))

    def test_what_is_made_can_be_used_at_once_and_then_needs_no_room(self):
        instance = bakery(self.MIX, self.BAKE)
        assert [broken(instance, mix=0, bake=t) for t in (2, 3, 4)] == [["dough"], [], ["dough"]]
        rules = [check(instance, schedule({"mix": 0, "bake": t})).violations[0].rule for t in (2, 4)]
        assert rules == ["capacity", "storage"]

    def test_the_level_counts_at_the_horizon_and_no_later(self):
        instance = bakery(self.MIX, objective="throughput", horizon=5)
        assert [broken(instance, mix=t) for t in (2, 3)] == [["dough"], []]

    def test_it_arrives_at_the_end_after_any_pause(self):
        mix = task("mix", 2, "ann", makes={"dough": 1.1}, pauses=True)
        instance = plant([*PEOPLE, Resource("dough", "consumable", 0)], mix, self.BAKE)
        assert [broken(instance, mix=3, bake=t) for t in (6, 7)] == [["dough"], []]

    def test_a_milestone_can_make_stock(self):
        assert broken(bakery(task("buy", 0, makes={"dough": 2}), self.BAKE), buy=4, bake=4) == []

    def test_a_delivery_cannot_wait(self):
        instance = bakery(self.BAKE, opening=1, lots=[Delivery(5, 0.2)])
        assert [broken(instance, bake=t) for t in (4, 5, 6)] == [["dough"], [], ["dough"]]
        assert broken(instance) == ["dough"]


class TestBatches:
    @staticmethod
    def kiln(batch):
        oven = Resource("oven", "parallel", 3, batch=batch, calendar=[CalendarEntry(10, 12, 0)])
        tasks = (
            task("a", 4, "oven", pauses=True),
            task("b", 2, ("oven", 2)),
            task("c", 1, "oven", colour="blue"),
        )
        return plant([oven], *tasks)

    def test_tasks_that_overlap_start_together(self):
        assert [t for t in range(8) if broken(self.kiln(True), a=2, b=t)] == [1, 3, 4, 5]
        assert broken(self.kiln(True), a=2, c=2) == []

    def test_a_load_shares_the_trait(self):
        assert broken(self.kiln("colour"), a=2, b=2, c=6) == []
        assert broken(self.kiln("colour"), a=2, c=2) == ["oven"]

    def test_each_ends_by_its_own_mode_and_the_capacity_holds(self):
        assert [entry.end for entry in placed(self.kiln(True), a=2, b=2).values()] == [6, 4]
        assert broken(self.kiln(True), a=2, b=2, c=2) == ["oven"]

    def test_a_task_never_pauses_in_an_oven(self):
        assert broken(self.kiln(True), a=8) == ["oven"]


OVEN, DOUGH = Resource("oven", "parallel", 1, batch="glaze"), Resource("dough", "consumable", 1)


def pool_of(*members, kind="parallel", **more):
    return Resource("pool", kind, members=members, **more)


def linked(**terms):
    resources = [*PEOPLE, OVEN, DOUGH, Resource("crew", "setup", 1)]
    return plant(resources, task("a", 1), task("b", 1, after=after(**terms)))


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (
            lambda: plant([*PEOPLE, pool_of("anne")]),
            "resource 'pool', members: there is no resource 'anne'. .*'ann'",
        ),
        (lambda: plant([*PEOPLE, pool_of("weld")]), "members: 'weld' is a pool.*List its members"),
        (lambda: plant([pool_of("pool")]), "members: 'pool' is a pool"),
        (lambda: plant([*TANKS, pool_of("hands")]), "members: 'hands' is not a single.*capacity 1"),
        (lambda: plant([DOUGH, pool_of("dough")]), "members: 'dough' is not a single"),
        (lambda: plant([OVEN, pool_of("oven")]), "members: 'oven' works in batches"),
        (lambda: plant([PRESS, pool_of("press", kind="setup")], rules=[WASH]), "cannot be in a setup pool"),
        (
            lambda: plant([PRESS, pool_of("press")], rules=[replace(WASH, on=["pool"])]),
            "List the pool's members",
        ),
        (
            lambda: plant([PRESS, pool_of("press")], task("a", 1, "pool", traits={}), rules=[WASH]),
            "no 'colour'",
        ),
        (lambda: pool_of("ann", "ann"), "both are named 'ann'"),
        (lambda: pool_of("ann", capacity=1), "capacity: a pool has members in place of a capacity"),
        (lambda: pool_of(), "'capacity' is missing. Add it, or list the members"),
        (lambda: pool_of("ann", kind="consumable"), "members: a consumable has no members"),
        (lambda: pool_of("ann", calendar=[CalendarEntry(0, 1, 0)]), "calendar: a pool has no calendar"),
        (lambda: pool_of("ann", batch=True), "batch: a pool cannot work in batches"),
        (lambda: plant(PEOPLE, task("a", 1, ("weld", 1.5))), "task 'a', mode '1', demands: .*whole number"),
        (lambda: linked(holds=["dough"]), "task 'b', after 'a', holds: 'dough' is a consumable.*List only"),
        (lambda: linked(same=["crew"]), "same: 'crew' is a setup resource"),
        (lambda: linked(same=["welds"]), "same: there is no resource 'welds'. .*'weld'"),
        (lambda: linked(holds="weld"), "holds: 'weld' is not a list"),
        (lambda: linked(holds=["oven"]), "holds: 'oven' works in batches"),
        (lambda: linked(counted_to="finish"), "to: 'finish' is not known"),
        (lambda: linked(working="yes"), "working: .*true or false"),
        (
            lambda: plant(PEOPLE, task("a", 1, makes={"ann": 1})),
            "task 'a', mode '1', makes: 'ann' is parallel",
        ),
        (lambda: plant([DOUGH], task("a", 1, makes={"dogh": 1})), "makes: there is no resource 'dogh'"),
        (lambda: task("a", 1, makes={"dough": -1}), "makes of 'dough': -1 is negative"),
        (lambda: replace(DOUGH, storage=0.9), "storage: the opening stock of 1 is above.*Raise storage"),
        (lambda: replace(PRESS, storage=2), "storage: a parallel resource has no storage"),
        (lambda: replace(DOUGH, batch=True), "batch: a consumable resource cannot work in batches"),
        (lambda: plant([OVEN], task("a", 1, "oven")), "task 'a', traits: it has no 'glaze'.*Give it that"),
        (lambda: plant([OVEN], rules=[replace(WASH, on=["oven"])]), "'oven': it works in batches, and has a"),
    ],
)
def test_bad_input_is_refused_with_its_place_and_a_remedy(make, words):
    with pytest.raises(InputError, match=words):
        make()
