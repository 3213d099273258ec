"""What a solve returns."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Literal, NamedTuple

from immutabledict import immutabledict

from cpmodel.support.notebook import ShownInNotebooks
from instances.checker.verdict import Costs
from instances.errors import InputError, quote
from instances.formats.json_format import FORMAT
from instances.model.instance import Instance
from instances.model.schedule import Assignment

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
NO_MEASURES: Mapping[str, int | float] = immutabledict()


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    """|bound − objective| over the larger of the two in size, and at most 1."""
    if objective is None or bound is None:
        return None
    return (
        abs(bound - objective) / max(abs(bound), abs(objective), abs(bound - objective))
        if bound != objective
        else 0.0
    )


@dataclass(frozen=True, slots=True)
class Progress:
    """The best objective and bound at one moment, and the part of the solver that last improved either."""

    seconds: float
    objective: int | float | None
    bound: int | float | None
    source: str

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.bound)


@dataclass(frozen=True, slots=True)
class Change:
    """A task that is not where the starting schedule had it, and why."""

    task: str
    reason: str
    by: int | None = field(default=None, repr=False)
    """How many periods later it starts, or below 0 earlier. Of one that is late, how late."""
    earlier_mode: str | None = field(default=None, repr=False)
    """If it has another now."""
    earlier: Assignment | None = field(default=None, repr=False, compare=False)
    """Its entry in the starting schedule."""


@dataclass(frozen=True, slots=True)
class Then:
    """A later objective, among the schedules that are as good on those before it."""

    name: str
    status: Status
    objective: int | float
    bound: int | float


class Solution(NamedTuple):
    """The variables of a `Model`."""

    model: int
    """Tells it from others."""
    values: Mapping[int, int]


@dataclass(frozen=True, slots=True, kw_only=True)
class Result(ShownInNotebooks):
    """A checked schedule, and what is proved about it.

    `objective` is None without a schedule, and `bound` is None where the instance is infeasible.
    """

    status: Status
    objective: int | float | None
    bound: int | float | None
    seconds: float
    stopped_by: str
    """"proof", "time limit", "work limit", "gap", "patience", "interrupt" or "solver".

    In a checkpoint it is "running".
    """
    schedule: tuple[Assignment, ...] = field(repr=False)
    unscheduled: tuple[str, ...] = field(repr=False)
    trace: tuple[Progress, ...] = field(repr=False)
    dropped: tuple[Change, ...] = field(repr=False)
    """The entries of the starting schedule that no longer fitted. Their tasks may run elsewhere."""
    moved: tuple[Change, ...] = field(repr=False)
    """The entries that did fit, but were moved or left out for a better objective."""
    model: Mapping[str, float] = field(repr=False)
    """The `variables`, `rows`, `nonzeros` and `build_seconds` of the model, if the method is one model."""
    fingerprint: str = field(repr=False)
    """A digest of the problem that `bound` holds for."""
    instance: Instance = field(repr=False)
    measures: Mapping[str, int | float] = field(default=NO_MEASURES, repr=False)
    """The schedule's value on each measure, whatever was sought."""
    then: Then | None = field(default=None, repr=False)
    """The first of `thens`."""
    thens: tuple[Then, ...] = field(default=(), repr=False)
    added: tuple[str, ...] = field(default=(), repr=False)
    """What a `Model` added to the instance: "rules", an "objective", both or nothing."""
    message: str = field(default="", repr=False)
    """Where a `Model` is infeasible, whether its rules are the cause."""
    costs: Costs | None = field(default=None, repr=False)
    """Where the objective counts costs."""
    now: int | None = field(default=None, repr=False)
    """Entries that start before it are facts."""
    newly_late: tuple[Change, ...] = field(default=(), repr=False)
    """The tasks that end after their due dates, and did not in the starting schedule."""
    firm: bool = field(default=False, repr=False)
    """Whether `status` and `bound` are only about the schedules that move no firm task needlessly."""
    solution: Solution | None = field(default=None, repr=False, compare=False)

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.bound)

    def value(self, expression: Any) -> int | float:
        """Of a variable of the `Model` that was solved, or of a linear expression in them."""
        from ortools.sat.python.cp_model_helper import FlatFloatExpr, FlatIntExpr, LinearExpr

        if self.solution is None:
            trouble = "there is no schedule" if self.objective is None else "it is not from a Model"
            raise InputError(trouble, "Ask for values only where Model.solve found a schedule", "the result")
        if isinstance(expression, int | float):
            return expression
        if not isinstance(expression, LinearExpr):
            raise InputError(f"{quote(expression)} has no value", "Give a variable or a linear expression")
        flat = FlatIntExpr(expression) if expression.is_integer() else FlatFloatExpr(expression)
        model, values = self.solution
        for variable in flat.vars:
            if id(variable.model_proto) != model or variable.index not in values:
                raise InputError(
                    f"{quote(variable)} was not in the model as it was solved", "Solve its model"
                )
        terms = zip(flat.coeffs, flat.vars, strict=True)
        return flat.offset + sum(weight * values[variable.index] for weight, variable in terms)

    def to_frame(self, *, aware: bool = False) -> Any:
        """The schedule as a pandas DataFrame, with dates where there is a clock.

        Args:
            aware: Give the dates the clock's zone. Otherwise they are local times without one, so the hour
                in which the clocks go back comes twice.
        """
        from instances.formats.tables.frames import schedule_frame

        return schedule_frame(self.instance, self.schedule, aware)

    def to_dict(self) -> dict[str, Any]:
        """The result file."""
        extras = {
            **{
                name: list(map(_change_record, getattr(self, name)))
                for name in ("dropped", "moved", "newly_late")
            },
            "model": dict(self.model),
            "measures": dict(self.measures),
            "costs": self.costs and asdict(self.costs),
            "then": self.then and asdict(self.then),
            "thens": len(self.thens) > 1 and list(map(asdict, self.thens)),
            "added": list(self.added),
            "message": self.message,
            "firm": self.firm,
        }
        return {
            "format": FORMAT,
            "status": self.status,
            "objective": self.objective,
            "bound": self.bound,
            "gap": self.gap,
            "seconds": self.seconds,
            "stopped_by": self.stopped_by,
            "fingerprint": self.fingerprint,
            **({} if self.now is None else {"now": self.now}),
            "schedule": list(map(_entry_record, self.schedule)),
            "unscheduled": list(self.unscheduled),
            "trace": [asdict(point) for point in self.trace],
            **{key: value for key, value in extras.items() if value},
        }


def _entry_record(entry: Assignment) -> dict[str, Any]:
    more = {
        "changeover": entry.changeover,
        "pinned": entry.pinned,
        "picks": {pool: list(members) for pool, members in entry.picks.items()},
    }
    record = {"task": entry.task, "mode": entry.mode, "start": entry.start, "end": entry.end}
    return record | {key: value for key, value in more.items() if value}


def _change_record(change: Change) -> dict[str, Any]:
    record = asdict(change) | {"earlier": change.earlier and _entry_record(change.earlier)}
    return {key: value for key, value in record.items() if value is not None}
