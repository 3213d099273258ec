"""A linear integer program as sparse arrays, and the blocks of rows that it is built from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, hstack, vstack

from instances.arrays.problem import Plan
from instances.arrays.ragged import Floats, Ints

Names = Callable[[], list[str]]
"""Names are made only when they are asked for: they cost more than the matrix."""


class Block(NamedTuple):
    """One family of constraints: `lower <= coefficients @ x <= upper`."""

    coefficients: csr_array
    lower: Floats
    upper: Floats
    names: Names


def block(
    entries: tuple[Ints, Ints, Ints],
    shape: tuple[int, int],
    names: Names,
    lower: Floats | Ints | float = -np.inf,
    upper: Floats | Ints | float = np.inf,
) -> Block:
    """A block from the row, column and coefficient of its entries. Entries in one place add up."""
    row, column, coefficient = entries
    coefficients = csr_array(
        (coefficient.astype(np.float64), (row.astype(np.int32), column.astype(np.int32))), shape
    )
    coefficients.eliminate_zeros()
    return Block(
        coefficients, np.full(shape[0], lower, np.float64), np.full(shape[0], upper, np.float64), names
    )


@dataclass(frozen=True)
class Program:
    """Maximise `gain @ x` over whole `least <= x <= most`. The objective is the score of the schedule."""

    gain: Floats
    least: Floats
    most: Floats
    rows: Block
    names: Names
    plan_of: Callable[[Floats], Plan]
    values_of: Callable[[Plan], Floats]

    @property
    def size(self) -> dict[str, float]:
        matrix = self.rows.coefficients
        return {"variables": matrix.shape[1], "rows": matrix.shape[0], "nonzeros": matrix.nnz}


def stack(blocks: Sequence[Block]) -> Block:
    """The blocks, one under the other."""
    return Block(
        csr_array(vstack([part.coefficients for part in blocks], format="csr")),
        np.concatenate([part.lower for part in blocks]),
        np.concatenate([part.upper for part in blocks]),
        lambda: [name for part in blocks for name in part.names()],
    )


def with_constant(program: Program, gain: int) -> Program:
    """With a last variable that is always 1. Solvers do not agree on how a file states a constant."""
    if not gain:
        return program
    matrix = program.rows.coefficients
    return replace(
        program,
        gain=np.append(program.gain, gain),
        least=np.append(program.least, 1),
        most=np.append(program.most, 1),
        rows=program.rows._replace(coefficients=csr_array(hstack((matrix, csr_array((matrix.shape[0], 1)))))),
        names=lambda: [*program.names(), "constant"],
        plan_of=lambda values: program.plan_of(values[:-1]),
        values_of=lambda plan: np.append(program.values_of(plan), 1),
    )
