"""What the machine search works on: a schedule, and a change to it that is being tried."""

from typing import NamedTuple

from heuristics.runtime.randomness import RandomState
from heuristics.runtime.records import Records, record_type
from instances.arrays.problem import Plan
from instances.arrays.ragged import Ints

WORSE = 1e300
MOST_SPLICES = 32

SLOT = record_type("mode start end change change_cost late overrun rates")
"""A task in a sequence. `late` is the cost of its lateness, and `overrun` the periods past its last start.
`rates` is what a period costs all that are late, up to it."""
MACHINE = record_type("first count end busy late overrun", "rate")
"""Its slots are `first:first + count`. Its time counts `rate` times: more, the more trouble it has had."""
JOB = record_type("mode place start end is_unsaved move new_start new_end")
"""By task. The new times are those in the move numbered `move`."""
SPLICE = record_type("machine low high first end")
"""The places `low:high` of a machine get the modes `incoming[first:end]`."""
EDIT = record_type("first_splice end_splice low high first_new end_new cost busy late overrun end")
"""All splices of one machine: its places `low:high` get the slots `new[first_new:end_new]`, and it then
ends at `end`. The other fields are changes."""
TOTALS = record_type(
    "loss late overrun changing unfinished best unsaved built tried move splices incoming edits steps"
)
"""`loss` and `best` are minus scores, and `changing` is the time of all changeovers. Under makespan,
`unfinished` machines end at `best` or later. The others are counts."""


class Weights(NamedTuple):
    """What the energy has besides the loss, each for a period."""

    temperature: float
    overrun: float
    busy: float
    excess: float
    """Of a machine's end over the best makespan less one."""
    learning: float
    """How fast the machines' rates change."""
    by_makespan: bool
    straying: float
    """Not for a period, but for a task that follows another than in an earlier schedule."""


class State(NamedTuple):
    slots: Records
    machines: Records
    jobs: Records
    slack: Ints
    """By cell, of the crews."""
    totals: Records
    """One record."""
    best: Plan
    unsaved: Ints
    """The tasks that have changed since `best`."""
    splices: Records
    incoming: Ints
    edits: Records
    new: Records
    random: RandomState
