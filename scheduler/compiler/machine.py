"""Object code for this processor, and its loading into this process."""

import functools
from typing import Any, NamedTuple

import llvmlite.binding as llvm

SYMBOL = "fswsim_step"
_engines: list[Any] = []  # code lives as long as its engine


class Code(NamedTuple):
    data: bytes
    needs: list[str]  # symbols that the process must supply
    portable: bool = True  # False if it holds addresses of this process


def processor() -> tuple[str, str]:
    return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()


def target_machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    cpu, features = processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(cpu, features, opt=3, codemodel="jitdefault", jit=True)


def load(code: Code) -> int:
    """The address of the code's step."""
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
    _engines.append(engine)
    _install_helpers()
    if not all(map(llvm.address_of_symbol, code.needs)):
        _install_runtime()
    engine.add_object_file(llvm.ObjectFileRef.from_data(code.data))
    engine.finalize_object()
    return int(engine.get_function_address(SYMBOL))


@functools.cache
def _install_helpers() -> None:
    """numba's C helpers, which report a step's exception, come with its target context."""
    from numba.core.registry import cpu_target

    cpu_target.target_context  # noqa: B018


@functools.cache
def _install_runtime() -> None:
    """The allocator and LAPACK, which only a step that makes NumPy arrays needs."""
    from numba.core.registry import cpu_target

    cpu_target.target_context.refresh()
