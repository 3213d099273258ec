"""Calling SCIP, HiGHS or GLOP through MathOpt, which alone takes a hint for HiGHS and keeps its schedule."""

import ctypes
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import ortools
from ortools.math_opt import callback_pb2, model_parameters_pb2, parameters_pb2
from ortools.math_opt.core.python import solver

from instances.errors import SolverError

_SOLVERS = {
    "scip": parameters_pb2.SOLVER_TYPE_GSCIP,
    "highs": parameters_pb2.SOLVER_TYPE_HIGHS,
    "cp-sat": parameters_pb2.SOLVER_TYPE_GLOP,  # For LPs only: CP-SAT's own simplex code.
}


def call_solver(
    model: Any,
    backend: str,
    parameters: Any,
    extras: Any = None,
    listen: Callable[[Any], Any] | None = None,
    interrupter: Any = None,
) -> Any:
    """Solve a model's protocol buffer. Only SCIP tells `listen` its solutions, or heeds an interrupter."""
    events = callback_pb2.CallbackRegistrationProto()
    if listen is not None:
        events.request_registration.append(callback_pb2.CALLBACK_EVENT_MIP_SOLUTION)
        events.mip_solution_filter.skip_zero_values = True
    if backend == "scip":
        parameters.gscip.bool_params["misc/catchctrlc"] = False
        _silence_scip_errors()
    try:
        return solver.solve(
            model,
            _SOLVERS[backend],
            parameters_pb2.SolverInitializerProto(),
            parameters,
            extras or model_parameters_pb2.ModelSolveParametersProto(),
            None,
            events,
            listen,
            interrupter.pybind_interrupter if interrupter is not None else None,
        )
    except Exception as error:
        raise SolverError(f"{backend} failed: {str(error)[:200]}") from error


@cache
def _silence_scip_errors() -> None:
    """OR-Tools 9.15 makes SCIP print two harmless errors whenever it can be interrupted.

    Real failures still come back as a status.
    """
    for library in Path(ortools.__file__).parent.glob(".libs/libscip*"):
        with suppress(OSError, AttributeError):
            ctypes.CDLL(str(library)).SCIPmessageSetErrorPrinting(None, None)
