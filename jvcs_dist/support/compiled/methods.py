"""Bound methods for kernels: a kernel and its first argument, called through two addresses.

The caller is compiled once, knowing neither. So one search loop serves each model of faults, and
a model's kernels are compiled only when a problem uses it.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, register_model

from jvcs_dist.support.compiled.kernels import as_c_function, fields, intrinsic, kernel

_ROOM = 8192  # bytes, for the record that describes an argument's arrays
_HEAD = 2  # words: the addresses of the kernel and of that record


class _Stowed(types.Type):
    """The address of a value."""

    def __init__(self, inner: Any) -> None:
        self.inner = inner
        super().__init__(f"Stowed({inner})")


register_model(_Stowed)(models.OpaqueModel)


@intrinsic
def opened(_: Any, stowed: Any) -> Any:
    """In a bound kernel, the value that its first argument stands for."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        pointer = context.get_value_type(stowed.inner).as_pointer()
        return builder.load(builder.bitcast(arguments[0], pointer), align=8)

    return stowed.inner(stowed), generate


def _borrowed(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """The value with arrays that own no memory, so that numba never tries to free it."""
    if isinstance(kind, types.Array):
        array = fields(context, builder, kind, value)
        array.meminfo = array.meminfo.type(None)
        return array._getvalue()
    if hasattr(kind, "types"):  # a tuple
        for place, member in enumerate(kind.types):
            inner = _borrowed(context, builder, member, builder.extract_value(value, place))
            value = builder.insert_value(value, inner, place)
    return value


@intrinsic
def _write(_: Any, memory: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        record = _borrowed(context, builder, value, arguments[1])
        assert context.get_abi_sizeof(record.type) <= _ROOM
        data = fields(context, builder, memory, arguments[0]).data
        builder.store(record, builder.bitcast(data, record.type.as_pointer()), align=8)
        return context.get_dummy_value()

    return types.none(memory, value), generate


@kernel
def _stow(memory: np.ndarray, value: Any) -> None:
    """Only a kernel can call an intrinsic, so Python calls `_write` through this one."""
    _write(memory, value)


class _Anchor(bytearray):
    """Memory that keeps alive the arrays which it points to."""

    value: Any


class Method:
    """A signature that several kernels implement, after a first argument of their own."""

    def __init__(self, *arguments: Any) -> None:
        self._arguments = arguments

    def bind(self, implementation: Any, value: Any) -> np.ndarray:
        """A handle for `caller`, valid in this process."""
        anchor = _Anchor(8 * _HEAD + _ROOM)
        anchor.value, memory = value, np.frombuffer(anchor, np.int64)
        _stow(memory[_HEAD:], value)
        signature = (_Stowed(numba.typeof(value)), *self._arguments)
        memory[0] = as_c_function(implementation, signature).address
        memory[1] = memory[_HEAD:].ctypes.data
        return memory

    def caller(self) -> Callable[..., None]:
        """What kernels call, with a handle and a tuple of the arguments."""
        wanted = self._arguments

        @intrinsic
        def call(_: Any, handle: Any, _given: Any) -> Any:
            def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
                data = fields(context, builder, handle, arguments[0]).data
                code, value = (builder.load(builder.gep(data, [cgutils.intp_t(i)])) for i in (0, 1))
                values = [builder.inttoptr(value, cgutils.voidptr_t)]
                values += cgutils.unpack_tuple(builder, arguments[1])
                shape = ir.FunctionType(cgutils.voidptr_t, [v.type for v in values])
                return builder.call(builder.inttoptr(code, shape.as_pointer()), values)

            return types.none(handle, types.Tuple(wanted)), generate

        return call


@intrinsic
def call_address(_: Any, address: Any, numbers: Any) -> Any:
    """Call a C function that takes and gives float64, with a tuple of its arguments."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        double = context.get_value_type(types.float64)
        shape = ir.FunctionType(double, [double] * len(numbers)).as_pointer()
        function = builder.inttoptr(arguments[0], shape)
        return builder.call(function, cgutils.unpack_tuple(builder, arguments[1]))

    return types.float64(types.int64, types.UniTuple(types.float64, len(numbers))), generate
