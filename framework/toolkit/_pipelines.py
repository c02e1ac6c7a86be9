"""Numba's compiler, without the work that kernels and their helpers do not need.

This overrides Numba's internals. The upper bound on its version in pyproject.toml exists for them.
"""

import gc
from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _LinkedOnly(JITCodeLibrary):  # type: ignore[misc]
    """Numba would optimise and assemble a helper by itself, and then again inside each caller."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True
        code = self._get_module_for_linking()
        # All that must exist at run time is the variable in which Numba keeps the environment.
        variables = (str(v) for v in code.global_variables if "NumbaEnv" in v.name)
        self._final_module = llvm.parse_assembly("\n".join(variables))
        super()._finalize_final_module()


class KernelCompiler(Compiler):  # type: ignore[misc]
    """For functions that Python calls."""

    def compile_extra(self, function: Any) -> Any:
        was_on = gc.isenabled()
        gc.disable()  # it would scan the compiler's many objects again and again
        try:
            return super().compile_extra(function)
        finally:
            if was_on:
                gc.enable()


class HelperCompiler(KernelCompiler):
    """For functions that only kernels call, each of which gets its own copy."""

    def compile_extra(self, function: Any) -> Any:
        if not self.state.flags.nrt:
            self.state.library = _LinkedOnly(self.state.targetctx.codegen(), function.__name__)
        return super().compile_extra(function)
