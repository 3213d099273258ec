"""Sixteen floats handled as one value inside kernels.

Numba's own vectoriser leaves loops this short scalar. These map to LLVM's portable vectors, which
become AVX-512, AVX2 or NEON instructions as the machine allows.
The functions at the end can be called only from a kernel.
"""

import operator
from collections.abc import Callable
from typing import Any, Protocol

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 16


class Vector(Protocol):
    """What a kernel may do with a vector, besides the functions here."""

    def __add__(self, other: "Vector") -> "Vector": ...
    def __sub__(self, other: "Vector") -> "Vector": ...
    def __mul__(self, other: "Vector") -> "Vector": ...


class _VectorType(types.Type):  # type: ignore[misc]
    pass


_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_ZERO = ir.Constant(_VECTOR, [0.0] * WIDTH)
_NUMBA_VECTOR = _VectorType("Vector")
_FLOATS = types.Array(types.float32, 1, "C")
register_model(_VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.load(address_of(context, builder, signature, arguments, _VECTOR), align=4)


def _store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    builder.store(arguments[2], address_of(context, builder, signature, arguments, _VECTOR), align=4)
    return context.get_dummy_value()


def address_of(context: Any, builder: Any, signature: Any, arguments: Any, kind: Any) -> Any:
    """Of a vector of this kind, where the first two arguments are an array and an index."""
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    if context.enable_boundscheck:
        for offset in (0, kind.count - 1):
            index = builder.add(arguments[1], arguments[1].type(offset))
            cgutils.do_boundscheck(context, builder, index, array.nitems)
    return builder.bitcast(builder.gep(array.data, [arguments[1]]), kind.as_pointer())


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

    type_callable(operation)(
        lambda _: lambda left, right: _NUMBA_VECTOR if left == right == _NUMBA_VECTOR else None
    )
    lower_builtin(operation, _NUMBA_VECTOR, _NUMBA_VECTOR)(emit)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")

load: Callable[[Any, int], Vector] = intrinsic(
    lambda _, array, index: (_NUMBA_VECTOR(_FLOATS, types.intp), _load)
)
"""`array[index : index + WIDTH]` of a contiguous float32 array."""
store: Callable[[Any, int, Vector], None] = intrinsic(
    lambda _, array, index, vector: (types.none(_FLOATS, types.intp, _NUMBA_VECTOR), _store)
)
"""`array[index : index + WIDTH] = vector`."""
zeros: Callable[[], Vector] = intrinsic(lambda _: (_NUMBA_VECTOR(), lambda *_: _ZERO))
positive_part: Callable[[Vector], Vector] = intrinsic(
    lambda _, vector: (_NUMBA_VECTOR(_NUMBA_VECTOR), _positive_part)
)
total: Callable[[Vector], float] = intrinsic(lambda _, vector: (types.float32(_NUMBA_VECTOR), _total))
