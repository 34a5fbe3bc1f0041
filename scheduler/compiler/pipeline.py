"""One function through numba, as far as LLVM's text.

Left to itself, numba optimises each function together with all that it calls, and emits machine
code for it. A step needs that only once, as a whole.
"""

from types import FunctionType
from typing import Any

import llvmlite.binding as llvm
from numba.core import compiler, typed_passes, untyped_passes
from numba.core.codegen import CPUCodeLibrary
from numba.core.registry import cpu_target

from scheduler.compiler.advice import finding_of
from scheduler.compiler.bytecode import positional
from scheduler.compiler.semantics import AsInPython, CheckedLowering

OPTIONS = {
    "nopython": True,
    "error_model": "numpy",
    "boundscheck": True,
    "fastmath": False,
    "no_cpython_wrapper": True,
}


class Library(CPUCodeLibrary):
    """A function's code as numba wrote it, and the libraries that it calls."""

    def add_llvm_module(self, module: Any) -> None:
        self._final_module.link_in(module)

    def finalize(self) -> None:
        for function in self._final_module.functions:
            if not function.is_declaration and function.linkage == llvm.Linkage.external:
                function.linkage = "weak_odr"  # two libraries may hold the same helper
        self._finalized = True

    def linked(self) -> Any:
        """One module with all that it calls."""
        libraries, seen = [self], {self}
        for library in libraries:  # it grows meanwhile
            if isinstance(library, Library):
                new = [one for one in dict.fromkeys(library._linking_libraries) if one not in seen]
                libraries += new
                seen.update(new)
        module = self._final_module.clone()
        for library in libraries[1:]:
            if isinstance(library, Library):
                module.link_in(library._final_module, preserve=True)
        for library in libraries:  # numba's own come last, as they give only what is asked for
            if not isinstance(library, Library):
                module.link_in(library._get_module_for_linking(), preserve=True)
        return module

    _get_module_for_linking = linked


class _Pipeline(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(AsInPython, untyped_passes.InlineClosureLikes)
        passes.passes = [
            (CheckedLowering if one is typed_passes.NativeLowering else one, about)
            for one, about in passes.passes
        ]
        passes.finalize()
        return [passes]


def translate(function: FunctionType, arguments: tuple[Any, ...], exported: bool = False) -> Any:
    """numba's result for these types. An exported function also gets an entry for C."""
    context = cpu_target.target_context
    flags = compiler.Flags()
    cpu_target.options.parse_as_flags(flags, OPTIONS | {"no_cfunc_wrapper": not exported})
    flags.no_compile = True
    library = Library(context.codegen(), function.__name__)
    try:
        result = compiler.compile_extra(
            context.typing_context, context, positional(function), arguments, None, flags, {},
            library, _Pipeline,
        )  # fmt: skip
    except Exception as error:  # numba lets errors of all kinds through
        raise finding_of(error, function).error() from error
    library.finalize()
    return result
