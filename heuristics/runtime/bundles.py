"""Many arrays that kernels pass to each other as one pointer.

Numba passes a tuple of arrays as seven numbers for each. With twenty arrays, that takes longer than a small
function does, and makes it several times as slow to compile.
"""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from llvmlite import ir
from numba import typeof, types
from numba.core.imputils import lower_getattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, models, register_model, unbox

_WORD = ir.IntType(64)
_types: dict[type, "_BundleType"] = {}


@dataclass(frozen=True, eq=False)
class Bundle:
    """Subclass it as a frozen dataclass of contiguous arrays, whose types are the same in every instance."""

    def __post_init__(self) -> None:
        arrays = {field.name: getattr(self, field.name) for field in fields(self)}
        if type(self) not in _types:
            _types[type(self)] = _BundleType(
                type(self).__name__, {name: typeof(a) for name, a in arrays.items()}
            )
        kind, words = _types[type(self)], []
        for name, array in arrays.items():
            if not array.flags.c_contiguous or (array.dtype, array.ndim) != kind.shapes.setdefault(
                name, (array.dtype, array.ndim)
            ):
                raise TypeError(f"{name} is not the kind of array that the kernels were compiled for")
            words += [0, 0, array.size, array.itemsize, array.ctypes.data, *array.shape, *array.strides]
        table = np.array(words, np.int64)  # As Numba lays out an array, without an owner.
        vars(self).update(_table=table, _address=table.ctypes.data, _numba_type_=kind)


class _BundleType(types.Type):  # type: ignore[misc]
    def __init__(self, name: str, members: dict[str, Any]) -> None:
        self.members, self.shapes = members, dict[str, Any]()
        super().__init__(f"Bundle.{name}")

    def offset(self, member: str) -> int:
        before = list(self.members)[: list(self.members).index(member)]
        return sum(5 + 2 * self.members[name].ndim for name in before)


@register_model(_BundleType)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _BundleType) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@infer_getattr
class _Members(AttributeTemplate):  # type: ignore[misc]
    key = _BundleType

    def generic_resolve(self, kind: _BundleType, member: str) -> Any:
        return kind.members.get(member)


def _unbox(kind: _BundleType, bundle: Any, context: Any) -> Any:
    number = context.pyapi.object_getattr_string(bundle, "_address")
    address = context.pyapi.long_as_longlong(number)
    context.pyapi.decref(number)
    return NativeValue(context.builder.inttoptr(address, _WORD.as_pointer()))


def _member(context: Any, builder: Any, kind: _BundleType, table: Any, member: str) -> Any:
    """Each word is marked as unchanging, so that LLVM need not load it again after every store."""
    layout = context.get_value_type(kind.members[member])
    place = builder.bitcast(builder.gep(table, [_WORD(kind.offset(member))]), layout.as_pointer())
    array = ir.Constant(layout, None)
    for field in range(2, len(layout.elements)):
        value = builder.load(builder.gep(place, [ir.IntType(32)(0), ir.IntType(32)(field)]))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        array = builder.insert_value(array, value, field)
    return array


unbox(_BundleType)(_unbox)
lower_getattr_generic(_BundleType)(_member)
