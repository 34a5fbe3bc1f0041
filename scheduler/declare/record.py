"""A declared class as plain Python sees it: a view of its words in the block."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, Self, get_args, get_origin

import numpy as np

from scheduler.declare.block import Block, depth, loader, nesting, storer
from scheduler.declare.fields import REQUIRED, Field, Role
from scheduler.declare.layout import (
    All,
    Declared,
    Layout,
    Number,
    Pointer,
    Slot,
    cached,
    count_names,
    declarations,
    fields_of,
    layout_of,
    record_class,
    value_kind,
)
from scheduler.declare.values import Each
from scheduler.errors import InputError, keyed, suggest

READ_ONLY = (Role.PARAM, Role.INPUT, Role.TABLE)
_BOUNDS = {"gt": "greater than", "ge": "at least", "lt": "less than", "le": "at most"}


class Record(Declared):
    """Fields at fixed places in a block. Called with SI values, it makes a block of its own."""

    _declared: ClassVar[dict[str, Field]]
    _reserved: ClassVar[tuple[str, ...]] = ()  # names that a subclass may not declare
    _block: Block
    _at: int
    _layout: Layout
    _writable: bool
    _inner: dict[str, Any]  # views of inner records, and parameters that have no words

    def __init_subclass__(cls) -> None:
        cls._declared = {name: v for name, v in vars(cls).items() if isinstance(v, Field)}
        for name in cls._declared:
            if name in cls._reserved and "_reserved" not in vars(cls):
                raise TypeError(f"{cls.__name__} may not declare '{name}': the name is taken")
            setattr(cls, name, _Attribute(name, cls._declared[name].role))

    def __init__(self, **values: Any) -> None:
        counts = counts_in(type(self), values)
        if missing := [name for name in count_names(type(self)) if name not in counts]:
            raise InputError(f"nothing tells the number of {missing[0]}: give a list")
        layout, block = layout_of(type(self), counts), Block()
        self._bind(block, block.allocate(layout.size), layout, True)
        configure(self, values)

    def _bind(self, block: Block, at: int, layout: Layout, writable: bool) -> Self:
        vars(self).update(_block=block, _at=at, _layout=layout, _writable=writable, _inner={})
        return self

    @classmethod
    def counts(cls, values: Mapping[str, Any]) -> Mapping[str, int]:
        """Structural counts that follow from the parameters, beyond the lengths of their lists."""
        return {}

    def validate(self) -> None:
        """Raise `InputError` if the parameters do not fit together. Runs after any change too."""

    def setup(self) -> None:
        """Design work, done once in plain Python: starting states, gains, tables."""

    def _assigned(self) -> None:
        """Called when a field has been assigned."""

    if not TYPE_CHECKING:

        def __setattr__(self, name: str, value: Any) -> None:
            if name not in declarations(type(self)) and not self._takes_any_attribute():
                hint = suggest(name, declarations(type(self)))
                raise AttributeError(f"{type(self).__name__} declares no '{name}'; {hint}")
            object.__setattr__(self, name, value)

    def _takes_any_attribute(self) -> bool:
        return False

    def __repr__(self) -> str:
        fields = (f"{name}={getattr(self, name)!r}" for name in self._layout.slots)
        return f"{type(self).__name__}({', '.join(fields)})"


class Group(Record):
    """Parameters or states that belong together, for use as one field of a module."""

    def essence(self) -> tuple[Any, ...]:
        """What must be equal for two of these to describe the same thing."""
        fields = declarations(type(self)).items()
        return tuple(getattr(self, name) for name, (field, _) in fields if field.role is Role.PARAM)


def view(layout: Layout, block: Block, at: int, writable: bool = True) -> Any:
    """The record that lies at a word of the block."""
    return object.__new__(layout.cls)._bind(block, at, layout, writable)


Reader = Callable[[Record], Any]
Writer = Callable[[Record, Any], None]


class _Attribute:
    """One field. How it is read and written is worked out once for each layout."""

    def __init__(self, name: str, role: Role) -> None:
        self.name, self.read_only = name, role in READ_ONLY
        self.readers: dict[Layout, Reader] = {}

    def __get__(self, record: Record | None, owner: type) -> Any:
        if record is None:
            return self
        try:
            read = self.readers[record._layout]
        except KeyError:
            read = self.readers[record._layout] = _reader(record._layout, self.name)
        return read(record)

    def __set__(self, record: Record, value: Any) -> None:
        if not record._writable or (self.read_only and record._block.sealed):
            raise AttributeError(f"{type(record).__name__}.{self.name} is read-only")
        _writer(record._layout, self.name)(record, value)


def assign(record: Record, name: str, value: Any) -> None:
    """Set a field, whether or not a step may."""
    _writer(record._layout, name)(record, value)


def _reader(layout: Layout, name: str) -> Reader:
    if name not in layout.slots:
        return lambda record: record._inner[name]
    slot = layout.slots[name]
    if isinstance(slot.kind, Layout | Pointer):
        return partial(_inner_record, slot)
    load, offset = loader(slot.kind), slot.offset

    def read_parameter(record: Record) -> Any:
        block = record._block
        if block.params_read is not None:
            block.params_read.add(record._at + offset)
        return load(block, record._at + offset)

    if slot.field.role is Role.PARAM:
        return read_parameter
    if slot.kind == Number(int):  # the commonest in the loop
        return lambda record: record._block.int_words[record._at + offset]
    return lambda record: load(record._block, record._at + offset)


def _inner_record(slot: Slot, record: Record) -> Any:
    if (found := record._inner.get(slot.name)) is not None:
        return found
    kind, at, block = slot.kind, record._at + slot.offset, record._block
    writable = record._writable and slot.field.role is not Role.INPUT
    if isinstance(kind, Layout):
        return record._inner.setdefault(slot.name, view(kind, block, at, writable))
    assert isinstance(kind, Pointer)
    distance, count = block.int_words[at : at + 2]
    starts = (at + distance + index * kind.layout.size for index in range(count))
    row = All(view(kind.layout, block, start, writable) for start in starts)
    return row if kind.many else row[0]


@cached
def _writer(layout: Layout, name: str) -> Writer:
    slot = layout.slots.get(name)
    publishes = name not in layout.cls._reserved and layout.cls._assigned is not Record._assigned
    store = None if not slot or isinstance(slot.kind, Layout | Pointer) else storer(slot.kind)
    offset = slot.offset if slot else 0

    def write(record: Record, value: Any) -> None:
        if store:
            try:
                store(record._block, record._at + offset, value)
            except (TypeError, ValueError) as error:
                raise InputError(str(error), (name,)) from None
        elif slot:
            _copy_record(getattr(record, name), name, value)
        else:
            record._inner[name] = value
        if publishes:
            record._assigned()

    return write


def _copy_record(inner: Record, name: str, value: Any) -> None:
    if not isinstance(value, type(inner)):
        raise TypeError(f"{name} takes a {type(inner).__name__}, not {value!r}")
    for part in own_fields(type(inner)):
        assign(inner, part, getattr(value, part))


def counts_in(cls: type[Record], values: Mapping[str, Any]) -> dict[str, int]:
    """The structural counts that a set of values implies."""
    counts = dict(cls.counts(values))
    for name, (field, annotation) in declarations(cls).items():
        if (value := values.get(name)) is None:
            continue
        inner = record_class(annotation)
        found: Mapping[str, int] = {}
        if inner and isinstance(value, Mapping | Record):
            with keyed(name):
                found = counts_in(inner, value if isinstance(value, Mapping) else values_of(value))
        elif field.per and get_origin(annotation) is Each:
            part = value_kind(get_args(annotation)[0])
            found = {field.per: len(value)} if part and nesting(value) > depth(part) else {}
        for per, count in found.items():
            if counts.setdefault(per, count) != count or count == 0:
                raise InputError(f"has {count} values for {counts[per] or 'the'} {per}", (name,))
    return counts


@cached
def own_fields(cls: type[Record]) -> dict[str, tuple[Field, Any]]:
    """The declarations of a class, less those that every module or message has."""
    return {name: d for name, d in declarations(cls).items() if name not in cls._reserved}


def values_of(record: Record) -> dict[str, Any]:
    """The fields of a record by name."""
    return {name: getattr(record, name) for name in declarations(type(record))}


def configure(record: Record, values: Mapping[str, Any]) -> None:
    """Give a record its values and defaults, check them, and run its `setup`."""
    declared = declarations(type(record))
    if unknown := [name for name in values if name not in declared]:
        raise InputError(f"unknown key; {suggest(unknown[0], declared)}", (unknown[0],))
    for name, (field, annotation) in declared.items():
        value = values.get(name, field.default)
        if value is REQUIRED:
            if field.role is Role.PARAM:
                raise InputError("this key is missing", (name,))
            if field.role is Role.STATE and record_class(annotation):
                _give_defaults(getattr(record, name))
        elif isinstance(value, Mapping) and name in record._layout.slots:
            with keyed(name):
                configure(getattr(record, name), value)
        else:
            with keyed(name):
                check_bounds(field, value)
                value = value if name in record._layout.slots else _built(annotation, value)
            assign(record, name, value)
    block = record._block
    watched, block.params_read = block.params_read, None
    record.validate()
    block.params_read = watched
    record.setup()


def _give_defaults(state: Record) -> None:
    """To any parameters of a group that is a state, which no mission can give values."""
    for _, record in inner_records(state):
        for name, (field, _) in fields_of(type(record), Role.PARAM).items():
            if field.default is not REQUIRED and not isinstance(field.default, Mapping):
                assign(record, name, field.default)


def check_bounds(field: Field, value: Any) -> None:
    for name, limit in field.bounds if value is not None else ():
        within = getattr(operator, name)
        if not (
            within(value, limit)
            if type(value) is float
            else np.all(within(np.asarray(value), limit))
        ):
            angle = f" ({np.degrees(limit):g} deg)" if field.unit == "rad" and limit else ""
            raise InputError(f"must be {_BOUNDS[name]} {limit:g} {field.unit}".rstrip() + angle)


def _built(annotation: Any, value: Any) -> Any:
    """A plain-Python parameter, with each table in it made into the group that it describes."""
    options = get_args(annotation)
    if get_origin(annotation) is list:
        rows = []
        for index, row in enumerate(value):
            with keyed(index):
                rows.append(_built(options[0], row))
        return rows
    if get_origin(annotation) is dict:
        entries = {}
        for name, entry in value.items():
            with keyed(name):
                entries[name] = _built(options[1], entry)
        return entries
    if type(None) in options:
        return None if value is None else _built(options[0], value)
    group = record_class(annotation)
    return group(**value) if group and isinstance(value, Mapping) else value


def inner_records(record: Record, prefix: str = "") -> Iterator[tuple[str, Record]]:
    """A record and all that lie within it, each with the dotted prefix of its fields."""
    yield prefix, record
    for name in _inner_names(record._layout):
        yield from inner_records(getattr(record, name), f"{prefix}{name}.")


@cached
def _inner_names(layout: Layout) -> list[str]:
    return [name for name, slot in layout.slots.items() if isinstance(slot.kind, Layout)]
