"""A function in the form that numba reads rightly: each parameter a plain positional one."""

import dis
import inspect
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType
from typing import Any

from numba.core import byteflow, interpreter, ir

from scheduler.compiler.advice import refusal

_KEEP = "keep what changes in a `state()`"
_REFUSED = {
    "STORE_GLOBAL": f"a step cannot assign the global '{{}}'; {_KEEP}",
    "STORE_DEREF": f"a step cannot assign the nonlocal '{{}}'; {_KEEP}",
    "IMPORT_NAME": "a step cannot import '{}'; import it at the top of the file",
    "DICT_MERGE": "a step cannot unpack keywords with **; name each",
}


def positional(function: FunctionType) -> FunctionType:
    """A copy that takes its named parameters in order, and then `*args` as one tuple.

    It has no `__wrapped__`, through which numba would see another function's parameters.
    """
    code = function.__code__
    count = code.co_argcount + code.co_kwonlyargcount + bool(code.co_flags & inspect.CO_VARARGS)
    keywords = code.co_varnames[count] if code.co_flags & inspect.CO_VARKEYWORDS else None
    code = code.replace(
        co_code=_without_keywords(code, count) if keywords else code.co_code,
        co_argcount=count,
        co_posonlyargcount=0,
        co_kwonlyargcount=0,
        co_flags=code.co_flags & ~(inspect.CO_VARARGS | inspect.CO_VARKEYWORDS),
    )
    _check(code, keywords)
    return FunctionType(code, function.__globals__, closure=function.__closure__)


def _check(code: CodeType, keywords: str | None) -> None:
    for step in _instructions(code):
        cause = _REFUSED.get(step.opname)
        if step.opname == "STORE_DEREF" and step.argval not in code.co_freevars:
            cause = None
        if step.opcode in dis.haslocal + dis.hasfree:
            # From Python 3.13, one instruction may name two variables.
            variables = step.argval if isinstance(step.argval, tuple) else (step.argval,)
            if keywords in variables:
                cause = f"a step can only pass **{keywords} on; name each parameter"
        if cause:
            line = step.positions and step.positions.lineno
            raise refusal(cause.format(step.argval), ir.Loc(code.co_filename, line))


def _without_keywords(code: CodeType, variable: int) -> bytes:
    """Make `f(*args, **kwargs)` into `f(*args)`. A call that fills `kwargs` is refused."""

    def assembled(*steps: tuple[str, int]) -> bytes:
        return bytes(byte for name, argument in steps for byte in (dis.opmap[name], argument))

    merging = ("BUILD_MAP", 0), ("LOAD_FAST", variable), ("DICT_MERGE", 1), ("CALL_FUNCTION_EX", 1)
    calling = ("NOP", 0), ("NOP", 0), ("NOP", 0), ("CALL_FUNCTION_EX", 0)
    return code.co_code.replace(assembled(*merging), assembled(*calling))


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _trace_super(_: Any, state: Any, instruction: Any) -> None:
    """What LOAD_SUPER_ATTR does to the stack. Its lowest bit marks a method that is called."""
    this = state.pop()
    cls = state.pop()
    function = state.pop()
    proxy = state.make_temp()
    result = state.make_temp()
    state.append(instruction, operands=(function, cls, this), proxy=proxy, result=result)
    pushed = [result]
    if instruction.arg & 1:
        pushed.insert(0 if sys.version_info < (3, 13) else 1, state.make_null())
    for value in pushed:
        state.push(value)


def _read_super(reader: Any, instruction: Any, operands: Any, proxy: str, result: str) -> None:
    """As `super(cls, self).name`, which `semantics` then resolves."""
    function, cls, this = map(reader.get, operands)
    reader.store(ir.Expr.call(function, [cls, this], (), reader.loc), proxy)
    name = reader.code_names[instruction.arg >> 2]
    reader.store(ir.Expr.getattr(reader.get(proxy), name, reader.loc), result)


# From Python 3.12, `super().name` is one instruction, which numba does not know.
byteflow.TraceRunner.op_LOAD_SUPER_ATTR = _trace_super
interpreter.Interpreter.op_LOAD_SUPER_ATTR = _read_super
