"""Plain functions, methods and properties, made callable from compiled code."""

import functools
import inspect
from collections.abc import Sequence
from types import FunctionType
from typing import Any

from numba import types
from numba.extending import register_jitable, register_model

OPTIONS = {"error_model": "numpy", "boundscheck": True, "no_cfunc_wrapper": True}


@functools.cache
def jitable(function: Any) -> Any:
    function = inspect.unwrap(function)
    register_jitable(**OPTIONS)(function)
    return function


def member(owner: Any, name: str) -> Any:
    """What the Python class behind a numba type has under a name, or None."""
    return inspect.getattr_static(getattr(owner, "instance_class", None), name, None)


class Method(types.BoundFunction):
    """A function with its first argument given. It is held as that argument."""

    def __init__(self, function: Any, this: Any) -> None:
        self.function, self.this = function, this
        types.Type.__init__(self, f"{function} of {this}")

    @property
    def key(self) -> Any:
        return self.function, self.this

    def get_call_type(self, typing: Any, arguments: Any, keywords: Any) -> Any:
        return self.function.get_call_type(typing, (self.this, *arguments), keywords).as_method()

    def get_impl_key(self, signature: Any) -> Any:
        return self.function.get_impl_key(signature)


register_model(Method)(lambda manager, method: manager[method.this])


def function_type(typing: Any, function: Any) -> Any:
    if isinstance(function, FunctionType):
        function = jitable(function)
        typing.refresh()
    return function if isinstance(function, types.Type) else typing.resolve_value_type(function)


def resolve(typing: Any, function: Any, arguments: Sequence[Any]) -> tuple[Any, Any]:
    """The numba type of a function, and its signature for these argument types."""
    function = function_type(typing, function)
    return function, typing.resolve_function_type(function, tuple(arguments), {})


def call(context: Any, builder: Any, function: Any, kinds: Sequence[Any], values: Any) -> Any:
    """Emit a call of a function on values of the given types."""
    function, signature = resolve(context.typing_context, function, kinds)
    if isinstance(gathered := signature.args[-1], types.StarArgUniTuple | types.StarArgTuple):
        first = len(signature.args) - 1  # as in `max(*numbers)`
        values = [*values[:first], context.make_tuple(builder, gathered, values[first:])]
        kinds = [*kinds[:first], gathered]
    casts = zip(values, kinds, signature.args, strict=True)
    arguments = [context.cast(builder, *cast) for cast in casts]
    return context.get_function(function, signature)(builder, arguments)
