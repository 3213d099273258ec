"""The formulations by name, and the refusal of one that is too large to build."""

import os
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

from cpmodel.formulations.assignment import assignment_program, by_choice, by_task_mode_start, by_task_slot
from cpmodel.formulations.matrix import Program, with_constant
from cpmodel.formulations.step import step_nonzeros, step_program
from instances.arrays.columns import nonzero_count
from instances.arrays.grid import check_grid_size
from instances.arrays.problem import Problem, start_counts
from instances.errors import InputError

FORMULATIONS: dict[str, Callable[[Problem], Program]] = {
    "mpmsrp1": partial(assignment_program, indexing=by_task_mode_start),
    "mpmsrp2": partial(assignment_program, indexing=by_task_slot),
    "mpmsrp3": partial(assignment_program, indexing=by_choice),
    "step": step_program,
}

_BYTES_PER_NONZERO = 400
"""Our arrays, the solver's copy and its presolve's, at their peak."""
_MOST_NONZEROS = 100_000_000
"""The solvers are handed a model as one protocol buffer, which holds at most 2 GB."""


def build_program(name: str, problem: Problem) -> Program:
    """A formulation of the problem, unless it would not fit in memory."""
    check_size(name, problem)
    return with_constant(FORMULATIONS[name](problem), -sum(problem.objective.floors))


def check_size(name: str, problem: Problem) -> None:
    """Refuse a formulation that would not fit in memory."""
    memory = _memory()
    most = min(memory // _BYTES_PER_NONZERO, _MOST_NONZEROS)
    if (nonzeros := _nonzeros(name, problem)) > most:
        trouble = (
            f"{name} would have {int(start_counts(problem).sum()):,} variables "
            f"and about {nonzeros:,} non-zeros, and need about {nonzeros * _BYTES_PER_NONZERO / 1e9:.0f} GB; "
            f"the limit with {memory / 1e9:.0f} GB of memory is {most:,} non-zeros"
        )
        remedy = "Use the method " + ("step or hybrid" if _nonzeros("step", problem) <= most else "hybrid")
        raise InputError(trouble, remedy, "method")
    check_grid_size(problem)


def _nonzeros(name: str, problem: Problem) -> int:
    by_task = np.bincount(problem.task, start_counts(problem), problem.tasks)
    arcs = by_task[problem.predecessor].sum() + by_task[problem.later].sum()
    return (step_nonzeros(problem) if name == "step" else nonzero_count(problem)) + 2 * int(arcs)


def _memory() -> int:
    """The machine's memory, or its container's where that is less."""
    limits = [8 * 10**9]
    with suppress(AttributeError, ValueError):
        limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    with suppress(OSError, ValueError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(limits)
