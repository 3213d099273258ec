"""Stretches of a uint8 array, compared and lowered in one step. They serve only in a kernel."""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from heuristics.runtime.vectors import address_of

LINE = 32
"""A load waits long for a store that it overlaps only in part, so stretches should begin at multiples."""

_BYTE, _BYTES = ir.IntType(8), types.Array(types.uint8, 1, "C")
_ONE_LINE, _TWO_LINES = ir.VectorType(_BYTE, LINE), ir.VectorType(_BYTE, 2 * LINE)


def _repeated(builder: Any, byte: Any, kind: Any) -> Any:
    first = builder.insert_element(ir.Constant(kind, None), byte, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), kind.count), None))


def _at_least(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    have = builder.load(address_of(context, builder, signature, arguments, _TWO_LINES), align=1)
    suffices = builder.icmp_unsigned(">=", have, _repeated(builder, arguments[2], _TWO_LINES))
    return builder.bitcast(suffices, ir.IntType(2 * LINE))


def _deduct(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    address = address_of(context, builder, signature, arguments, _ONE_LINE)
    amount, low, high = (_repeated(builder, byte, _ONE_LINE) for byte in arguments[2:])
    place = ir.Constant(_ONE_LINE, list(range(LINE)))
    inside = builder.and_(builder.icmp_signed(">=", place, low), builder.icmp_signed("<", place, high))
    taken = builder.select(inside, amount, ir.Constant(_ONE_LINE, None))
    builder.store(builder.sub(builder.load(address, align=1), taken), address, align=1)
    return context.get_dummy_value()


at_least: Callable[[Any, int, int], np.uint64] = intrinsic(
    lambda _, array, index, amount: (types.uint64(_BYTES, types.intp, types.uint8), _at_least)
)
"""Bit n says whether `array[index + n] >= amount`, for two lines."""
deduct: Callable[[Any, int, int, int, int], None] = intrinsic(
    lambda _, array, index, amount, low, high: (
        types.none(_BYTES, types.intp, types.uint8, types.int8, types.int8),
        _deduct,
    )
)
"""`array[index + low : index + high] -= amount`, within one line."""
lowest_bit: Callable[[np.uint64], int] = intrinsic(
    lambda _, bits: (
        types.int64(types.uint64),
        lambda _, builder, __, arguments: builder.cttz(arguments[0], ir.IntType(1)(0)),
    )
)
"""The place of the lowest bit that is set."""
