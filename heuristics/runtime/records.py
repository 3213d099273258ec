"""Arrays of records. A kernel takes one as a single argument, and finds an item's fields side by side."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Records = NDArray[Any]
Record = Any
"""One of them, inside a kernel. It is a view: what is assigned to a field goes to the array."""


def record_type(whole: str, real: str = "") -> np.dtype[Any]:
    """From the names of its integers, and of its floats."""
    return np.dtype(
        [(n, np.int64) for n in whole.split()] + [(n, np.float64) for n in real.split()], align=True
    )


def records(kind: np.dtype[Any], count: int, /, **fields: object) -> Records:
    """Fields that are not given are 0."""
    made = np.zeros(count, kind)
    for name, values in fields.items():
        made[name] = values
    return made
