"""Spares helper functions a compilation of their own.

Numba optimises and assembles every function together with all that it calls, so a helper five calls deep
is compiled five times. A helper that only kernels call needs nothing but its intermediate code.
"""

from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core import codegen, compiler

_TRIED_UP_TO = (0, 68)  # this leans on Numba's internals; later versions compile the slow way until tried


class _Library(codegen.JITCodeLibrary):  # type: ignore[misc]
    _final_module: Any

    def _optimize_final_module(self) -> None:
        """Left to the kernel that links this in."""

    def _finalize_final_module(self) -> None:
        """Keep the code for linking, and load only the variables that Numba sets afterwards."""
        self._finalized = True
        variables = self._get_module_for_linking().global_variables
        self._final_module = llvm.parse_assembly("\n".join(str(v) for v in variables if "NumbaEnv" in v.name))
        self._final_module.name = self.name
        super()._finalize_final_module()


class _Compiler(compiler.Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Library(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


HELPER_COMPILER = _Compiler if numba.version_info.short <= _TRIED_UP_TO else compiler.Compiler
