"""Compile `entry(record, t, dt)` to an object file that exports it with the C convention."""

import contextlib
import re
import warnings
from collections.abc import Iterator
from types import FunctionType
from typing import Any

import llvmlite.binding as llvm
from numba import config, types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.errors import NumbaError, NumbaWarning
from numba.core.registry import cpu_target
from numba.cpython.builtins import resolve_getattr, resolve_hasattr

from scheduler.compiler import assignments  # noqa: F401 (it registers its check)
from scheduler.compiler.advice import finding_of
from scheduler.compiler.algebra import register_value
from scheduler.compiler.calls import plain
from scheduler.compiler.constants import typing_constants
from scheduler.compiler.machine import SYMBOL, Code, target_machine
from scheduler.compiler.pipeline import translate
from scheduler.compiler.records import RecordType
from scheduler.compiler.sources import Sources
from scheduler.declare.layout import Layout
from scheduler.declare.values import Value, each, indices
from scheduler.errors import InputError
from scheduler.garbage import collection_paused

_BUILT_IN = (each, indices)  # they have code generators of their own
_ADDRESS = "numba.dynamic.globals"  # how numba names an address of this process
_UNSEEDED = (
    "NumPy's and Python's generators ignore the run's seed in a compiled step; "
    "declare `random: Random = state()`"
)
_REFUSED = {  # by what it leaves in LLVM's text
    "@numba_get_np_random_state": _UNSEEDED,
    "@numba_get_py_random_state": _UNSEEDED,
    "`env.consts` is NULL": "a compiled step cannot put an array in an exception",
    ".numba.unresolved": "a function under numba.njit calls itself; write it as a loop",
}
_frozen: dict[tuple[int, str], str] = {}  # what the compiled functions took for constant
_alive: dict[int, Any] = {}  # so that no id in `_frozen` is used again


def build(entry: FunctionType, layout: Layout, sources: Sources) -> Code:
    module = _optimised(*llvm_text(entry, layout, sources))
    text = str(module)
    for sign, cause in _REFUSED.items():
        if sign in text:
            raise InputError(f"{layout.cls.__name__}: {cause}")
    symbols = [*module.functions, *module.global_variables]
    needs = [s.name for s in symbols if s.is_declaration and not s.name.startswith("llvm.")]
    bitcode = module.as_bitcode()
    return Code(target_machine().emit_object(module), needs, _ADDRESS not in text, bitcode)


def llvm_text(entry: FunctionType, layout: Layout, sources: Sources) -> tuple[str, str]:
    """A step with all that it calls, not yet optimised, and the name of its entry for C.

    That name without "cfunc." is the inner function's, which returns a status.
    """
    arguments = RecordType(layout), types.float64, types.float64
    with ready(), warnings.catch_warnings(), typing_constants(sources, _BUILT_IN):
        warnings.simplefilter("ignore", NumbaWarning)
        try:
            _register(sources)
            result = translate(entry, arguments, exported=True)
        except BaseException as error:
            _forget()  # a function may have been left half done, or have failed for its caller
            if not isinstance(error, NumbaError):
                raise
            finding = finding_of(error, entry)
            raise InputError(f"{layout.cls.__name__} does not compile:\n  {finding}") from error
        return str(result.library.linked()), result.fndesc.llvm_cfunc_wrapper_name


@contextlib.contextmanager
def ready() -> Iterator[None]:
    """numba, loaded and in the hands of this thread alone."""
    if config.DISABLE_JIT:
        cause = "it is set, so nothing can be compiled; unset it, and debug with --uncompiled"
        raise InputError(cause, source="NUMBA_DISABLE_JIT")
    with global_compiler_lock, collection_paused():
        cpu_target.target_context.refresh()
        yield


def _register(sources: Sources) -> None:
    frozen = sources.frozen()
    if any(_frozen.get(key, now) != now for key, now in frozen.items()):
        _forget()
    _frozen.update(frozen)
    _alive.update((id(value), value) for value in sources.reached)
    for cls in sources.reached:
        if isinstance(cls, type) and issubclass(cls, Value) and cls is not Value:
            register_value(cls)
    cpu_target.target_context.refresh()
    # A function under numba.njit keeps the constants of its first call.
    for function in (one for one in dict.fromkeys(sources.jitted) if hasattr(one, "recompile")):
        if function._can_compile:  # it was given no signatures, so none need be kept
            function._reset_overloads()
        function.recompile()


def _forget() -> None:
    """Compile each function afresh from here on."""
    plain.cache_clear()
    # numba keeps its own functions, and these hold the constants that they looked up.
    for function in (getattr, hasattr, resolve_getattr, resolve_hasattr):
        for template in cpu_target.typing_context.resolve_value_type(function).templates:
            template._impl_cache.clear()
    _frozen.clear()
    _alive.clear()


def _with_environment(text: str) -> str:
    """Point numba's environments at a blank one, for kept code has none of its own.

    Without any, an exception that carries a computed value would return with the GIL still held.
    """
    pointed = re.sub(r"(NumbaEnv.* = )common .*global ptr null", r"\1global ptr @blank", text)
    return f"{pointed}\n@blank = global [16 x i64] zeroinitializer"


def _optimised(text: str, name: str) -> Any:
    """Hide all but the entry, so that it is optimised whole and clashes with no other."""
    module = llvm.parse_assembly(_with_environment(text))
    for symbol in [*module.functions, *module.global_variables]:
        if symbol.name == name:
            symbol.name, symbol.linkage = SYMBOL, "external"
        elif not symbol.is_declaration and not symbol.name.startswith(_ADDRESS):
            symbol.linkage = "internal"
    machine = target_machine()
    # The second round works on what inlining and the pruning of reference counts have left.
    for _ in range(2):
        builder = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(3))
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        passes.run(module, builder)
    return module
