"""From a problem to a graph in which no task is scheduled yet."""

from dataclasses import replace

import numpy as np

from heuristics.runtime.randomness import new_random_state
from heuristics.runtime.records import Records, copied, records
from heuristics.timing import graph
from heuristics.timing.calendars import closure_records
from heuristics.timing.graph import BATCH, CALENDAR, CREW, MACHINE, POOL, STOCK, Graph
from instances.arrays.calendars import ALWAYS_OPEN, ClosureList, Steps
from instances.arrays.machines import is_single, tied_together
from instances.arrays.problem import (
    CONSUMABLE,
    NO_BATCH,
    OUT,
    PARALLEL,
    SETUP,
    Earlier,
    Problem,
    first_picks,
    reached_by,
)
from instances.arrays.ragged import NEVER, NONE, Floats, Ints, expand, offsets, owners

_LARGEST_BLOCK = 64
"""A larger one gains nothing from being timed in one piece."""


def graph_of(problem: Problem, work: Floats | None = None) -> Graph:
    """`work` is by mode."""
    p, changes, kind = problem, problem.changeovers, line_kinds(problem)
    uses, first_use, rows = _uses(p, kind)
    lines = _lines(p, kind, rows)
    closures = rows.closures()
    for each in (uses, lines):
        for name in ("closed", "taken"):
            each[name] = np.where(each[name] == ALWAYS_OPEN, NONE, closures.first[each[name]])
    arcs, named = _arcs(p, len(p.members.item) + len(changes.rules.item))
    steps = _steps(p, lines)
    limits = _limits_of_stocks(p, kind)
    width = np.maximum.reduceat(np.diff(first_use), p.first_mode[:-1]) if p.tasks else first_use[:0]
    first_seat = len(limits) + offsets(width)
    seats = records(graph.SEAT, int(first_seat[-1]), line=NONE)
    seats[: len(limits)], seats["task"][len(limits) :] = limits, np.arange(p.tasks).repeat(width)
    is_odd = ~np.isin(kind[uses["line"]], (MACHINE, CALENDAR))
    prices = p.objective
    modes = records(
        graph.MODE,
        len(p.task),
        **{
            name: getattr(p, name)
            for name in ("duration", "setup", "earliest", "latest", "under_way", "task", "pauses")
        },
        cost=prices.mode - prices.earned[p.task],
        work=p.duration if work is None else np.where(p.live, work, 0),
        first_use=first_use[:-1],
        end_use=first_use[1:],
        is_odd=np.bincount(owners(first_use), is_odd, len(p.task)) > 0,
    )
    floors = dict(zip(("last_end_floor", "most_late_floor"), prices.floors, strict=True))
    tasks, sums = _tasks(p, first_seat), records(graph.SUMS, 2)
    lists = np.concatenate((p.members.item, changes.rules.item, named))
    if p.earlier is not None:
        lists = np.append(lists, _add_earlier(tasks, p.earlier, kind, len(lists)))
        sums["strayed"] = np.count_nonzero(p.earlier.is_firm) - p.earlier.leeway
    return Graph(
        tasks=tasks,
        modes=modes,
        uses=uses,
        arcs=arcs,
        lists=lists,
        by_rank=p.order.copy(),
        finals=np.flatnonzero(tasks["is_final"]),
        steps=steps,
        closures=closure_records(closures),
        rules=records(
            graph.RULE,
            len(changes.trait),
            rate=prices.rule,
            trait=changes.trait,
            origin=changes.origin,
            width=changes.width,
        ),
        traits=np.vstack((p.traits, changes.opening)),
        batch_trait=p.batch.copy(),
        position=changes.position,
        times=changes.times,
        fixed_picks=np.ascontiguousarray(p.fixed_picks),
        nodes=records(graph.NODE, p.tasks, mode=OUT),
        seats=seats,
        lines=lines,
        sums=sums,
        state=records(
            graph.STATE,
            1,
            horizon=p.horizon,
            now=p.now,
            only=NONE,
            is_replan=p.earlier is not None,
            last_end_target=2**62,
            most_late_target=2**62,
            **floors,
        ),
        fingers=np.zeros(int(lines["fingers"].sum()), np.int32),
        cursors=np.zeros(len(seats), np.int32),
        queue=np.zeros(p.tasks + 1, np.int64),
        pending=np.zeros(2 * p.tasks + 1, np.int64),
        old_nodes=records(graph.NODE, p.tasks),
        old_seats=records(graph.SEAT, len(seats)),
        touched=np.zeros((2, max(p.tasks, len(seats))), np.int64),
        picks=np.full(p.fixed_picks.shape, NONE),
        random=new_random_state(np.random.default_rng(0)),
    )


