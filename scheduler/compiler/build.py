"""Compile `entry(record, t, dt)` to an object file that exports it with the C convention."""

import linecache
import re
import warnings
from itertools import takewhile
from types import FunctionType
from typing import Any

import llvmlite.binding as llvm
import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.errors import NumbaError, NumbaWarning
from numba.extending import intrinsic

from scheduler.compiler.algebra import define, register_value
from scheduler.compiler.calls import OPTIONS, jitable
from scheduler.compiler.machine import SYMBOL, Code, target_machine
from scheduler.compiler.primitives import call_step, copy_words
from scheduler.compiler.records import INT, RecordType
from scheduler.compiler.sources import Sources
from scheduler.declare.layout import WORD, Layout
from scheduler.declare.values import Value, each, indices
from scheduler.errors import InputError

_BUILT_IN = (each, indices, call_step, copy_words)


@define(call_step, lambda _, *kinds: types.void(*kinds))
def _call_step(context: Any, builder: Any, called: Any, values: Any) -> Any:
    step = ir.FunctionType(ir.VoidType(), [value.type for value in values[1:]])
    builder.call(builder.inttoptr(values[0], step.as_pointer()), values[1:])
    return context.get_dummy_value()


@define(copy_words, lambda _, *kinds: types.void(*kinds))
def _copy_words(context: Any, builder: Any, called: Any, values: Any) -> Any:
    target, count = cgutils.unpack_tuple(builder, values[0], 2)
    cgutils.raw_memcpy(builder, target, builder.extract_value(values[1], 0), count, WORD, WORD)
    return context.get_dummy_value()


def build(entry: FunctionType, layout: Layout, sources: Sources) -> Code:
    _register(sources)
    record = RecordType(layout)

    @intrinsic
    def as_record(typing: Any, address: Any) -> Any:
        return record(address), lambda c, builder, s, v: builder.bitcast(v[0], INT.as_pointer())

    def step(address: Any, t: float, dt: float) -> None:
        entry(as_record(address), t, dt)

    signature = types.void(types.voidptr, types.float64, types.float64)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NumbaWarning)
            compiled = numba.cfunc(signature, error_model=OPTIONS["error_model"])(step)
    except NumbaError as error:
        raise InputError(_explain(layout, error)) from error
    text = compiled.inspect_llvm()
    if "`env.consts` is NULL" in text:
        raise InputError(
            f"{layout.cls.__name__}: a compiled step cannot put an array in an exception"
        )
    return _link(_with_environment(text), compiled.native_name)


def _register(sources: Sources) -> None:
    for function in sources.functions:
        if function not in _BUILT_IN:
            jitable(function)
    for cls in sources.classes:
        if issubclass(cls, Value) and cls is not Value:
            register_value(cls)


def _with_environment(text: str) -> str:
    """Point numba's environments at a blank one, for kept code has none of its own.

    Without any, an exception that carries a computed value would return with the GIL still held.
    """
    pointed = re.sub(r"(NumbaEnv.* = )common .*global ptr null", r"\1global ptr @blank", text)
    return f"{pointed}\n@blank = global [16 x i64] zeroinitializer"


def _link(text: str, name: str) -> Code:
    """Hide all but the entry, so that it is optimised whole and clashes with no other."""
    module = llvm.parse_assembly(text)
    for symbol in [*module.functions, *module.global_variables]:
        if symbol.name == name:
            symbol.name = SYMBOL
        elif not symbol.is_declaration:
            symbol.linkage = "internal"
    machine = target_machine()
    passes = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=3))
    passes.getModulePassManager().run(module, passes)
    symbols = [*module.functions, *module.global_variables]
    needs = [s.name for s in symbols if s.is_declaration and not s.name.startswith("llvm.")]
    return Code(machine.emit_object(module), needs, portable="numba.dynamic.globals" not in text)


def _explain(layout: Layout, error: NumbaError) -> str:
    """numba wraps the cause in one layer for each call; the innermost is the one to read."""
    layer = str(error).rpartition("ov_wrap")[2].partition("specific error:")[2] or str(error)
    lines = [line.strip() for line in layer.splitlines() if "Failed in nopython" not in line]
    cause = takewhile(lambda line: not line.startswith(("During", "There are", "File")), lines)
    shown = [line for line in cause if line][:3]
    if place := re.search(r'File "(.+)", line (\d+)|\bat (.+) \((\d+)\)', layer):
        file, line = place[1] or place[3], int(place[2] or place[4])
        shown.append(f"{file}, line {line}: {linecache.getline(file, line).strip()}")
    return (
        f"{layout.cls.__name__} does not compile:\n  " + "\n  ".join(shown) + "\n"
        "To keep it in plain Python, set `compiled = False` in the class."
    )
