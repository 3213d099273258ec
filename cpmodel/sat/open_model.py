"""The interval model in a user's hands."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, TypeVar

from ortools.sat.cp_model_pb2 import CpModelProto
from ortools.sat.python.cp_model import CpModel, Domain, IntervalVar, IntVar, LinearExpr

from cpmodel.checking import as_instance
from cpmodel.engine.run import Run
from cpmodel.result import Result, Solution
from cpmodel.sat.interval_model import IntervalModel
from cpmodel.sat.rules import TOO_LARGE, Rules, serialised
from cpmodel.sat.solver import Effort, run_sat
from instances.arrays.problem import Plan, Problem, outside_windows
from instances.arrays.ragged import Ints
from instances.arrays.tightening import tighten
from instances.encoding.problems import encode
from instances.errors import InputError, quote, suggest
from instances.model.instance import Instance
from instances.model.objectives import counts_moves
from instances.model.task import Task

T = TypeVar("T")


class _Named(Mapping[str, T]):
    """A task's modes, its pools, or a pool's members, with our own error for a name that is none of them."""

    def __init__(self, kind: str, place: str, items: Mapping[str, T]) -> None:
        self._kind, self._place, self._items = kind, place, items

    def __getitem__(self, name: str) -> T:
        if name not in self:
            raise _NoSuchName(f"there is no {self._kind} {quote(name)}", suggest(name, self), self._place)
        return self._items[name]

    def __contains__(self, name: object) -> bool:
        return name in self._items

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)


class _NoSuchName(InputError, KeyError):
    pass


class TaskVariables:
    """One task of a `Model`. If it does not run, `end` equals `start`, and both are free."""

    def __init__(
        self, model: CpModel, task: Task, own: Any, modes: list[IntVar], picks: dict[str, dict[str, IntVar]]
    ) -> None:
        self._model, self._task, place = model, task, f"task {quote(task.name)}"
        self.name: str = task.name
        self.start: IntVar = own.start
        self.end: IntVar = own.end
        self.runs: IntVar = own.runs
        self.modes: Mapping[str, IntVar] = _Named(
            "mode", place, {m.name: x for m, x in zip(task.modes, modes, strict=True)}
        )
        pools = {pool: _Named("member", f"{place}, pool {quote(pool)}", own) for pool, own in picks.items()}
        self.picks: Mapping[str, Mapping[str, IntVar]] = _Named("demand for a pool", place, pools)
        """For each pool that one of its modes demands, and each member: whether the task picks it."""

    @cached_property
    def interval(self) -> IntervalVar:
        """From `start` to `end`, and present if the task runs. It spans any pauses, but no changeover."""
        lengths = Domain.from_values([0, *(mode.duration for mode in self._task.modes)])
        if self._task.pauses:
            lengths = Domain(0, max(self.end.proto.domain))
        length = self._model.new_int_var_from_domain(lengths, f"length[{self.name}]")
        self._model.add(self.start + length == self.end)
        return self._model.new_optional_interval_var(self.start, length, self.end, self.runs, self.name)


class OpenModel:
    """`cpmodel.Model` without its solving. Nothing that a rule could need is merged, cut or left out."""

    def __init__(self, instance: Instance, problem: Problem | None = None) -> None:
        self.instance = as_instance(instance)
        if counts_moves(instance.objective):
            raise InputError("a Model does not see moves", "Leave out moves, or the added rules", "objective")
        self.problem = encode(instance, shorten=False) if problem is None else problem
        self._built = built = IntervalModel(tighten(self.problem), names=instance, is_open=True)
        built.require_exact()
        self._numbers = {task.name: number for number, task in enumerate(instance.tasks)}
        self._tasks: dict[str, TaskVariables] = {}
        self.cp: CpModel = built.model
        self._proto = self.cp.proto
        self.scale: int = self.problem.objective.scale
        """`objective` is the instance's objective times this, which makes all values whole."""
        prices = self.problem.objective
        self.objective: LinearExpr = prices.constant + (built.score if prices.maximised else -built.score)
        self.makespan: LinearExpr = built.makespan()
        """The last end of a task that runs."""
        self._picks = [self._named_picks(number) for number in range(self.problem.tasks)]
        self._never = self.cp.new_int_var(0, 0, "never")
        (self.cp.maximize if prices.maximised else self.cp.minimize)(self.objective)
        self._base, self._replaced = CpModelProto.FromString(serialised(self.cp)), False

    def task(self, name: str) -> TaskVariables:
        """The variables of the task of this name."""
        if not isinstance(name, str) or name not in self._numbers:
            raise InputError(f"there is no task {quote(name)}", suggest(name, self._numbers))
        if name not in self._tasks:
            number, built = self._numbers[name], self._built
            modes = [
                built.chosen.get(m, self._never) for m in range(*self.problem.first_mode[number : number + 2])
            ]
            self._tasks[name] = TaskVariables(
                self.cp, self.instance.tasks[number], built.tasks[number], modes, self._members(number)
            )
        return self._tasks[name]

    def minimize(self, expression: LinearExpr | float) -> None:
        """Replace the objective. A result's `objective` and `bound` are then values of this expression."""
        self._replace_objective(expression, CpModel.minimize)

    def maximize(self, expression: LinearExpr | float) -> None:
        """As `minimize`, but seek the most."""
        self._replace_objective(expression, CpModel.maximize)

    def added(self) -> Rules | None:
        """What was added to `cp`; None if nothing was."""
        model, base = self._copy(), self._base
        whole = CpModelProto.FromString(serialised(model))
        if len(whole.solution_hint.vars) and (fault := model.validate()):
            raise _invalid(fault)
        whole.ClearField("solution_hint")
        own_goal = whole.objective != base.objective or whole.HasField("floating_point_objective")
        if not (own_goal := own_goal or (self._replaced and self.scale > 1)) and whole == base:
            return None
        if fault := model.validate():
            raise _invalid(fault)
        if whole.constraints[: len(base.constraints)] != base.constraints[:]:
            raise InputError("its own constraints were changed", "Change the instance instead", "the model")
        return Rules(self._built, base, whole, own_goal)

    @property
    def has_hint(self) -> bool:
        return len(self.cp.proto.solution_hint.vars) > 0

    def follow_hint(self, run: Run, until: float) -> None:
        """Offer the run the schedule that the user's hint describes, or else one that is found from it."""
        model, found = self._copy(), list[Ints]()
        first = {"stop_after_first_solution": True}
        fixed = Effort(until, 1, {**first, "fix_variables_to_their_hinted_value": True})
        is_settled = run_sat(run, model, fixed, found.append)
        if not found and not run.stopped_by:
            trouble = "breaks a rule" if is_settled else "could not be completed in time"
            run.warnings.append(f"the model's hint {trouble}, so it only guides CP-SAT to a first schedule")
            run_sat(run, model, Effort(until, 1, first), found.append)
        if not found:
            return
        plan = self._built.plan(found[-1])
        if outside_windows(run.problem, plan).any():
            run.warnings.append("the model's hint moves what is frozen or pinned, so it is not used")
        else:
            run.offer(plan, "hint", on_tie=True)

    def solution(self, rules: Rules | None, plan: Plan, own: Ints | None) -> Solution:
        """Each variable in a plan. `own` are the values of the rules' variables."""
        values = {self._never.index: 0} | self._built.values_of(plan)
        if rules is not None and own is not None:
            values |= dict(zip(rules.original.tolist(), rules.updated(own, plan).tolist(), strict=True))
        for index in range(len(self._base.variables), len(self.cp.proto.variables)):
            values.setdefault(index, self.cp.proto.variables[index].domain[0])  # No constraint names it.
        return Solution(id(self._proto), values)

    def cause(self, plain: Result) -> str:
        """Why the model is infeasible. `plain` is the result without its rules."""
        if plain.status == "infeasible":
            return "The instance has no schedule even without the added rules."
        cause = "It is not known whether the instance has a schedule without the added rules."
        if plain.objective is not None:
            cause = "The added rules are the cause: without them, there is a schedule."
        if self.instance.horizon is None:
            cause += (
                f" That holds for the default horizon, {self.problem.horizon:,}; they may need a longer one."
            )
        return cause

    def _named_picks(self, number: int) -> dict[tuple[str, str], IntVar]:
        """By pool and member."""
        resources, found = self.instance.resources, {}
        for (pool, member), literal in self._built.picks_of(number).items():
            key = resources[pool].name, resources[member].name
            found[key] = literal
            literal.name = literal.name or f"pick[{self.instance.tasks[number].name},{','.join(key)}]"
        return found

    def _members(self, number: int) -> dict[str, dict[str, IntVar]]:
        """With those that the task can never pick."""
        modes = self.instance.tasks[number].modes
        pools = [r for r in self.instance.resources if r.members and any(r.name in m.demands for m in modes)]
        return {
            pool.name: {
                name: self._picks[number].get((pool.name, name), self._never) for name in pool.members
            }
            for pool in pools
        }

    def _copy(self) -> CpModel:
        """With any domain of the objective as a constraint, which outlasts a change of the objective."""
        model = self.cp.clone()
        if model.proto.has_objective() and len((objective := model.proto.objective).domain):
            linear = model.proto.constraints.add().linear
            for name in ("vars", "coeffs", "domain"):
                getattr(linear, name).extend(list(getattr(objective, name)))
            objective.domain.clear()
        return model

    def _replace_objective(self, expression: LinearExpr | float, setter: Any) -> None:
        trial = CpModel()
        try:
            setter(trial, expression)
        except (TypeError, ValueError, ArithmeticError):
            remedy = "Give a sum of variables times numbers, each below 2^53"
            raise InputError(f"{quote(expression)} cannot be an objective", remedy) from None
        setter(self.cp, expression)
        self._replaced = True


def _invalid(fault: str) -> InputError:
    remedy = TOO_LARGE if "overflow" in fault else "Correct what was added"
    return InputError(f"it is invalid: {' '.join(fault.split())[:200]}", remedy, "the model")


def as_model(model: object) -> OpenModel:
    """An argument that is not an instance."""
    if not isinstance(model, OpenModel):
        as_instance(model)
    assert isinstance(model, OpenModel)
    return model
