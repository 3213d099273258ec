"""What a user added to the interval model, cut out as a model of its own.

It has the added constraints, the objective if that was replaced, and the variables that those depend on.
Any part of the problem can then be built beside a copy of it, and be tied to it task by task.
"""

import copy
import hashlib
import math
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from google.protobuf import text_format
from ortools.sat.cp_model_pb2 import CpModelProto
from ortools.sat.python.cp_model import CpModel

from cpmodel.engine.run import Held
from cpmodel.sat.interval_model import IntervalModel
from cpmodel.sat.intervals.tasks import Claim
from cpmodel.sat.solver import add_linear
from instances.arrays.excerpts import Excerpt
from instances.arrays.plans import ends_of
from instances.arrays.problem import OUT, Plan
from instances.arrays.ragged import Flags, Ints
from instances.errors import InputError
from instances.limits import MAX_TOTAL
from instances.model.values import plain

_VARIABLE_FIELDS = {
    "vars",
    "variables",
    "literals",
    "enforcement_literal",
    "active_literals",
    "f_direct",
    "f_inverse",
}
_INTERVAL_FIELDS = {"intervals", "x_intervals", "y_intervals"}
_MOST_MATES = 8
"""A constraint on more tasks does not tie them closely."""
TOO_LARGE = "Use smaller numbers and narrower ranges for the variables"


class Goal(NamedTuple):
    """An objective as a whole score to maximise: Σ weight × variable."""

    variables: Ints
    weights: Ints
    factor: Fraction
    offset: Fraction
    least: int
    most: int

    def shown(self, score: int) -> int | float:
        """In the user's terms."""
        return plain(score * self.factor + self.offset)


