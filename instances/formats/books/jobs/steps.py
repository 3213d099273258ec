"""What every layout comes down to: the steps of orders, each with its ways to run."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from instances.formats.books.jobs.rows import Cell, Record
from instances.model.values import Number

NO_TIME = Fraction()


class Way(NamedTuple):
    """Lengths are in minutes. `work` includes the setup.

    Attributes:
        machine: A machine or a pool of them, after which the mode is named.
        held: Tools, trades and vessels.
        share: How much of the machine it takes.
        tool_change: What it takes to mount its tool, if another is there.
        outside: Where it is sent, if it leaves the plant; it then runs through nights and weekends.
    """

    machine: str | None
    work: Fraction
    setup: Fraction = NO_TIME
    held: Mapping[str, Number] = {}
    cost: Number = 0
    share: Number = 1
    tool_change: Fraction | None = None
    outside: str | None = None


class Tie(NamedTuple):
    """A link to an earlier step. `kind` says from its Finish or Start, to those of the later one."""

    earlier: str
    kind: str = "FS"
    lag: Fraction = NO_TIME
    max_lag: Fraction | None = None
    is_working: bool = False
    same: tuple[str, ...] = ()
    holds: tuple[str, ...] = ()

    @property
    def is_plain(self) -> bool:
        return self.kind == "FS" and self.max_lag is None and not (self.lag or self.same or self.holds)


@dataclass(eq=False, slots=True)
class Step:
    """One task. An order's steps follow each other by `number`.

    Attributes:
        records: One for each row that gives a way to run it.
        fields: What its rows say of it, with the fields of its order on the first or the last step.
        is_running: Whether it has begun, and so is set up.
        uses, makes: Amounts of materials.
    """

    name: str
    order: str
    number: Fraction | int
    records: list[Record]
    fields: Record
    ways: list[Way] = field(default_factory=list)
    ties: list[Tie] = field(default_factory=list)
    is_running: bool = False
    uses: dict[str, Number] = field(default_factory=dict)
    makes: dict[str, Number] = field(default_factory=dict)

    @property
    def place(self) -> Cell:
        """The cell of its name."""
        return self.records[0]["task"]


Orders = dict[str, list[Step]]
"""Each order's steps in turn."""


def stages(steps: list[Step]) -> list[list[Step]]:
    """An order's steps, with those of one number together: they run side by side."""
    found: list[list[Step]] = []
    for step in steps:
        if found and found[-1][0].number == step.number:
            found[-1].append(step)
        else:
            found.append([step])
    return found
