"""How this package uses numba: the kernel decorators, and a few machine instructions."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba import extending
from numba.core import cgutils, types

from jvcs_dist.compiled.cache import KernelFiles
from jvcs_dist.compiled.parts import KernelCompiler, PartCompiler
from jvcs_dist.support.errors import InputError

if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
    raise InputError(
        "NUMBA_DISABLE_JIT is set, but jvcs_dist's kernels use machine instructions and cannot "
        "run as plain Python; unset it, or set it to 0"
    )

Function = TypeVar("Function", bound=Callable[..., Any])

# Without the runtime (_nrt) a kernel cannot allocate, and in return does not count references
# to each array of a named tuple at every call, which would dwarf its work.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "_nrt": False,
    "no_cfunc_wrapper": True,
}
_PART_OPTIONS: dict[str, Any] = _OPTIONS | {
    "no_cpython_wrapper": True,
    "pipeline_class": PartCompiler,
}


def _cached(function: Function, **options: Any) -> Function:
    dispatcher = numba.njit(cache=True, pipeline_class=KernelCompiler, **_OPTIONS, **options)(
        function
    )
    cache = dispatcher._cache  # numba has no public way to choose where kernels are kept
    cache._cache_file = KernelFiles(cache.cache_path, function.__module__, function.__name__)
    # Before it loads a kernel, numba would import all that it needs to compile one: half a second.
    cache.load_overload = cache._load_overload
    return cast(Function, dispatcher)


def was_compiled(dispatcher: Any) -> bool:
    """Whether an earlier run has left this kernel on disk."""
    return bool(dispatcher._cache._cache_file.exist())


def kernel(function: Function) -> Function:
    """Compile a function that works on arrays which its caller has allocated."""
    return _cached(function)


def shared(function: Function) -> Function:
    """A small kernel that Python may call, and that other kernels compile into themselves."""
    return _cached(function, forceinline=True)


def inlined(function: Function) -> Function:
    """A part of other kernels. Python must not call it: it has no entry, and so compiles fast."""
    return cast(Function, numba.njit(forceinline=True, **_PART_OPTIONS)(function))


def subroutine(function: Function) -> Function:
    """Likewise a part, but too large to be copied to each place that calls it."""
    return cast(Function, numba.njit(**_PART_OPTIONS)(function))


def intrinsic(function: Callable[..., Any]) -> Callable[..., Any]:
    """A function that emits LLVM instructions. Kernels call it without its first argument."""
    return extending.intrinsic(function)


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
        data = context.make_array(array)(context, builder, arguments[0]).data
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
