"""Spares numba work that would make up most of a first run, and speed up no kernel.

It would optimise each part of a kernel three times and turn it into machine code, although that
code never runs. And at every call it would spell out the hundreds of fields of a named tuple.
"""

from typing import Any

import llvmlite.binding as llvm
from numba.core import codegen, compiler, types
from numba.core.datamodel.models import TupleModel
from numba.extending import register_model


class _NoEngine:
    def set_env(self, _name: str, _environment: Any) -> None:
        """There is no machine code that could ask for its Python objects."""


class _KernelLibrary(codegen.JITCodeLibrary):
    """It is optimised once, as a whole.

    Its loops stay as they are written. Most run over one or two words of a state, where unrolling
    only costs time, and those that gain from vectors use `simd`.
    """

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        options = llvm.create_pipeline_tuning_options(speed_level=3)
        options.loop_unrolling = options.loop_interleaving = options.loop_vectorization = False
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


class _PartLibrary(_KernelLibrary):
    """It stays in LLVM's language, until a kernel takes it in and optimises the whole."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, _name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        return _NoEngine() if self._finalized else self._codegen


class KernelCompiler(compiler.Compiler):
    _library = _KernelLibrary

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self._library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class PartCompiler(KernelCompiler):
    _library = _PartLibrary


class _WholeTuple(TupleModel):
    """It is passed as one argument."""

    def get_argument_type(self) -> Any:
        return self.get_value_type()

    def as_argument(self, _builder: Any, value: Any) -> Any:
        return value

    def from_argument(self, _builder: Any, value: Any) -> Any:
        return value


@register_model(types.NamedTuple)
def _model_of(manager: Any, kind: Any) -> TupleModel:
    """The named tuples of other programs in this process keep numba's own model."""
    is_ours = kind.instance_class.__module__.startswith("jvcs_dist.")
    return _WholeTuple(manager, kind) if is_ours else TupleModel(manager, kind)