class Rules:
    """Variables have new numbers here; `original` has each one's number in the user's model."""

    def __init__(self, built: IntervalModel, base: CpModelProto, whole: CpModelProto, own_goal: bool) -> None:
        """`whole` is the user's model, and `base` what it was before anything was added."""
        self._built, self._whole, self._own = built, whole, CpModelProto()
        self._numbers: dict[int, int] = {}
        self._constraints: dict[int, int] = {}
        self._owner = _owners(built)
        self._seen: set[int] = set()
        count = built.problem.tasks
        self.held = Held(*np.zeros((3, count), np.bool_))
        self._mates: dict[int, set[int]] = {}
        """For a task, those that share a small constraint with it."""
        self._names_a_total = False

        for index in range(len(base.constraints), len(whole.constraints)):
            self._constraint(index)
            self._note_mentions(in_constraint=True)
        for index, variable in enumerate(base.variables):
            if variable.domain != whole.variables[index].domain:
                self._variable(index)
        self._own.constraints.add().bool_and.literals.extend(map(self._variable, whole.assumptions))
        self._own.search_strategy.extend(whole.search_strategy)
        for strategy in self._own.search_strategy:
            self._renumber(strategy)
        self._note_mentions(in_constraint=True)
        has_rules = bool(self._numbers) or len(whole.constraints) > len(base.constraints) or not own_goal
        self.goal = goal_of(whole) if own_goal else None
        if self.goal is not None:
            numbers = np.array(list(map(self._variable, self.goal.variables.tolist())), np.int64)
            self.goal = self.goal._replace(variables=numbers)
            self._note_mentions(in_constraint=False)
        self._add_definitions()
        self.original = np.array(list(self._numbers), np.int64)
        self._model = CpModel()
        self._model.proto.parse_text_format(text := str(self._own))
        self.added = ("rules",) * has_rules + ("objective",) * own_goal
        self.digest = hashlib.sha256(f"{text}{self.original.tolist()}{self.goal}".encode()).hexdigest()[:8]
        del self._whole, self._own

    def fresh(self) -> CpModel:
        """A copy to build on."""
        model = CpModel()
        model.proto.copy_from(self._model.proto)
        return model

    def keeping(self, least: int) -> "Rules":
        """The same rules and variables, with the user's objective held to a score of `least` or more."""
        if self.goal is None:
            return self
        rules = copy.copy(self)
        rules.goal, rules._model = None, self.fresh()
        add_linear(rules._model, self.goal.variables, self.goal.weights, least, math.inf)
        return rules

    def with_mates(self, tasks: Flags) -> Flags:
        """A task that a rule ties to another can seldom move alone."""
        tasks, frontier = tasks.copy(), np.flatnonzero(tasks & self.held.runs).tolist()
        for _ in range(_MOST_MATES):
            frontier = sorted(
                {mate for task in frontier for mate in self._mates.get(task, ()) if not tasks[mate]}
            )
            tasks[frontier] = True
        return tasks

    def key(self, plan: Plan) -> bytes:
        """Plans with the same key are alike to the rules and to their objective."""
        timed = self.linked if self._names_a_total else self.held.starts
        runs = plan.mode != OUT
        key = np.append(plan.mode[self.linked], plan.start[timed & runs])
        return (np.append(key, plan.picks[self.linked & runs]) if plan.picks.size else key).tobytes()

    def fix(self, model: CpModel, plan: Plan, tasks: Flags) -> None:
        """Hold these tasks where the plan has them. The start of one that does not run stays free."""
        runs, absent = (tasks & self.linked & state for state in (plan.mode != OUT, plan.mode == OUT))
        literals = np.append(self.chosen[plan.mode[runs]], ~self.runs[absent])
        picks = [
            n for claim, n in self._picks.values() if runs[claim.task] and self._built.is_picked(claim, plan)
        ]
        model.proto.constraints.add().bool_and.literals.extend([*literals.tolist(), *picks])
        variables = model.proto.variables
        for index, start in zip(self.start[runs].tolist(), plan.start[runs].tolist(), strict=True):
            if len(domain := variables[index].domain) == 2 and domain[0] <= start <= domain[1]:
                domain[0] = domain[1] = start
            else:
                add_linear(model, np.array([index]), np.ones(1, np.int64), start, start)

    def tie(self, built: IntervalModel, part: Excerpt) -> None:
        """Make the tasks of a model that was built on a fresh copy those that the rules speak of."""
        model = built.model
        for number in np.flatnonzero(self.linked[part.tasks]).tolist():
            task, own = int(part.tasks[number]), built.tasks.get(number)
            runs = model.get_bool_var_from_proto_index(int(self.runs[task]))
            model.add(runs == (0 if own is None else own.runs))
            if own is not None:
                model.add(
                    own.start == model.get_int_var_from_proto_index(int(self.start[task]))
                ).only_enforce_if(runs)
                for mode in own.modes:
                    chosen = model.get_bool_var_from_proto_index(int(self.chosen[part.modes[mode]]))
                    model.add(built.chosen[mode] == chosen)
        for use, claims in built.picks.items():
            for claim in claims:
                key = int(part.modes[claim.mode]), int(part.problem.resource[use]), claim.resource
                if key in self._picks:
                    model.add(claim.literal == model.get_bool_var_from_proto_index(self._picks[key][1]))

    def updated(self, values: Ints, plan: Plan) -> Ints:
        """The values for a plan with the same key, in which tasks whose times are not named have moved."""
        values, runs = values.copy(), self.linked & (plan.mode != OUT)
        values[self.start[runs]] = plan.start[runs]
        values[self._end[runs]] = ends_of(self._built.problem, plan)[runs]
        return values

    def _variable(self, reference: int) -> int:
        index = max(reference, ~reference)
        self._seen.add(index)
        if index not in self._numbers:
            self._numbers[index] = len(self._numbers)
            self._own.variables.append(self._whole.variables[index])
        return self._numbers[index] if reference >= 0 else ~self._numbers[index]

    def _constraint(self, index: int) -> int:
        if index not in self._constraints:
            self._constraints[index] = len(self._own.constraints)
            self._own.constraints.append(self._whole.constraints[index])
            self._renumber(self._own.constraints[-1])
        return self._constraints[index]

    def _renumber(self, message: Any) -> None:
        for field, content in message.ListFields():
            if field.name in _VARIABLE_FIELDS | _INTERVAL_FIELDS:
                renumber: Callable[[int], int] = (
                    self._variable if field.name in _VARIABLE_FIELDS else self._constraint
                )
                content[:] = list(map(renumber, content))
            elif field.message_type is not None:
                for inner in [content] if hasattr(content, "ListFields") else content:
                    self._renumber(inner)

    def _note_mentions(self, in_constraint: bool) -> None:
        """That an objective adds up which tasks run, or how late, is no reason to hold them."""
        tasks = set()
        for task, role in filter(None, map(self._owner.get, self._seen)):
            self._names_a_total |= role == "total"
            if role in ("time", "mode") or (role == "runs" and in_constraint):
                tasks.add(task)
                self.held.runs[task] = True
                self.held.modes[task] |= role != "runs"
                self.held.starts[task] |= role == "time"
        for task in tasks if len(tasks) <= _MOST_MATES else ():
            self._mates.setdefault(task, set()).update(tasks)
        self._seen = set()

    def _add_definitions(self) -> None:
        """Last first, since each depends only on those before it."""
        built = self._built
        for variables, constraints in reversed(built.builder.definitions):
            if any(index in self._numbers for index in variables):
                for index in variables:
                    self._variable(index)
                for index in constraints:
                    self._constraint(index)

        def numbers(indices: Iterator[int]) -> Ints:
            return np.array([self._numbers.get(index, -1) for index in indices], np.int64)

        self.start = numbers(task.start.index for task in built.tasks.values())
        self._end = numbers(task.end.index for task in built.tasks.values() if task.end is not None)
        self.runs = numbers(task.runs.index for task in built.tasks.values())
        self.chosen = numbers(
            built.chosen[m].index if m in built.chosen else -1 for m in range(len(built.problem.task))
        )
        self.linked: Flags = self.runs >= 0
        self._picks: dict[tuple[int, int, int], tuple[Claim, int]] = {}
        """By mode, pool and member, of the linked tasks: the claim and its variable."""
        for use, claims in built.picks.items():
            for claim in (claim for claim in claims if self.linked[claim.task]):
                key = claim.mode, int(built.problem.resource[use]), claim.resource
                self._picks[key] = claim, self._numbers[claim.literal.index]


