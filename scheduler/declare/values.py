"""Immutable values with operators, which behave alike in compiled and in plain Python."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Iterable, Iterator
from typing import (
    TYPE_CHECKING,
    Any,
    ClassVar,
    Generic,
    Self,
    TypeVar,
    dataclass_transform,
    get_type_hints,
    overload,
)

T = TypeVar("T")
R = TypeVar("R")
V = TypeVar("V", bound="Value")

OPERATORS = ("add", "sub", "mul", "truediv", "matmul", "pow")
REPLACE_A_UNIT = "an Each never changes, so assign a whole one: `v = v.replace(i, x)`"

if TYPE_CHECKING:

    class _Tuple(Generic[T]):
        """A tuple, less the concatenation and repetition that arithmetic replaces."""

        def __len__(self) -> int: ...
        def __iter__(self) -> Iterator[T]: ...
        def __getitem__(self, index: int) -> T: ...
else:

    class _Tuple(tuple, Generic[T]):
        __slots__ = ()
        __array_priority__ = -1  # above a NumPy scalar, which leaves `*` to us, and below an array


@dataclass_transform(frozen_default=True)
class Value(_Tuple[Any]):
    """Named parts of one type, such as the three floats of a vector. Subclass it."""

    part_names: ClassVar[tuple[str, ...]]
    part_type: ClassVar[type]
    _part_of: ClassVar[Callable[[Any], Any]]

    def __init_subclass__(cls) -> None:
        hints = get_type_hints(cls)
        cls.part_names = tuple(name for name in hints if name not in Value.__annotations__)
        if len(kinds := {hints[name] for name in cls.part_names}) != 1:
            raise TypeError(f"{cls.__name__} needs parts, all of one type; a Group may mix them")
        (cls.part_type,) = kinds
        cls._part_of = getattr(cls.part_type, "of", cls.part_type)
        for index, name in enumerate(cls.part_names):
            setattr(cls, name, property(operator.itemgetter(index)))
        for name in OPERATORS:
            if method := vars(cls).get(f"__{name}__"):
                setattr(cls, f"__{name}__", _yielding_to_each(method))

    def __new__(cls, *parts: Any) -> Self:
        if len(parts) != len(cls.part_names):
            raise TypeError(f"{cls.__name__} takes {len(cls.part_names)} parts, not {len(parts)}")
        return tuple.__new__(cls, map(cls._part_of, parts))  # type: ignore[type-var]

    @classmethod
    def of(cls, parts: Iterable[Any]) -> Self:
        """From any sequence, such as a NumPy array. Not for compiled code."""
        return parts if type(parts) is cls else cls(*parts)

    def __getnewargs__(self) -> tuple[Any, ...]:
        return tuple(self)

    def __repr__(self) -> str:
        return f"{type(self).__name__}{tuple(self)}"


def _yielding_to_each(method: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    @functools.wraps(method)
    def checked(self: Any, other: Any) -> Any:
        return NotImplemented if isinstance(other, Each) else method(self, other)

    return checked


_CHECKED = _yielding_to_each(operator.add).__code__


def as_written(function: Any) -> Any:
    """A value's operator without the check for `Each`, which compiled code makes by type."""
    return function.__wrapped__ if function.__code__ is _CHECKED else function


class Each(_Tuple[T]):
    """One value for each unit: each gimbal's angle, each thruster's direction.

    Operators act unit by unit, and share any other operand among the units. With a matrix's
    columns as `A`, `A @ v` is therefore A'v, and `(A * x).sum()` is Ax.
    """

    if TYPE_CHECKING:

        def __init__(self, values: Iterable[T]) -> None: ...
        def __add__(self, other: Each[T] | T) -> Each[T]: ...
        def __radd__(self, other: T) -> Each[T]: ...
        def __sub__(self, other: Each[T] | T) -> Each[T]: ...
        def __rsub__(self, other: T) -> Each[T]: ...
        @overload
        def __mul__(self, other: Each[float] | float) -> Each[T]: ...
        @overload
        def __mul__(self: Each[float], other: Each[V] | V) -> Each[V]: ...
        def __mul__(self, other: Any) -> Any: ...
        def __rmul__(self, other: float) -> Each[T]: ...
        def __truediv__(self, other: Each[float] | float) -> Each[T]: ...
        def __rtruediv__(self, other: float) -> Each[T]: ...
        def __matmul__(self, other: Each[T] | T) -> Each[float]: ...
        def __pow__(self, other: float) -> Each[T]: ...
    else:

        def __setitem__(self, index: int, value: T) -> None:
            raise TypeError(REPLACE_A_UNIT)

    def __neg__(self) -> Each[T]:
        return each(operator.neg, self)

    def __abs__(self) -> Each[T]:
        return each(abs, self)

    def sum(self) -> T:
        total: Any = self[0]
        for index in range(1, len(self)):
            total = total + self[index]
        return total  # type: ignore[no-any-return]

    def replace(self, index: int, value: T) -> Each[T]:
        """A copy in which one unit has another value."""
        if not 0 <= index < len(self):
            raise IndexError("no unit has that index")
        return each(_replaced, indices(self), self, index, value)

    def filled(self, value: R) -> Each[R]:
        """The same number of units, all with one value."""
        return each(_second, self, value)


def each(function: Callable[..., R], *arguments: Any) -> Each[R]:
    """Call a function for each unit. Arguments that are not `Each` are shared."""
    counts = {len(argument) for argument in arguments if isinstance(argument, Each)}
    if len(counts) != 1:
        raise TypeError(f"each() needs values for one number of units, not {sorted(counts)}")
    return Each(
        function(*(a[unit] if isinstance(a, Each) else a for a in arguments))
        for unit in range(counts.pop())
    )


def indices(units: Each[Any]) -> Each[int]:
    """0, 1, 2, ... for the units."""
    return Each(range(len(units)))


def _replaced(unit: int, old: T, index: int, new: T) -> T:
    return new if unit == index else old


def _second(_: object, value: T) -> T:
    return value


def _broadcast(name: str) -> None:
    function = getattr(operator, name)
    setattr(Each, f"__{name}__", lambda self, other: each(function, self, other))
    setattr(Each, f"__r{name}__", lambda self, other: each(function, other, self))


for _name in OPERATORS:
    _broadcast(_name)
