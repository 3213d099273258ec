"""The LP relaxation of a 0-1 formulation."""

import math
import time
from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np

from cpmodel.checking import as_instance
from cpmodel.engine.settings import DEFAULT_TIME_LIMIT, limit
from cpmodel.engine.supervision import interruptibly
from cpmodel.formulations.backends import solve_relaxation
from cpmodel.formulations.catalogue import FORMULATIONS, build_program
from cpmodel.strategy.needs import needs_of
from cpmodel.strategy.variants import parse_variant
from instances.arrays.problem import start_counts
from instances.encoding.problems import encode
from instances.errors import InputError
from instances.formats.doubts import warn_of_doubts
from instances.model.instance import Instance

_INTEGRAL = 1e-6


@dataclass(frozen=True, slots=True)
class LpResult:
    """The value of a relaxation, in the objective's units. Both figures are None unless it is `optimal`."""

    status: Literal["optimal", "infeasible", "unknown"]
    value: float | None
    integrality_index: float | None
    """The percentage of 0-1 variables that are whole at the simplex vertex found (thesis, chapter 5)."""
    variables: int
    rows: int
    nonzeros: int
    seconds: float
    method: str = ""
    backend: str = ""
    """"scip", "highs" or "glop"."""

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def solve_lp(
    instance: Instance,
    *,
    method: str = "mpmsrp1",
    backend: str | None = None,
    time_limit: float | None = None,
) -> LpResult:
    """Solve a formulation without its integrality, by the simplex method.

    Args:
        instance: The problem.
        method: "mpmsrp1", "mpmsrp2", "mpmsrp3" or "step".
        backend: "scip" (the default), "highs", or "cp-sat", which stands for GLOP here.
        time_limit: Seconds. The default is 10.
    """
    variant = parse_variant(method, backend)
    if not variant.method.formulation:
        remedy = f"Use one of {', '.join(FORMULATIONS)}"
        raise InputError(f"the method {variant.name} has no LP relaxation", remedy, "method")
    if variant.switches:
        raise InputError("an LP relaxation takes no hint", "Leave the option out", "method")
    seconds = DEFAULT_TIME_LIMIT if time_limit is None else limit(time_limit, "time_limit")
    began = time.perf_counter()
    variant.require(needs_of(as_instance(instance)))
    warn_of_doubts(instance)
    problem = encode(instance)
    program = build_program(variant.name, problem)
    left = max(seconds - (time.perf_counter() - began), 1e-3)
    solved = interruptibly(lambda: solve_relaxation(program, variant.backend, left))
    variables, rows, nonzeros = map(int, program.size.values())
    rest = (
        variables,
        rows,
        nonzeros,
        round(time.perf_counter() - began, 4),
        variant.name,
        variant.backend.replace("cp-sat", "glop"),
    )
    if solved is None or solved[0] == -math.inf:
        return LpResult("unknown" if solved is None else "infeasible", None, None, *rest)
    values = solved[1][: start_counts(problem).sum()]
    index = 100 * float((np.abs(values - np.round(values)) < _INTEGRAL).mean()) if len(values) else 100.0
    prices = problem.objective
    value = round(prices.constant + (solved[0] if prices.maximised else -solved[0]), 9) / prices.scale
    return LpResult("optimal", float(f"{value + 0.0:.15g}"), index, *rest)
