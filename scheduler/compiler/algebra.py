"""`Value` and `Each` in numba: fixed-length tuples whose operators are the classes' own."""

import operator
from types import FunctionType
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.errors import TypingError
from numba.core.imputils import lower_constant
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin, models, register_model, typeof_impl

from scheduler.compiler.advice import mistake
from scheduler.compiler.calls import call, resolve
from scheduler.compiler.members import member
from scheduler.declare.layout import Compound, Number, cached, value_kind
from scheduler.declare.values import OPERATORS, Each, Value, each, indices


class CompoundType(types.NamedUniTuple):
    """As a named tuple it inherits indexing, unpacking and iteration, but not concatenation."""

    def __init__(self, dtype: Any, count: int, cls: type) -> None:
        self.dtype, self.count, self.instance_class = dtype, count, cls
        self.fields = getattr(cls, "part_names", ())
        types.Type.__init__(self, f"{cls.__name__}({dtype} x {count})")

    def unify(self, typing: Any, other: Any) -> None:
        return None

    def can_convert_to(self, typing: Any, other: Any) -> None:
        return None


register_model(CompoundType)(models.UniTupleModel)


def numba_type(kind: Number | Compound) -> Any:
    if isinstance(kind, Compound):
        return CompoundType(numba_type(kind.part), kind.count, kind.type)
    plain = {float: types.float64, int: types.int64, bool: types.boolean}
    return plain.get(kind.type) or types.IntEnumMember(kind.type, types.int64)


def _value_type(cls: type) -> Any:
    kind = value_kind(cls)
    assert kind is not None
    return numba_type(kind)


@typeof_impl.register(Value)
def _type_of_constant(value: Value, _: Any) -> Any:
    return _value_type(type(value))


@lower_constant(CompoundType)
def _constant(context: Any, builder: Any, kind: Any, value: Value) -> Any:
    parts = [context.get_constant_generic(builder, kind.dtype, part) for part in value]
    return cgutils.pack_array(builder, parts)


def define(function: Any, typer: Any, *patterns: tuple[Any, ...]) -> Any:
    """Decorate the code generator of a function that `typer` gives a signature."""

    class Template(AbstractTemplate):
        key = function

        def generic(self, arguments: Any, keywords: Any) -> Any:
            return None if keywords else typer(self.context, *map(types.unliteral, arguments))

    def register(generator: Any) -> Any:
        infer_global(function, types.Function(Template))
        for pattern in patterns or [(types.VarArg(types.Any),)]:
            lower_builtin(function, *pattern)(generator)
        return generator

    return register


@cached
def register_value(cls: type[Value]) -> None:
    """Its constructor converts the parts, so that `Vector(0, 0, 1)` is no other type."""
    kind = _value_type(cls)

    def typer(typing: Any, *parts: Any) -> Any:
        return signature(kind, *kind) if len(parts) == kind.count else None

    @define(cls, typer)
    def construct(context: Any, builder: Any, _: Any, parts: Any) -> Any:
        return cgutils.pack_array(builder, parts)


def _is_each(kind: Any) -> bool:
    return isinstance(kind, CompoundType) and kind.instance_class is Each


def _per_unit(kinds: Any) -> list[Any]:
    return [kind.dtype if _is_each(kind) else kind for kind in kinds]


def _broadcast_type(typing: Any, function: Any, kinds: Any) -> Any:
    counts = {kind.count for kind in kinds if _is_each(kind)}
    if len(counts) != 1:
        raise mistake(f"each() needs values for one number of units, not {sorted(counts)}")
    _, inner = resolve(typing, function, _per_unit(kinds))
    if inner is None:
        raise TypingError(f"{function} does not take {', '.join(map(str, _per_unit(kinds)))}")
    return CompoundType(types.unliteral(inner.return_type), counts.pop(), Each)


def _broadcast(context: Any, builder: Any, function: Any, kinds: Any, values: Any) -> Any:
    results = []
    for unit in range(next(kind.count for kind in kinds if _is_each(kind))):
        operands = [
            builder.extract_value(value, unit) if _is_each(kind) else value
            for kind, value in zip(kinds, values, strict=True)
        ]
        results.append(call(context, builder, function, _per_unit(kinds), operands))
    return cgutils.pack_array(builder, results)


def _type_each(typing: Any, function: Any, *kinds: Any) -> Any:
    return signature(_broadcast_type(typing, function, kinds), function, *kinds)


@define(each, _type_each)
def _each(context: Any, builder: Any, called: Any, values: Any) -> Any:
    return _broadcast(context, builder, called.args[0], called.args[1:], values[1:])


def _type_indices(_: Any, units: Any) -> Any:
    return signature(CompoundType(types.int64, units.count, Each), units)


@define(indices, _type_indices)
def _indices(context: Any, builder: Any, called: Any, _: Any) -> Any:
    numbers = [context.get_constant(types.int64, n) for n in range(called.return_type.count)]
    return cgutils.pack_array(builder, numbers)


def _register_operator(function: Any, name: str, *patterns: tuple[Any, ...]) -> None:
    plain = abs if name == "abs" else getattr(operator, name)

    def method(kinds: Any) -> tuple[Any, slice]:
        """The method that Python would call, and the order of its operands."""
        if isinstance(kinds[0], CompoundType):
            return member(kinds[0], f"__{name}__"), slice(None)
        return member(kinds[-1], f"__r{name}__"), slice(None, None, -1)

    def typer(typing: Any, *kinds: Any) -> Any:
        if any(map(_is_each, kinds)):
            return signature(_broadcast_type(typing, plain, kinds), *kinds)
        found, order = method(kinds)
        if not isinstance(found, FunctionType):
            return None
        return signature(resolve(typing, found, kinds[order])[1].return_type, *kinds)

    @define(function, typer, *patterns)
    def generate(context: Any, builder: Any, called: Any, values: Any) -> Any:
        if any(map(_is_each, called.args)):
            return _broadcast(context, builder, plain, called.args, values)
        found, order = method(called.args)
        return call(context, builder, found, called.args[order], values[order])


_PAIRS = (CompoundType, CompoundType), (CompoundType, types.Number), (types.Number, CompoundType)
for _name in OPERATORS:
    _register_operator(getattr(operator, _name), _name, *_PAIRS)
    _register_operator(getattr(operator, f"i{_name}"), _name, *_PAIRS)
_register_operator(operator.neg, "neg", (CompoundType,))
_register_operator(abs, "abs", (CompoundType,))
