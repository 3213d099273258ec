"""Depth-first search for a schedule of so many tasks, with an LP at each node.

A branch bars some options of one task: running at all, a mode, or the starts on one side of a period. The
LP only suggests prices. Nodes and options are ruled out by evaluating those on the problem's own numbers.
"""

from typing import NamedTuple

from heuristics.bounds.branching.tableau import CUT_OFF, SOLVED, Tableau, copy_narrowed, pivot, solve
from heuristics.runtime.compiling import inlined, kernel
from heuristics.runtime.records import Record, Records, record_type
from instances.arrays.ragged import Flags, Floats, Ints

BRANCH = record_type("task kind value side", "share before")
"""On side 0 the task runs, has the mode `value`, or starts by then. That takes `share` away from an LP
solution that was worth `before`."""
TOTALS = record_type("depth nodes is_found is_spoilt")
"""`is_spoilt` once a node had to be dropped without proof."""
_RUNS, _MODE, _START = range(3)
_WHAT_BEFORE_WHEN = 10.0
_WHOLE, _MARGIN, _ROUNDING = 1e-5, 1e-4, 1e-10
_ENTRY_WORK, _DEMAND_WORK = 4.5e-10, 1e-8


class Program(NamedTuple):
    """Its variables are the columns, then each task's staying out, and then each row's slack."""

    first_column: Ints
    """By task."""
    mode: Ints
    start: Ints
    first_demand: Ints
    """By column, as are the two before."""
    row: Ints
    amount: Ints
    capacity: Ints
    scale: Floats
    """By row: what the tableau has it divided by."""


class Tree(NamedTuple):
    entries: Floats
    basic: Ints
    nonbasic: Ints
    barred: Flags
    branches: Records
    """By depth, as are those above: the nodes that wait."""
    losses: Floats
    """[task, kind, side, sum or count]: what the LP lost by such branches, for each share taken away."""
    totals: Records
    share: Floats
    profit: Floats
    """By variable, as is `share`."""
    price: Floats
    loads: Ints
    """[task, row]: what it is sure to hold. The last two are scratch space."""


@kernel
def explore(program: Program, tree: Tree, count: int, work: float) -> float:
    """Until `work` is done, no node is left, or `share` is a schedule of `count` tasks. Returns the work."""
    totals, done = tree.totals[0], 0.0
    totals.is_found = 0
    while totals.depth >= 0 and done < work and not totals.is_found:
        tableau = _tableau(tree, totals.depth)
        if not totals.nodes:
            _take_every_task(program, tableau)
        totals.nodes += 1
        _bar_misfits(program, tree, tableau.barred)
        outcome, pivots = solve(tableau, count - _MARGIN)
        done += (pivots + 2) * len(tableau.basic) * tableau.nonbasic[0] * _ENTRY_WORK
        done += len(program.row) * _DEMAND_WORK
        branch, value = tree.branches[totals.depth], tableau.entries[-1, 0]
        if branch.share:
            loss = tree.losses[branch.task, branch.kind, branch.side]
            loss[0] += max(branch.before - (value if outcome == SOLVED else count), 0) / branch.share
            loss[1] += 1
        is_open = _survives(program, tree, tableau, outcome, count)
        if is_open and outcome == SOLVED and totals.depth + 1 < len(tree.branches):
            _choose(program, tree, tableau, branch)
            totals.is_found = not branch.share
            if branch.share:
                _split(program, tree, value)
        else:
            totals.is_spoilt |= is_open
            totals.depth -= 1
    return done


@inlined
def _tableau(tree: Tree, depth: int) -> Tableau:
    return Tableau(tree.entries[depth], tree.basic[depth], tree.nonbasic[depth], tree.barred[depth])


@inlined
def _take_every_task(program: Program, tableau: Tableau) -> None:
    """Each in its best column, which no other improves on."""
    for task in range(len(program.first_column) - 1):
        best = 0
        for column in range(program.first_column[task] + 1, program.first_column[task + 1] + 1):
            best = column if not best or tableau.entries[-1, column] < tableau.entries[-1, best] else best
        if best:
            pivot(tableau, task, best)


@inlined
def _bar_misfits(program: Program, tree: Tree, barred: Flags) -> None:
    """Columns that do not fit beside what other tasks hold in all their options."""
    p, columns, holders, total = program, len(program.mode), tree.loads[-2], tree.loads[-1]
    for row in range(len(total)):
        total[row] = 0
    for task in range(len(p.first_column) - 1):
        own, options = tree.loads[task], 0
        for row in range(len(total)):
            own[row] = holders[row] = 0
        for column in range(p.first_column[task], p.first_column[task + 1] if barred[columns + task] else 0):
            options += not barred[column]
            for entry in range(p.first_demand[column], 0 if barred[column] else p.first_demand[column + 1]):
                row = p.row[entry]
                own[row] = min(own[row], p.amount[entry]) if holders[row] else p.amount[entry]
                holders[row] += 1
        for row in range(len(total) if options else 0):
            own[row] *= holders[row] == options
            total[row] += own[row]
    for task in range(len(p.first_column) - 1):
        for column in range(p.first_column[task], p.first_column[task + 1]):
            for entry in range(p.first_demand[column], 0 if barred[column] else p.first_demand[column + 1]):
                row = p.row[entry]
                barred[column] |= total[row] - tree.loads[task, row] + p.amount[entry] > p.capacity[row]


