"""Sixteen floats handled as one value inside kernels.

Numba's own vectoriser leaves loops this short scalar. These map to LLVM's portable vectors, which
become AVX-512, AVX2 or NEON instructions as the machine allows.
The public functions, at the end, can be called only from a kernel.
"""

import operator
from collections.abc import Callable
from typing import Any, Protocol

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 16


class Lanes(Protocol):
    """What a kernel may do with lanes, besides the functions here."""

    def __add__(self, other: "Lanes") -> "Lanes": ...
    def __sub__(self, other: "Lanes") -> "Lanes": ...
    def __mul__(self, other: "Lanes") -> "Lanes": ...


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_ZERO = ir.Constant(_VECTOR, [0.0] * WIDTH)
_LANES = _LanesType("Lanes")
_FLOATS = types.Array(types.float32, 1, "C")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _load(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
    return builder.load(_address(context, builder, arguments), align=4)


def _store(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
    builder.store(arguments[2], _address(context, builder, arguments), align=4)
    return context.get_dummy_value()


def _address(context: Any, builder: Any, arguments: Any) -> Any:
    array = context.make_array(_FLOATS)(context, builder, arguments[0])
    if context.enable_boundscheck:
        for offset in (0, WIDTH - 1):
            index = builder.add(arguments[1], arguments[1].type(offset))
            cgutils.do_boundscheck(context, builder, index, array.nitems)
    return builder.bitcast(builder.gep(array.data, [arguments[1]]), _VECTOR.as_pointer())


def _positive_part(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", arguments[0], _ZERO), arguments[0], _ZERO)


def _total(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
    vector, width = arguments[0], WIDTH
    while width := width // 2:
        mask = ir.VectorType(ir.IntType(32), width)
        low, high = (
            builder.shuffle_vector(vector, vector, ir.Constant(mask, list(range(first, first + width))))
            for first in (0, width)
        )
        vector = builder.fadd(low, high)
    return builder.extract_element(vector, ir.IntType(32)(0))


def _define(operation: Callable[[Any, Any], Any], instruction: str) -> None:
    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*arguments, flags=("contract",))

    type_callable(operation)(lambda _: lambda left, right: _LANES if left == right == _LANES else None)
    lower_builtin(operation, _LANES, _LANES)(emit)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")

load: Callable[[Any, int], Lanes] = intrinsic(lambda _, array, index: (_LANES(_FLOATS, types.intp), _load))
"""`array[index : index + WIDTH]` of a contiguous float32 array."""
store: Callable[[Any, int, Lanes], None] = intrinsic(
    lambda _, array, index, lanes: (types.none(_FLOATS, types.intp, _LANES), _store)
)
"""`array[index : index + WIDTH] = lanes`."""
zeros: Callable[[], Lanes] = intrinsic(lambda _: (_LANES(), lambda *_: _ZERO))
positive_part: Callable[[Lanes], Lanes] = intrinsic(lambda _, lanes: (_LANES(_LANES), _positive_part))
total: Callable[[Lanes], float] = intrinsic(lambda _, lanes: (types.float32(_LANES), _total))
