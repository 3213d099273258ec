"""Arrays of records. A kernel takes one as a single argument, and finds an item's fields side by side."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Records = NDArray[Any]
Record = Any
"""One of them, inside a kernel. It is a view: what is assigned to a field goes to the array."""


def record_type(whole: str, real: str = "", small: str = "") -> np.dtype[Any]:
    """From the names of its integers, of its floats, and of integers that fit into 32 bits."""
    kinds = ((whole, np.int64), (real, np.float64), (small, np.int32))
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


def records(kind: np.dtype[Any], count: int, /, **fields: object) -> Records:
    """Fields that are not given are 0."""
    made = np.zeros(count, kind)
    for name, values in fields.items():
        made[name] = values
    return made


def copied(array: Records) -> Records:
    """Byte by byte. NumPy copies records field by field, which takes several times as long."""
    return array.view(np.uint8).copy().view(array.dtype) if array.dtype.names else array.copy()