def copy_of(original: Graph, rng: np.random.Generator) -> Graph:
    """One that can be changed apart, with random numbers of its own."""
    names = list(vars(Graph)["__annotations__"])
    changing = {name: copied(getattr(original, name)) for name in names[names.index("nodes") :]}
    changing["random"] = new_random_state(rng)
    return replace(original, **changing)


def copy_into(graph: Graph, original: Graph) -> None:
    """Give a graph the schedule of another of the same problem."""
    for name in ("nodes", "seats", "lines", "sums", "state", "cursors"):
        getattr(graph, name).view(np.uint8)[:] = getattr(original, name).view(np.uint8)


def line_kinds(problem: Problem) -> Ints:
    """By resource."""
    p, count, mode = problem, len(problem.kind), problem.mode_of
    is_machine = is_single(p) & ~reached_by(p, p.kind[p.resource] == SETUP)
    is_machine &= p.is_kept | ~reached_by(p, p.pauses[mode])
    is_machine |= p.changeovers.on()

    # A resource that has room for all of its users at once, or else is closed, needs no list.
    keys, position = np.unique(p.resource * p.tasks + p.task[mode], return_inverse=True)
    most = np.zeros(len(keys), np.int64)
    np.maximum.at(most, position, p.amount * p.live[mode])
    demanded, row = np.bincount(keys // max(p.tasks, 1), most, count), owners(p.available.first)
    is_scarce = p.available.level < demanded[row]
    is_closed = (p.kind[row] == PARALLEL) & (p.calendar.at(row, p.available.period) == 0)
    is_ample = np.bincount(row, is_scarce & ~is_closed, count) == 0
    is_ample[p.members.item] = is_ample[p.holds.item] = False
    is_ample &= ~p.is_made & ~p.changeovers.on()

    kinds = (p.is_pool, p.batch != NO_BATCH, is_machine, is_ample, p.kind == CONSUMABLE)
    return np.select(kinds, (POOL, BATCH, MACHINE, CALENDAR, STOCK), CREW).astype(np.int64)


def _closed_and_taken(
    problem: Problem, kind: Ints, rows: ClosureList, resource: Ints, amount: Ints
) -> tuple[Ints, Ints]:
    p = problem
    amount = amount * (p.kind[resource] == PARALLEL) * (kind[resource] != POOL)
    closed = rows.add_shortages(p.calendar, resource, amount, p.horizon)
    if p.available is p.calendar:
        return closed, np.zeros_like(closed)
    # A machine is taken where less is left of it than its calendar has.
    left = p.available.plus(p.calendar, -1)
    return closed, rows.add_shortages(
        left, resource, np.where(kind[resource] == MACHINE, 0, -NEVER), p.horizon
    )


def _uses(problem: Problem, kind: Ints) -> tuple[Records, Ints, ClosureList]:
    """Each mode's stocks come first, so that most have the same places in all its task's modes."""
    p, rows = problem, ClosureList()
    closed, taken = _closed_and_taken(p, kind, rows, p.resource, p.amount)
    is_pool = kind[p.resource] == POOL
    is_listed = np.isin(p.resource, p.same.item) if len(p.same.item) else False
    count = np.where(is_pool, p.amount, (kind[p.resource] != CALENDAR) | (closed != ALWAYS_OPEN) | is_listed)
    use, number = expand(np.zeros_like(count), count)
    column = np.where(is_pool[use], first_picks(p)[use] + number if is_pool.any() else 0, NONE)
    fields = {
        "line": p.resource[use],
        "kind": p.kind[p.resource[use]],
        "closed": closed[use],
        "taken": taken[use],
    }
    demands = records(graph.USE, len(use), amount=p.amount[use], column=column, **fields)
    makes = records(graph.USE, len(p.made), amount=-p.made_amount, line=p.made, kind=CONSUMABLE, column=NONE)
    uses, mode = (
        np.concatenate((demands, makes)).astype(graph.USE),
        np.append(p.mode_of[use], owners(p.first_make)),
    )
    line = uses["line"]
    # The pool with the fewest members picks first, and setup pools last.
    turn = np.where(
        kind[line] == POOL,
        2 + p.members.sizes()[line] + len(kind) * (uses["kind"] == SETUP),
        kind[line] != STOCK,
    )
    return uses[np.lexsort((turn, mode))], offsets(np.bincount(mode, minlength=len(p.task))), rows


def _lines(problem: Problem, kind: Ints, rows: ClosureList) -> Records:
    p, count, members = problem, len(problem.kind), problem.members
    rules = p.changeovers.rules.first + len(members.item)
    is_member = np.bincount(members.item, minlength=count)
    closed, taken = _closed_and_taken(p, kind, rows, np.arange(count), p.unit * (is_member > 0))
    named = np.bincount(p.resource, 1 / np.diff(p.first_mode)[p.task[p.mode_of]], count)
    users = named * ~p.is_pool + np.bincount(members.item, named[owners(members.first)], count)
    fingers = 2 * users.astype(np.int64) + 1
    last_change = p.available.period[p.available.first[1:] - 1]
    largest = np.ones(count, np.int64)
    np.maximum.at(largest, np.append(p.resource, p.made), np.append(p.amount, p.made_amount))
    return records(
        graph.LINE,
        count,
        kind=kind,
        capacity=np.where(is_member > 0, p.unit, p.available.most()),
        settled=np.where(p.is_made, p.horizon + 1, last_change),
        unit=1 / largest,
        first_rule=rules[:-1],
        end_rule=rules[1:],
        first_member=members.first[:-1],
        end_member=members.first[1:],
        first_finger=offsets(fingers)[:-1],
        fingers=fingers,
        closed=closed,
        taken=taken,
        pools=is_member,
        is_kept=p.is_kept,
    )


def _merged(one: Steps, other: Steps) -> tuple[Ints, Ints]:
    """The rows and the periods at which either changes."""
    keys = np.concatenate([owners(each.first) * 2 * NEVER + each.period for each in (one, other)])
    keys.sort(kind="stable")  # Each half is in order, which this sort makes use of.
    keys = keys[np.diff(keys, prepend=-1) > 0]
    return keys // (2 * NEVER), keys % (2 * NEVER)


def _steps(problem: Problem, lines: Records) -> Records:
    """Past the horizon, there is room for any one task."""
    p, count = problem, len(lines)
    row, period = _merged(p.available, p.calendar)
    row, period = row[period < p.horizon], period[period < p.horizon]
    steps = records(
        graph.STEP,
        len(row),
        period=period,
        available=p.available.at(row, period),
        calendar=p.calendar.at(row, period),
    )
    most = np.maximum(
        np.maximum(p.calendar.most(), p.available.most()), np.rint(1 / lines["unit"]).astype(np.int64)
    )
    last = records(graph.STEP, count, period=p.horizon, available=np.maximum(most, p.unit), calendar=most)
    row = np.append(row, np.arange(count))
    first = offsets(np.bincount(row, minlength=count))
    lines["first_step"], lines["end_step"] = first[:-1], first[1:]
    return np.concatenate((steps, last))[row.argsort(kind="stable")]


def _limits_of_stocks(problem: Problem, kind: Ints) -> Records:
    """The head of each line, and then a seat for each later change in what a stock allows."""
    p, count = problem, len(kind)
    row, period = _merged(p.available, p.surplus)
    later = (kind[row] == STOCK) & (period > 0)
    row, period = np.append(np.arange(count), row[later]), np.append(np.zeros(count, np.int64), period[later])
    limits = {"most": p.available.at(row, period), "least": p.surplus.at(row, period)}
    seats = records(graph.SEAT, len(row), task=NONE, line=row, kind=kind[row], key=period, **limits)
    seats["key"][:count] = np.where(kind == STOCK, 0, -(2**62))
    order = row.argsort(kind="stable")
    first = offsets(np.bincount(row, minlength=count))
    after = np.roll(order, -1)
    after[first[1:] - 1] = order[first[:-1]]
    seats["after"][order], seats["before"][after] = after, order
    return seats


def _arcs(problem: Problem, first_named: int) -> tuple[Records, Ints]:
    """And the lines that they name, which come at `first_named` in `Graph.lists`."""
    p = problem
    first_same = first_named + p.same.first + p.holds.first
    fields = {name: getattr(p, name) for name in ("lag", "max_lag", "from_end", "to_end", "working")}
    fields |= {"price": p.objective.wait, "first_same": first_same[:-1], "end_hold": first_same[1:]}
    fields |= {"first_hold": first_same[:-1] + p.same.sizes(), "is_odd": p.to_end | p.working}
    arcs = np.tile(records(graph.ARC, len(p.lag), **fields), 2)
    arcs["other"] = np.append(p.predecessor, p.later)
    link = np.append(owners(p.same.first), owners(p.holds.first))
    named = np.append(p.same.item, p.holds.item)[link.argsort(kind="stable")]
    return arcs[np.append(p.later, p.predecessor).argsort(kind="stable")], named


def _tasks(problem: Problem, first_seat: Ints) -> Records:
    p, prices, rank = problem, problem.objective, problem.order.argsort()
    first_arc = p.first_predecessor + p.first_successor
    has_odd = p.to_end | p.working | (p.max_lag < NEVER) | (prices.wait > 0) | (p.holds.sizes() > 0)
    has_odd_arcs = (
        np.bincount(p.later, has_odd, p.tasks) + np.bincount(p.predecessor, p.holds.sizes(), p.tasks) > 0
    )
    block, group = np.full(p.tasks, NONE), tied_together(p, p.max_lag < NEVER)
    size, leader = np.bincount(group), np.full(p.tasks, p.tasks)
    np.minimum.at(leader, group, rank)
    is_small = (size[group] > 1) & (size[group] <= _LARGEST_BLOCK)
    block[is_small] = p.order[leader[group[is_small]]]
    outlasts = p.required[p.later] & p.from_end & ~p.to_end & (p.lag >= 0) & (prices.last_end[p.later] > 0)
    is_followed = np.bincount(p.predecessor, outlasts, p.tasks) > 0
    has_same = p.same.sizes() > 0
    return records(
        graph.TASK,
        p.tasks,
        **{name: getattr(prices, name) for name in ("due", "late", "fee", "early", "last_end", "most_late")},
        per_end=prices.end,
        per_change=prices.changeover,
        has_prices=prices.late + prices.fee + prices.early + prices.end + prices.last_end + prices.most_late
        > 0,
        last_end_allowed=p.last_end,
        first_arc=first_arc[:-1],
        first_later_arc=first_arc[:-1] + np.diff(p.first_predecessor),
        end_arc=first_arc[1:],
        first_seat=first_seat[:-1],
        first_mode=p.first_mode[:-1],
        end_mode=p.first_mode[1:],
        rank=rank,
        block=block,
        is_tied=np.bincount(np.append(p.later[has_same], p.predecessor[has_same]), minlength=p.tasks) > 0,
        has_odd_arcs=has_odd_arcs,
        is_final=((prices.last_end > 0) & ~is_followed) | (prices.most_late > 0),
        required=p.required,
        prepared=p.prepared,
        per_move=prices.move,
        home=OUT,
    )


def _add_earlier(tasks: Records, earlier: Earlier, kind: Ints, first_named: int) -> Ints:
    """Returns the tasks' machines, which come at `first_named` in `Graph.lists`.

    One that needs no list has room for all who can use it, so none can overtake there.
    """
    machines = earlier.machines
    has_list = kind[machines.item] != CALENDAR
    first = first_named + offsets(np.bincount(owners(machines.first)[has_list], minlength=len(tasks)))
    tasks["first_home"], tasks["end_home"] = first[:-1], first[1:]
    tasks["was_planned"], tasks["is_firm"], tasks["home"] = earlier.was_planned, earlier.is_firm, earlier.mode
    tasks["seniority"] = 1 + np.unique(-earlier.start, return_inverse=True)[1]
    return np.asarray(machines.item[has_list])
