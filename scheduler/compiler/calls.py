"""Plain functions and methods, made callable from compiled code."""

import functools
import inspect
import itertools
from collections.abc import Sequence
from inspect import Parameter
from types import FunctionType
from typing import Any

from numba import types
from numba.core.errors import NumbaError
from numba.core.imputils import user_function
from numba.core.registry import cpu_target
from numba.extending import models, register_model

from scheduler.compiler.advice import mistake, refusal
from scheduler.compiler.pipeline import translate
from scheduler.compiler.semantics import check_integers

_serial = itertools.count()


class Plain(types.Callable, types.Opaque):
    """A Python function, compiled for each set of types with which it is called."""

    def __init__(self, function: FunctionType) -> None:
        self.function = function
        self.serial = next(_serial)
        self.parameters = inspect.signature(_bare(function))
        self.results: dict[tuple[Any, ...], Any] = {}  # a type, an error, or None while compiling
        super().__init__(function.__name__)

    @property
    def key(self) -> int:
        return self.serial

    def get_call_type(self, typing: Any, arguments: Any, keywords: Any) -> Any:
        flat = self._bind(arguments, dict(keywords))
        kinds = tuple(map(types.unliteral, flat.values()))
        try:
            result = self._result(kinds)
        except NumbaError:  # it may need to know a constant, such as an index
            kinds = tuple(flat.values())
            result = self._result(kinds)
        named = [
            Parameter(name, Parameter.POSITIONAL_OR_KEYWORD, default=_default(kind))
            for name, kind in flat.items()
        ]
        folding = inspect.Signature(named, __validate_parameters__=False)
        return result(*kinds).replace(pysig=folding)

    def get_call_signatures(self) -> tuple[list[Any], bool]:
        return [], True

    def get_impl_key(self, signature: Any) -> Any:
        return self, signature.args

    def _bind(self, arguments: Any, keywords: dict[str, Any]) -> dict[str, Any]:
        """A type for each parameter, and for each entry of `*args`."""
        try:
            given = self.parameters.bind(*arguments, **keywords).arguments
        except TypeError as error:
            raise mistake(f"{self.name}(): {error}") from None
        flat: dict[str, Any] = {}
        for name, parameter in self.parameters.parameters.items():
            if parameter.kind is Parameter.VAR_POSITIONAL:
                flat |= {f"_{name}_{at}": kind for at, kind in enumerate(given.get(name, ()))}
            elif parameter.kind is not Parameter.VAR_KEYWORD:
                flat[name] = given[name] if name in given else types.Omitted(parameter.default)
            elif name in given:
                taker = f"**{name} of {self.function.__code__.co_qualname}"
                raise refusal(f"{taker} cannot take '{min(given[name])}'; pass it by position")
        return flat

    def _result(self, kinds: tuple[Any, ...]) -> Any:
        if kinds not in self.results:
            self.results[kinds] = None
            try:
                self.results[kinds] = self._compile(kinds)
            except NumbaError as error:
                self.results[kinds] = error
        result = self.results[kinds]
        if result is None:
            raise refusal(f"{self.name} calls itself; write it as a loop")
        if isinstance(result, Exception):
            raise type(result)(result.args[0])
        return result

    def _compile(self, kinds: tuple[Any, ...]) -> Any:
        code = self.function.__code__
        starred = slice(code.co_argcount, len(kinds) - code.co_kwonlyargcount)
        gathered = types.Tuple(kinds[starred]) if code.co_flags & inspect.CO_VARARGS else None

        def in_order(flat: Sequence[Any], rest: Any) -> tuple[Any, ...]:
            return *flat[: starred.start], *flat[starred.stop :], rest

        result = translate(self.function, kinds if gathered is None else in_order(kinds, gathered))
        call_it = user_function(result.fndesc, ())

        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            if gathered is not None:
                values = in_order(values, context.make_tuple(builder, gathered, values[starred]))
            context.add_linking_libs([result.library])
            return call_it(context, builder, result.signature, values)

        anything = (types.VarArg(types.Any),)
        cpu_target.target_context.insert_func_defn([(generate, (self, kinds), anything)])
        return result.signature.return_type


plain = functools.cache(Plain)
register_model(Plain)(models.OpaqueModel)


def _bare(function: FunctionType) -> FunctionType:
    """Without `__wrapped__` and `__signature__`, which Python ignores in a call."""
    bare = FunctionType(function.__code__, {}, None, function.__defaults__, function.__closure__)
    bare.__kwdefaults__ = function.__kwdefaults__
    return bare


def _default(kind: Any) -> Any:
    return kind.value if isinstance(kind, types.Omitted) else Parameter.empty


class Method(types.BoundFunction):
    """A function with its first argument given. It is held as that argument."""

    def __init__(self, function: Any, this: Any) -> None:
        self.function, self.this = function, this
        types.Type.__init__(self, f"the method {function} of {this}")

    @property
    def key(self) -> Any:
        return self.function, self.this

    def get_call_type(self, typing: Any, arguments: Any, keywords: Any) -> Any:
        return self.function.get_call_type(typing, (self.this, *arguments), keywords).as_method()

    def get_impl_key(self, signature: Any) -> Any:
        return self.function.get_impl_key(signature)


register_model(Method)(lambda manager, method: manager[method.this])


def resolve(typing: Any, function: Any, arguments: Sequence[Any]) -> tuple[Any, Any]:
    """The numba type of a function, and its signature for these argument types."""
    if not isinstance(function, types.Type):
        function = typing.resolve_value_type(function)
    return function, typing.resolve_function_type(function, tuple(arguments), {})


def call(context: Any, builder: Any, function: Any, kinds: Sequence[Any], values: Any) -> Any:
    """Emit a call of a function on values of the given types."""
    function, signature = resolve(context.typing_context, function, kinds)
    check_integers(context, builder, getattr(function, "typing_key", None), kinds, values)
    if isinstance(gathered := signature.args[-1], types.StarArgUniTuple | types.StarArgTuple):
        first = len(signature.args) - 1  # as in `max(*numbers)`
        values = [*values[:first], context.make_tuple(builder, gathered, values[first:])]
        kinds = [*kinds[:first], gathered]
    casts = zip(values, kinds, signature.args, strict=False)
    arguments = [context.cast(builder, *cast) for cast in casts]
    defaults = [context.get_dummy_value() for _ in signature.args[len(arguments) :]]
    return context.get_function(function, signature)(builder, arguments + defaults)
