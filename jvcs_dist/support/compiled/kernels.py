"""How this package uses numba: the kernel decorators, and a few machine instructions."""

import os
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from jvcs_dist.support.errors import InputError

if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
    raise InputError(
        "NUMBA_DISABLE_JIT is set, but jvcs_dist's kernels use machine instructions and cannot "
        "run as plain Python; unset it, or set it to 0"
    )

TESTED = ("0.68.",)  # the releases of numba whose private parts `speedups.py` may use

if numba.__version__.startswith(TESTED) and os.environ.get("JVCS_NUMBA") not in ("plain", "public"):
    from jvcs_dist.support.compiled import speedups as _way
else:
    from jvcs_dist.support.compiled import plain as _way  # type: ignore[no-redef]

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile a function that works on arrays which its caller has allocated."""
    return cast(Function, _way.cached(function, **_OPTIONS))


def shared(function: Function) -> Function:
    """A small kernel that Python may call, and that other kernels compile into themselves."""
    return cast(Function, _way.cached(function, forceinline=True, **_OPTIONS))


def inlined(function: Function) -> Function:
    """A part of other kernels. Python must not call it: it has no entry, and so compiles fast."""
    return cast(Function, _way.part(function, forceinline=True, **_OPTIONS))


def subroutine(function: Function) -> Function:
    """Likewise a part, but too large to be copied to each place that calls it."""
    return cast(Function, _way.part(function, **_OPTIONS))


@cache  # which also keeps its code alive
def as_c_function(dispatcher: Any, arguments: tuple[Any, ...]) -> Any:
    """A kernel that returns nothing, compiled for these types. It has an `address`."""
    return _way.c_function(dispatcher.py_func, arguments, **_OPTIONS)


def was_compiled(dispatcher: Any) -> bool:
    """Whether an earlier run has left this kernel on disk."""
    return _way.was_compiled(dispatcher)


def intrinsic(function: Callable[..., Any]) -> Callable[..., Any]:
    """A function that emits LLVM instructions. Kernels call it without its first argument."""
    return extending.intrinsic(function)


def fields(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    """In an intrinsic, the record that describes an array: its `data`, `nitems` and so on."""
    return cgutils.create_struct_proxy(kind)(context, builder, value=array)


@intrinsic
def lowest_bit(_: Any, word: Any) -> Any:
    """The position of the lowest set bit of a 64-bit word."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.Constant(ir.IntType(1), 0))

    return types.int64(word), generate


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start loading `array.flat[index]` into the processor's cache."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        data = fields(context, builder, array, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        int32 = cgutils.int32_t
        shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, int32, int32, int32])
        function = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
        # The three numbers ask for a read, into every level of the cache, of data and not code.
        builder.call(function, [address, int32(0), int32(3), int32(1)])
        return context.get_dummy_value()

    return types.none(array, types.int64), generate


@intrinsic
def bit_count(_: Any, word: Any) -> Any:
    """The number of set bits of a 64-bit word."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(word), generate
