"""Where each field of a record lies. Memory is counted in 8-byte words: a float64 or an int64."""

from __future__ import annotations

import enum
import functools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar, cast, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

from scheduler.declare.fields import Field, Role
from scheduler.declare.values import Each, Value

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])
WORD = 8

Array = NDArray[np.float64]
IntArray = NDArray[np.int64]


def cached(function: F) -> F:
    """`functools.cache` with the function's own type, as mypy takes no class for hashable."""
    return cast(F, functools.cache(function))


class All(tuple[T, ...]):
    """A row of records, whose number is not part of the compiled type."""


class Declared:
    """A class whose attributes are declared fields."""


@dataclass(frozen=True)
class Number:
    type: type  # float, int, bool or an IntEnum
    size = 1


@dataclass(frozen=True)
class Compound:
    type: type  # Each, or a Value
    part: Number | Compound
    count: int

    @functools.cached_property
    def size(self) -> int:
        return self.part.size * self.count


@dataclass(frozen=True)
class Span:
    """An array elsewhere in the block, held as its distance from here and its shape."""

    type: type  # float or int
    dims: int
    writable: bool

    @property
    def size(self) -> int:
        return 1 + self.dims


@dataclass(frozen=True)
class Pointer:
    """Records elsewhere in the block, held as their distance from here and their number."""

    layout: Layout
    many: bool
    size = 2


@dataclass(frozen=True)
class Slot:
    name: str
    field: Field
    kind: Kind
    offset: int


class Column(NamedTuple):
    """One word of a record, under the flat name that telemetry gives it."""

    name: str
    offset: int
    type: type
    slot: Slot


@dataclass(frozen=True, eq=False)
class Layout:
    """A declared class with its counts filled in. Equal layouts are one object."""

    cls: type[Any]
    slots: Mapping[str, Slot]
    size: int

    def find(self, path: str) -> tuple[Slot, int]:
        """The slot at a dotted path, and its offset in this record."""
        name, _, rest = path.partition(".")
        slot = self.slots[name]
        if not rest:
            return slot, slot.offset
        if not isinstance(slot.kind, Layout):
            raise KeyError(path)
        inner, offset = slot.kind.find(rest)
        return inner, slot.offset + offset

    @functools.cached_property
    def columns(self) -> tuple[Column, ...]:
        """Every number held in the record itself; those of inner records as `outer.inner`."""
        return tuple(
            column
            for slot in self.slots.values()
            for column in _columns(slot.name, slot.kind, slot.offset, slot)
        )

    @functools.cached_property
    def description(self) -> str:
        """Names, types and offsets as text, the same in every process."""
        slots = (f"{s.name}@{s.offset}:{s.field.role.name}:{s.kind!r}" for s in self.slots.values())
        return f"{self.cls.__module__}.{self.cls.__qualname__}({', '.join(slots)})"

    def __repr__(self) -> str:
        return self.description


Kind = Number | Compound | Span | Pointer | Layout


def _columns(name: str, kind: Kind, offset: int, slot: Slot) -> Iterator[Column]:
    if isinstance(kind, Number):
        yield Column(name, offset, kind.type, slot)
    elif isinstance(kind, Compound):
        for index, part in enumerate(getattr(kind.type, "part_names", range(1, kind.count + 1))):
            yield from _columns(f"{name}_{part}", kind.part, offset + index * kind.part.size, slot)
    elif isinstance(kind, Layout):
        for inner in kind.columns:
            yield Column(f"{name}.{inner.name}", offset + inner.offset, inner.type, inner.slot)


@cached
def declarations(cls: type) -> dict[str, tuple[Field, Any]]:
    """Each declared field of a class with its annotation, inherited ones first."""
    hints = get_type_hints(cls)
    found: dict[str, Field] = {}
    for base in reversed(cls.__mro__):
        found |= vars(base).get("_declared", {})
    if missing := [name for name in found if name not in hints]:
        raise TypeError(f"{cls.__name__}.{missing[0]} needs a type annotation")
    return {name: (field, _none_last(hints[name])) for name, field in found.items()}


def _none_last(annotation: Any) -> Any:
    """`None | X` as `X | None`."""
    options = get_args(annotation)
    return options[1] | None if options[:1] == (type(None),) and options[1:] else annotation


@cached
def fields_of(cls: type, role: Role) -> dict[str, tuple[Field, Any]]:
    return {name: d for name, d in declarations(cls).items() if d[0].role is role}


@cached
def record_class(annotation: Any) -> type[Any] | None:
    """The declared class that an annotation names, alone or in `All[...]`."""
    if get_origin(annotation) is All:
        (annotation,) = get_args(annotation)
    return annotation if _is_a(annotation, Declared) else None


@cached
def count_names(cls: type) -> tuple[str, ...]:
    """The structural counts on which a class's layout depends."""
    names: set[str] = set()
    for field, annotation in declarations(cls).values():
        if inner := record_class(annotation):
            names.update(count_names(inner))
        elif get_origin(annotation) is Each:
            names.add(field.per)
    return tuple(sorted(names))


def layout_of(cls: type, counts: Mapping[str, int] | None = None) -> Layout:
    names = count_names(cls)
    return _layout(cls, tuple([(name, (counts or {})[name]) for name in names]) if names else ())


@cached
def _layout(cls: type, counts: tuple[tuple[str, int], ...]) -> Layout:
    slots, size = {}, 0
    for name, (field, annotation) in declarations(cls).items():
        if kind := kind_of(field, annotation, dict(counts)):
            slots[name] = Slot(name, field, kind, size)
            size += kind.size
        elif field.role is not Role.PARAM:
            kind_name = getattr(annotation, "__name__", annotation)
            raise TypeError(
                f"{cls.__name__}.{name}: a {field.role.value} cannot be of type {kind_name}. "
                "Fields hold numbers, flags, vectors and the like; an array is `Array = buffer()`"
            )
    return Layout(cls, slots, size)


def kind_of(field: Field, annotation: Any, counts: Mapping[str, int]) -> Kind | None:
    """How a field is stored, or None if only plain Python can hold it."""
    if field.role in (Role.TABLE, Role.BUFFER, Role.SCRATCH):
        number = {Array: float, IntArray: int}.get(annotation)
        return Span(number, field.dims, field.role is not Role.TABLE) if number else None
    if inner := record_class(annotation):
        layout, many = layout_of(inner, counts), get_origin(annotation) is All
        return Pointer(layout, many) if many or field.role is Role.POINTER else layout
    if get_origin(annotation) is Each:
        if not field.per:
            raise TypeError('an Each field must name its count, as in per="wheels"')
        part = value_kind(get_args(annotation)[0])
        return Compound(Each, part, counts[field.per]) if part else None
    return value_kind(annotation)


@cached
def value_kind(annotation: Any) -> Number | Compound | None:
    if annotation in (float, int, bool) or _is_a(annotation, enum.IntEnum):
        return Number(annotation)
    if _is_a(annotation, Value) and (part := value_kind(annotation.part_type)):
        return Compound(annotation, part, len(annotation.part_names))
    return None


def _is_a(annotation: Any, base: type) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, base)
