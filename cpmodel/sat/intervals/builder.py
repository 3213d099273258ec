"""Variables that know their value in a plan, so that a hint is complete whatever the model holds."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any, cast

from ortools.sat.python.cp_model import CpModel, Domain, IntervalVar, IntVar, LinearExpr
from ortools.sat.python.cp_model_helper import FlatIntExpr, NotBooleanVariable

from instances.arrays.plans import ends_of
from instances.arrays.problem import Plan, Problem

Literal = IntVar | NotBooleanVariable | bool
Term = LinearExpr | int
Range = tuple[int, int]
"""The least and the most."""


class Abandoned(Exception):
    """The model was not finished, because its caller no longer wants it."""


class Values:
    """A plan, and the values in it of the variables that have been worked out so far."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.mode: list[int] = plan.mode.tolist()
        self.start: list[int] = plan.start.tolist()
        self.end: list[int] = ends_of(problem, plan).tolist()
        self.picks = plan.picks
        self.by_index: dict[int, int] = {}

    def __getitem__(self, term: Term | Literal) -> int:
        if isinstance(term, IntVar):
            return self.by_index[term.index]
        if isinstance(term, int):
            return int(term)
        flat = FlatIntExpr(term)
        terms = zip(flat.vars, flat.coeffs, strict=True)
        return int(flat.offset + sum(weight * self.by_index[variable.index] for variable, weight in terms))


Value = Callable[[Values], int]
"""It may read only the variables that were made before its own."""