@inlined
def _survives(program: Program, tree: Tree, tableau: Tableau, outcome: int, count: int) -> bool:
    """Whether the node's prices allow `count` tasks. If so, bar the options that would lose too much."""
    p, columns, tasks, price = program, len(program.mode), len(program.first_column) - 1, tree.price
    is_ray = outcome not in (SOLVED, CUT_OFF)
    source = tableau.entries[outcome if is_ray else -1]
    sign, gain = -1.0 if is_ray and source[0] > 0 else 1.0, 0.0 if is_ray else 1.0
    for row in range(len(price)):
        price[row] = (is_ray and tableau.basic[outcome] == columns + tasks + row) / p.scale[row]
    for place in range(1, tableau.nonbasic[0]):
        row = tableau.nonbasic[place] - columns - tasks
        if row >= 0:
            price[row] = max(sign * source[place], 0) / p.scale[row]
    spare = size = 0.0
    for row in range(len(price)):
        spare += price[row] * p.capacity[row]
    for task in range(tasks):
        best = -1e200 if tableau.barred[columns + task] else 0.0
        for column in range(p.first_column[task], p.first_column[task + 1]):
            if not tableau.barred[column]:
                cost = 0.0
                for entry in range(p.first_demand[column], p.first_demand[column + 1]):
                    cost += price[p.row[entry]] * p.amount[entry]
                tree.profit[column], best, size = gain - cost, max(best, gain - cost), max(size, cost)
        tree.profit[columns + task], spare = best, spare + best
    spare += _ROUNDING * (max(spare, 0) + tasks * (size + gain)) - gain * count
    for task in range(tasks if outcome == SOLVED else 0):
        best = tree.profit[columns + task]
        tableau.barred[columns + task] |= best > spare
        for column in range(p.first_column[task], p.first_column[task + 1]):
            tableau.barred[column] |= best - tree.profit[column] > spare
    return spare >= 0


@inlined
def _choose(program: Program, tree: Tree, tableau: Tableau, branch: Record) -> None:
    """The one from which both sides are expected to lose most. Its share is 0 if the solution is whole."""
    p, share, highest = program, tree.share, 0.0
    for variable in range(len(share)):
        share[variable] = 0
    for row in range(len(tableau.basic)):
        share[tableau.basic[row]] = tableau.entries[row, 0]
    branch.share = 0
    for task in range(len(p.first_column) - 1):
        first, end, runs = p.first_column[task], p.first_column[task + 1], 1 - share[len(p.mode) + task]
        if runs < _WHOLE:
            continue
        if runs < 1 - _WHOLE:
            highest = _rate(tree, branch, highest, task, _RUNS, 0, 1 - runs, _WHAT_BEFORE_WHEN)
        in_mode = mean = later = spread = 0.0
        for column in range(first, end):
            in_mode, mean = in_mode + share[column], mean + share[column] * p.start[column] / runs
            if column + 1 == end or p.mode[column + 1] != p.mode[column]:
                if _WHOLE < in_mode < runs - _WHOLE:
                    highest = _rate(
                        tree, branch, highest, task, _MODE, p.mode[column], 1 - in_mode, _WHAT_BEFORE_WHEN
                    )
                in_mode = 0.0
        for column in range(first, end):
            later += share[column] * (p.start[column] > int(mean + 1e-9))
            spread += share[column] * abs(p.start[column] - mean)
        if _WHOLE < later < runs - _WHOLE:
            highest = _rate(tree, branch, highest, task, _START, int(mean + 1e-9), later, min(spread, 3.0))


@inlined
def _rate(
    tree: Tree, branch: Record, highest: float, task: int, kind: int, value: int, share: float, weight: float
) -> float:
    """Put this branch in place of the one so far, if it rates higher. Returns the highest rating."""
    loss = tree.losses[task, kind]
    rating = (
        weight * max(loss[0, 0] / loss[0, 1] * share, 1e-5) * max(loss[1, 0] / loss[1, 1] * (1 - share), 1e-5)
    )
    if rating > highest:
        branch.task, branch.kind, branch.value, branch.share = task, kind, value, share
    return float(max(rating, highest))


@inlined
def _split(program: Program, tree: Tree, before: float) -> None:
    """The side that takes less away goes on top. Staying out goes with side 0 only for a start."""
    p, depth = program, tree.totals[0].depth
    chosen = tree.branches[depth]
    task, kind, value, share = chosen.task, chosen.kind, chosen.value, chosen.share
    copy_narrowed(_tableau(tree, depth), _tableau(tree, depth + 1))
    for side in range(2):
        level = depth + ((side == 0) == (share < 0.5))
        barred, branch = tree.barred[level], tree.branches[level]
        branch.task, branch.kind, branch.side, branch.before = task, kind, side, before
        branch.share = 1 - share if side else share
        barred[len(p.mode) + task] |= (side == 1) == (kind == _START)
        for column in range(p.first_column[task], p.first_column[task + 1]):
            is_first = kind == _RUNS or (
                p.mode[column] == value if kind == _MODE else p.start[column] <= value
            )
            barred[column] |= is_first == (side == 1)
    tree.totals[0].depth += 1
