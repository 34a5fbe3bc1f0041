"""Object code for this processor, and its loading into this process."""

import contextlib
import functools
import importlib.util
import sys
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any, NamedTuple

import llvmlite.binding as llvm

SYMBOL = "fswsim_step"
_REPORTING = {"NRT_Free", "numba_do_raise", "numba_gil_ensure", "numba_gil_release"}
_REPORTING |= {"numba_runtime_build_excinfo_struct", "numba_unpickle"}
_engines: list[Any] = []  # code lives as long as its engine


class Code(NamedTuple):
    data: bytes
    needs: list[str]  # symbols that the process must supply
    portable: bool = True  # False if it holds addresses of this process
    bitcode: bytes = b""  # the same for LLVM, to be inlined in a mission's loop


def processor() -> tuple[str, str]:
    return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()


def target_machine(preferences: str = "") -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    cpu, features = processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(
        cpu, features + preferences, opt=3, codemodel="jitdefault", jit=True
    )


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
    """The C functions with which a step reports an exception.

    They are taken straight from numba's extensions, as importing numba would double the start-up.
    Should a release move them, `_install_runtime` still finds them.
    """
    with contextlib.suppress(AttributeError, ImportError, TypeError):
        root = Path(importlib.util.find_spec("numba").origin).parent  # type: ignore[union-attr, arg-type]
        for prefix, name in (("numba_", "_helperlib"), ("NRT_", "core.runtime._nrt_python")):
            folder = root.joinpath(*name.split(".")[:-1])
            spec: Any = PathFinder.find_spec(f"numba.{name}", [str(folder)])
            extension = sys.modules.get(spec.name) or importlib.util.module_from_spec(spec)
            for helper, address in extension.c_helpers.items():
                if prefix + helper in _REPORTING:
                    llvm.add_symbol(prefix + helper, address)


@functools.cache
def _install_runtime() -> None:
    """The rest, such as the allocator, which only a step that makes NumPy arrays needs."""
    from numba.core.registry import cpu_target

    cpu_target.target_context.refresh()