def _owners(built: IntervalModel) -> dict[int, tuple[int, str]]:
    """By variable: its task, and whether it is of the "time", the "mode" and picks, "runs" or a "total"."""
    found = {index: (-1, "total") for variables, _ in built.builder.definitions for index in variables}
    for number, task in built.tasks.items():
        found |= {time.index: (number, "time") for time in (task.start, task.end) if time is not None}
        choices = [*(built.chosen[mode] for mode in task.modes), *built.picks_of(number).values()]
        found |= {choice.index: (number, "mode") for choice in choices}
        found[task.runs.index] = number, "runs"
    return found


def goal_of(model: CpModelProto) -> Goal:
    """The model's objective. Coefficients that are not whole count as the simplest fractions so near."""
    if model.HasField("floating_point_objective"):
        stated: Any = model.floating_point_objective
        sign = 1 if stated.maximize else -1
        terms, offset = [_fraction(weight) for weight in stated.coeffs], _fraction(stated.offset)
    else:
        stated = model.objective
        factor = _fraction(stated.scaling_factor or 1)
        sign = 1 if factor < 0 else -1
        terms, offset = [weight * factor for weight in stated.coeffs], _fraction(stated.offset) * factor
    scale = math.lcm(*(term.denominator for term in terms))
    weights = [int(sign * scale * term) for term in terms]
    domains = (model.variables[index].domain for index in stated.vars)
    ends = [sorted((w * domain[0], w * domain[-1])) for w, domain in zip(weights, domains, strict=True)]
    least, most = sum(end[0] for end in ends), sum(end[1] for end in ends)
    if max(-least, most, *map(abs, weights)) >= MAX_TOTAL:
        raise InputError("its range overflows: it must stay within ±2^53 steps", TOO_LARGE, "the objective")
    return Goal(
        np.array(stated.vars, np.int64),
        np.array(weights, np.int64),
        Fraction(sign, scale),
        offset,
        least,
        most,
    )


def serialised(model: CpModel, suffix: str = ".pb") -> bytes:
    """In binary, or as text for ".pbtxt".

    CP-SAT writes binary only to a file. Where it cannot, as under some Windows paths, the text is parsed.
    """
    if suffix == ".pbtxt":
        return str(model.proto).encode()
    with suppress(OSError), tempfile.TemporaryDirectory() as folder:
        if model.export_to_file(str(draft := Path(folder, "model.pb"))):
            return draft.read_bytes()
    return text_format.Parse(str(model.proto), CpModelProto()).SerializeToString()


def _fraction(number: float) -> Fraction:
    if not math.isfinite(number):
        raise InputError(f"it has the number {number}", "Use finite numbers", "the objective")
    simple = Fraction(number).limit_denominator(10**6)
    return simple if abs(simple - Fraction(number)) <= abs(number) * 1e-15 else Fraction(f"{number:.15g}")
