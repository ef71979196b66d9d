"""Rows of an array as vectors that kernels keep in registers.

LLVM does not vectorise a short loop by itself when its rows might overlap. `row(array, i)` is
one vector: it takes `+`, `-` and `*`, with another vector or with a number on the right.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, overload, register_model

from jvcs_dist.support.compiled.kernels import fields, inlined, intrinsic
from jvcs_dist.support.compiled.sources import CHECKS_INDICES

DOUBLES = 8  # in a row of a float64 array
SINGLES = 32  # in a row of a float32 array


def aligned_zeros(rows: int, dtype: type) -> np.ndarray:
    """Rows of one vector each, which begin where cache lines do."""
    width = DOUBLES if dtype is np.float64 else SINGLES
    memory: np.ndarray = np.zeros((rows + 1) * width, dtype)
    skip = -memory.ctypes.data % 64 // memory.itemsize
    return memory[skip : skip + rows * width].reshape(rows, width)


class _Vector(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Vector({dtype})")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        width = DOUBLES if vector.dtype == types.float64 else SINGLES
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, width))


def _address(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    vector = context.get_value_type(_Vector(array_type.dtype))
    record = fields(context, builder, array_type, array)
    if CHECKS_INDICES:
        rows = builder.sdiv(record.nitems, record.nitems.type(vector.count))
        cgutils.do_boundscheck(context, builder, index, rows)
    return builder.gep(builder.bitcast(record.data, vector.as_pointer()), [index])


@intrinsic
def row(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, *arguments), align=4)

    return _Vector(array.dtype)(array, types.int64), generate


@intrinsic
def set_row(_: Any, array: Any, index: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, array, *arguments[:2]), align=4)
        return context.get_dummy_value()

    return types.none(array, types.int64, _Vector(array.dtype)), generate


@inlined
def add_to_row(array: Any, index: int, vector: Any) -> None:
    set_row(array, index, row(array, index) + vector)


@intrinsic
def where_positive(_: Any, test: Any, vector: Any) -> Any:
    """`vector` where `test` is positive, and zero elsewhere."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        zero = arguments[0].type(None)
        return builder.select(builder.fcmp_ordered(">", arguments[0], zero), arguments[1], zero)

    return vector(test, vector), generate


@intrinsic
def total(_: Any, vector: Any) -> Any:
    """The sum of a vector's lanes."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        kind, element = arguments[0].type, arguments[0].type.element
        name = f"llvm.vector.reduce.fadd.v{kind.count}f{vector.dtype.bitwidth}"
        shape = ir.FunctionType(element, [element, kind])
        function = cgutils.get_or_insert_function(builder.module, shape, name)
        # Leave to reorder the sum lets it be done in halves, and not one lane at a time.
        return builder.call(function, [element(-0.0), arguments[0]], fastmath=("reassoc",))

    return vector.dtype(vector), generate


def _define(symbol: Any, instruction: str) -> None:
    """Teach numba an operator on vectors."""

    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            first, second = arguments
            if not isinstance(right, _Vector):  # copy the number into every lane
                one = builder.insert_element(first.type(None), second, cgutils.int32_t(0))
                everywhere = ir.VectorType(cgutils.int32_t, first.type.count)(None)
                second = builder.shuffle_vector(one, one, everywhere)
            return getattr(builder, instruction)(first, second)

        return left(left, right if isinstance(right, _Vector) else left.dtype), generate

    @overload(symbol, strict=False, jit_options={"forceinline": True})
    def choose(left: Any, right: Any) -> Any:
        return (lambda left, right: apply(left, right)) if isinstance(left, _Vector) else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
