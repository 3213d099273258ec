"""A schedule as a graph. A task follows its predecessors, and the tasks before it on each of its resources.

Each resource is a *line*: a circular list of *seats*, one for each task that uses it, in the order of their
*keys*. Between moves a task's key is its start times KEYS. A move gives some tasks other keys, and so other
places in their lines. The times that follow from that are worked out in `propagation`.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from heuristics.runtime.bundles import Bundle
from heuristics.runtime.randomness import RandomState
from heuristics.runtime.records import Records, record_type
from instances.arrays.ragged import Ints

KEYS = 64
"""So many keys lie between two periods."""
RANK_BITS = 20
LAST_START = 2**34
"""A key and a rank fit into 63 bits."""
STEP_WORK = 2e-8
"""Of one of the steps that kernels count."""

MACHINE, BATCH, CREW, STOCK, CALENDAR, POOL = range(6)
"""The kinds of line. A machine serves one task at a time, and a batch resource one load. A crew serves as
many as fit. A stock's seats stand in the order of their times. A calendar has room for all whenever it is
open, and a pool stands for its members: neither has a list."""

TASK = record_type(
    "due late fee early per_end last_end most_late per_change per_move last_end_allowed",
    small="first_arc first_later_arc end_arc first_seat first_mode end_mode rank block is_tied has_prices"
    " has_odd_arcs is_final required prepared"
    " was_planned is_firm home first_home end_home seniority",
)
"""What never changes. `block` is the first task of those that maximum lags tie it to, or NONE. `home` is its
mode in an earlier schedule, and `first_home:end_home` are its machines there, in `Graph.lists`. The earlier
it started, the higher is its `seniority`."""
MODE = record_type(
    "duration setup earliest latest under_way cost", "work", "task first_use end_use pauses is_odd"
)
"""`cost` is less what the task earns. `work` is what it takes of scarce resources, in periods. One that
`is_odd` uses more than machines and calendars."""
USE = record_type("amount", small="line kind closed taken column")
"""A negative amount is made. `closed` and `taken` are the first closure of the times at which the calendar
has too little, and at which tasks outside the problem have the machine; or NONE. A pool has a use for each
pick."""
ARC = record_type(
    "lag max_lag price", small="other from_end to_end working first_same first_hold end_hold is_odd"
)
"""A link, as one of its tasks sees it. `first_same:first_hold:end_hold` are lines in `Graph.lists`."""
LINE = record_type(
    "capacity settled reach lead",
    "unit",
    "kind first_step end_step first_rule end_rule first_member end_member"
    " first_finger fingers closed taken pools is_kept",
)
"""No seat is held longer than `reach` after its task's start, or from more than `lead` before it. From the
period `settled` on, it is all the same when stock is used. A member has `closed` and `taken` as a use has,
and is in so many `pools`."""
RULE = record_type("rate", small="trait origin width")
STEP = record_type("period available calendar")
CLOSURE = record_type("begin end last")
"""`last` is the last closure of its calendar."""

NODE = record_type(
    "start end change key floor need charge overrun duration unbroken earliest latest move",
    "work",
    "mode end_seat pauses is_odd away stays visits is_queued is_reset is_new blame",
)
"""A task as it is scheduled. It does not start before `floor`, on purpose, nor in this move before `need`.
Its first `unbroken` periods cannot pause. `overrun` is by how many periods it breaks its windows and lags,
times 1 + `blame`. Since an earlier schedule it has moved and is `away`, or it `stays`; or neither, if one of
the two lacks it."""
SEAT = record_type(
    "key until amount change charge level most least move",
    small="task line kind before after closed taken is_setup is_joined is_passed is_held"
    " is_stale seniority behind",
)
"""The line is free again at `until`. One that `is_joined` starts with the seat before it, in one load, of
which `level` is then the sum so far. On a stock, `level` is all that is used up to here less all that is
made, which must lie between `least` and `most`; `charge` is by how much it does not. One that `is_stale` has
a new seat before it. `seniority` is its task's if the task had this machine earlier, and else 0. `behind` is
the highest of the seats after it, so one that has a lower seniority than that has overtaken."""
SUMS = record_type(
    "charge overrun ends changing away strayed last_end most_late excess peaks_are_stale shortages",
    "work shortage",
)
"""Over all tasks. `excess` is how far they pass the targets of the two maxima. `strayed` is the number of
firm tasks that do not stay, less the leeway."""
STATE = record_type(
    "move queued touched_nodes touched_seats pending steps has_failed horizon now only last_end_target"
    " most_late_target last_end_floor most_late_floor sees_all lacks_stock drift advance is_replan"
)
"""If `only` is a task, a move fails as soon as another would change its time. While it `sees_all`, a task is
being fitted into a gap. No task on a crew starts more than `drift` after its key, or `advance` before."""


@dataclass(frozen=True, eq=False)
class Graph(Bundle):
    tasks: Records
    modes: Records
    uses: Records
    arcs: Records
    """For each task those from its predecessors, and then those to its successors."""
    lists: Ints
    """Members of pools, rules of machines, and the lines that arcs and tasks name."""
    by_rank: Ints
    """The tasks, each after its predecessors."""
    finals: Ints
    """The tasks that can decide one of the two maxima."""
    steps: Records
    closures: Records
    rules: Records
    traits: Ints
    """[task, trait]; and after the tasks, what each line is set up for at first."""
    batch_trait: Ints
    position: NDArray[np.int32]
    times: NDArray[np.int32]
    fixed_picks: Ints

    nodes: Records
    seats: Records
    """First the head of each line, then the changes in the limits of stocks, and then the tasks' own."""
    lines: Records
    sums: Records
    """As they are, and as they were before the move."""
    state: Records
    fingers: NDArray[np.int32]
    """For each line and stretch of time, a seat that was near it when last looked for."""
    cursors: NDArray[np.int32]
    """By seat: the closure that it last looked at."""
    queue: Ints
    pending: Ints
    """Tasks whose maximum lags are yet to be checked."""
    old_nodes: Records
    old_seats: Records
    touched: Ints
    """[nodes or seats, n]: whose records the two trails above hold."""
    picks: Ints
    """[task, n]: the members that it last had."""
    random: RandomState
