"""The type of each Python value that a step names. What `Sources` did not find has none."""

import contextlib
import functools
from collections.abc import Iterator
from types import FunctionType, SimpleNamespace
from typing import Any

import numpy as np
from numba import types
from numba.core.base import BaseContext
from numba.core.cpu import CPUContext
from numba.core.errors import NumbaError
from numba.core.registry import cpu_target

from scheduler.compiler.advice import mistake, refusal
from scheduler.compiler.calls import plain
from scheduler.compiler.members import Constant
from scheduler.compiler.sources import IMPLICIT, Sources, home_of, is_library
from scheduler.declare.values import as_written
from scheduler.errors import suggest

_INSTEAD = {
    list: "a tuple or a NumPy array",
    set: "a tuple",
    frozenset: "a tuple",
    dict: "a NamedTuple or a dataclass",
    range: "a tuple, or write range(...) in the step",
    functools.partial: "a function or a lambda",
}
_copies: dict[tuple[Any, ...], Any] = {}  # of constant arrays; they last as long as the code


@contextlib.contextmanager
def typing_constants(sources: Sources, built_in: tuple[Any, ...]) -> Iterator[None]:
    """Only for a while, so that the user's other work with numba is as it was."""
    typing = cpu_target.typing_context
    typing.resolve_value_type = functools.partial(_type_of, sources, built_in)
    typing.resolve_module_constants = _module_attribute
    CPUContext.make_constant_array = _constant_array
    try:
        yield
    finally:
        del typing.resolve_value_type, typing.resolve_module_constants
        del CPUContext.make_constant_array


def _constant_array(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    """Code holds a large array by its address, and the user may change or free the original."""
    order: Any = "F" if kind.layout == "F" else "C"
    data = array.tobytes(order)
    copy = np.ndarray(array.shape, array.dtype, data, order=order)
    copy = _copies.setdefault((array.shape, array.dtype, order, data), copy)
    return BaseContext.make_constant_array(context, builder, kind.copy(layout=order), copy)


def _module_attribute(module: Any, name: str) -> Any:
    if not hasattr(owner := module.pymod, name):
        raise mistake(f"{owner.__name__} has no '{name}'; {suggest(name, vars(owner))}")
    try:
        if name not in vars(owner) and not is_library(owner.__name__):
            raise ValueError("computed by the module's __getattr__; import it by name")
        return cpu_target.typing_context.resolve_value_type(getattr(owner, name))
    except ValueError as error:
        raise refusal(f"{owner.__name__}.{name} is {error}") from None


def _type_of(sources: Sources, built_in: tuple[Any, ...], value: Any) -> Any:
    """Raises a `ValueError` that says what the value is, if a step cannot use it."""
    typing, cls = cpu_target.typing_context, type(value)
    if cls is FunctionType and as_written(value) in sources and value not in built_in:
        return plain(as_written(value))
    if not isinstance(value, list | set | dict) and not _has_own_arithmetic(value):
        with contextlib.suppress(ValueError, NumbaError):
            return _read_only(type(typing).resolve_value_type(typing, value))
        ours = isinstance(value, type | SimpleNamespace) or not is_library(cls.__module__)
        if ours and value in sources:
            return Constant(value)
    raise ValueError(_described(value))


def _has_own_arithmetic(value: Any) -> bool:
    """Such as an array with units, which numba would take for its bare numbers."""
    if not isinstance(value, int | float | np.ndarray) or type(value) in (int, float):
        return False
    methods = (getattr(type(value), name, None) for name in (*IMPLICIT, "__array_ufunc__"))
    return any(isinstance(method, FunctionType) for method in methods)


def _read_only(kind: Any) -> Any:
    """A step holds a copy of a constant array, so a write to it would be lost."""
    if isinstance(kind, types.Array):
        return kind.copy(readonly=True)
    if isinstance(kind, types.BaseTuple) and (parts := [*map(_read_only, kind)]) != list(kind):
        return types.BaseTuple.from_types(parts, getattr(kind, "instance_class", None))
    return kind


def _described(value: Any) -> str:
    cls = type(value)
    inner = getattr(value, "__wrapped__", None)
    if isinstance(inner, FunctionType) and not is_library(home_of(inner)):
        if isinstance(value, FunctionType):
            decorator = f"{home_of(value)}.{value.__code__.co_qualname.partition('.')[0]}"
        else:
            decorator = "functools.lru_cache" if hasattr(value, "cache_info") else cls.__name__
        return f"wrapped by {decorator}, which does not compile; remove the decorator"
    if callable(value) and hasattr(value, "__name__"):
        home = getattr(value, "__module__", None) or "a library"
        kind = "class" if isinstance(value, type) else "function"
        return f"a {kind} of {home}, which compiled code cannot call"
    if isinstance(value, tuple):
        return "a tuple with entries other than numbers, text, vectors and arrays"
    instead = next((text for kind, text in _INSTEAD.items() if isinstance(value, kind)), None)
    hint = f"use {instead}" if instead else "take plain numbers from it outside the step"
    return f"a {cls.__name__}, which compiled code cannot read; {hint}"