class Builder:
    """Every variable of the interval model is made here."""

    def __init__(
        self, problem: Problem, model: CpModel, wanted: Callable[[], bool], lists_definitions: bool
    ) -> None:
        self.problem, self.model, self._wanted = problem, model, wanted
        self.exact = True
        """Otherwise some amounts were rounded. Bounds still hold, but a solution may overload."""
        self.definitions: list[tuple[range, range]] = []
        """Some variables, and the constraints that give them their meaning, each after those that it uses."""
        self._lists_definitions = lists_definitions
        self._values: list[tuple[int, Callable[[Values], int | list[int]]]] = []
        self._conjunctions: dict[frozenset[int], Literal] = {}
        # The library turns True and False into these, which a complete hint must have too.
        self._noted(model.new_constant(0), lambda _: 0)
        self._noted(model.new_constant(1), lambda _: 1)

    def values_of(self, plan: Plan) -> dict[int, int]:
        """By the number of the variable."""
        values = Values(self.problem, plan)
        for index, value in self._values:
            if isinstance(found := value(values), list):
                values.by_index.update(enumerate(found, index))
            else:
                values.by_index[index] = int(found)
        return values.by_index

    def check_wanted(self) -> None:
        if not self._wanted():
            raise Abandoned

    def defining(self) -> AbstractContextManager[None]:
        """What is made meanwhile is one entry of `definitions`, or part of the one that is being made."""
        return self._definition() if self._lists_definitions else nullcontext()

    def boolean(self, value: Value, name: str = "") -> IntVar:
        return self._noted(self.model.new_bool_var(name), value)

    def booleans(self, count: int, values: Callable[[Values], list[int]]) -> list[IntVar]:
        """Many whose values are worked out together."""
        self._values.append((len(self.model.proto.variables), values))
        return [self.model.new_bool_var("") for _ in range(count)]

    def integer(self, within: Range, value: Value, name: str = "") -> IntVar:
        return self._noted(self.model.new_int_var(*within, name), value)

    def among(self, numbers: Sequence[int], value: Value) -> IntVar:
        return self._noted(self.model.new_int_var_from_domain(Domain.from_values(numbers), ""), value)

    def equal_to(self, term: Term, within: Range) -> IntVar:
        with self.defining():
            variable = self.integer(within, lambda values: values[term])
            self.model.add(variable == term)
        return variable

    def either(
        self, condition: Literal, then: Term, otherwise: Term, within: Range, name: str = ""
    ) -> IntVar:
        """`then` if the condition holds."""
        with self.defining():
            variable = self.integer(
                within, lambda values: values[then if values[condition] else otherwise], name
            )
            self.require(variable == then, condition)
            self.require(variable == otherwise, negated(condition))
        return variable

    def maximum(self, terms: Sequence[Term], within: Range, name: str = "") -> IntVar:
        with self.defining():
            variable = self.integer(within, lambda values: max(values[term] for term in terms), name)
            self.model.add_max_equality(variable, terms)
        return variable

    def minimum(self, terms: Sequence[Term], within: Range) -> IntVar:
        with self.defining():
            variable = self.integer(within, lambda values: min(values[term] for term in terms))
            self.model.add_min_equality(variable, terms)
        return variable

    def at_least(self, term: Term, least: int) -> Literal:
        """True exactly if the term is."""
        if isinstance(term, int):
            return term >= least
        with self.defining():
            holds = self.boolean(lambda values: values[term] >= least)
            self.require(term >= least, holds)
            self.require(term < least, negated(holds))
        return holds

    def all_of(self, *literals: Literal) -> Literal:
        if any(literal is False for literal in literals):
            return False
        unknown = {literal.index: literal for literal in literals if not isinstance(literal, bool)}
        if len(unknown) <= 1:
            return next(iter(unknown.values()), True)
        if (key := frozenset(unknown)) not in self._conjunctions:
            parts = list(unknown.values())
            with self.defining():
                holds = self.boolean(lambda values: all(values[part] for part in parts))
                self.model.add_bool_and(parts).only_enforce_if(holds)
                self.model.add_bool_or([holds, *(~part for part in parts)])
            self._conjunctions[key] = holds
        return self._conjunctions[key]

    def any_of(self, literals: Iterable[Literal]) -> Literal:
        return negated(self.all_of(*map(negated, literals)))

    def one_of(self, literals: Sequence[IntVar]) -> Literal:
        """As `any_of`, for literals that exclude each other."""
        if len(literals) <= 1:
            return literals[0] if literals else False
        with self.defining():
            holds = self.boolean(lambda values: any(values[literal] for literal in literals))
            self.model.add_exactly_one([~holds, *literals])
        return holds

    def require(self, constraint: Any, *conditions: Literal) -> None:
        """A linear constraint that binds where all the conditions hold."""
        if constraint is not True and not any(condition is False for condition in conditions):
            added = self.model.add(constraint)
            if unknown := [condition for condition in conditions if condition is not True]:
                added.only_enforce_if(unknown)

    def interval(self, begin: Term, end: Term, present: Literal, sizes: Range) -> IntervalVar:
        """From one variable or number to another."""
        size = self.integer(
            sizes, lambda values: values[end] - values[begin] if values[present] else sizes[0]
        )
        return self.model.new_optional_interval_var(begin, size, end, present, "")

    def clipped(self, begin: Term, end: Term, present: Literal, low: int, high: int) -> "Clipped":
        """The part of a stretch that lies from `low` until before `high`."""
        first = self.maximum([begin, low], (low, max(self._most(begin), low)))
        last = self.minimum([end, high], (0, high))
        return Clipped(self, first, last, self.all_of(present, self.at_least(last - first, 1)), high - low)

    def _most(self, term: Term) -> int:
        if isinstance(term, int):
            return term
        assert isinstance(term, IntVar)
        return int(max(term.proto.domain))

    def _noted(self, variable: IntVar, value: Value) -> IntVar:
        self._values.append((variable.index, value))
        return variable

    @contextmanager
    def _definition(self) -> Iterator[None]:
        proto = self.model.proto
        variables, constraints = len(proto.variables), len(proto.constraints)
        self._lists_definitions = False
        yield
        self._lists_definitions = True
        self.definitions.append(
            (range(variables, len(proto.variables)), range(constraints, len(proto.constraints)))
        )


class Clipped:
    """A part of a stretch, which may be empty."""

    def __init__(self, builder: Builder, begin: Term, end: Term, exists: Literal, longest: int) -> None:
        self._builder, self._begin, self._end = builder, begin, end
        self._exists, self._longest = exists, longest

    def interval(self, *conditions: Literal) -> IntervalVar:
        """Present where the part is not empty, and the conditions hold."""
        present = self._builder.all_of(self._exists, *conditions)
        return self._builder.interval(self._begin, self._end, present, (1, self._longest))


def negated(literal: Literal) -> Literal:
    return not literal if isinstance(literal, bool) else cast(Literal, ~literal)


def total(variables: Sequence[Any], weights: Sequence[int]) -> LinearExpr:
    """Σ weight × variable."""
    return LinearExpr.weighted_sum(variables, weights)
