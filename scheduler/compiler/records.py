"""Records in numba: a bare pointer, whose attributes load and store words of the block."""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import (
    lower_builtin,
    lower_cast,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    type_callable,
)
from numba.np.arrayobj import populate_array

from scheduler.compiler.advice import mistake
from scheduler.compiler.algebra import CompoundType, numba_type
from scheduler.compiler.members import get_member, member_type
from scheduler.declare.fields import Role
from scheduler.declare.layout import WORD, Compound, Layout, Number, Pointer, Slot, Span
from scheduler.declare.message import HEADER, PUBLISH, Message
from scheduler.errors import suggest

INT = ir.IntType(64)


class RecordType(types.Type):
    def __init__(self, layout: Layout, writable: bool = True) -> None:
        self.layout = layout
        self.writable = writable
        self.instance_class = layout.cls
        super().__init__(f"{layout.cls.__name__}#{id(layout):x}{'' if writable else ' (input)'}")


class RowType(types.IterableType):
    """`All[...]`: the first record and their number."""

    def __init__(self, record: RecordType) -> None:
        self.record = record
        super().__init__(f"All[{record}]")

    @property
    def iterator_type(self) -> Any:
        return RowIterator(self.record)


class RowIterator(types.SimpleIteratorType):
    def __init__(self, record: RecordType) -> None:
        super().__init__(f"iter(All[{record}])", record)


@register_model(RecordType)
class _RecordModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: RecordType) -> None:
        super().__init__(manager, kind, INT.as_pointer())


@register_model(RowType)
class _RowModel(models.StructModel):
    def __init__(self, manager: Any, kind: RowType) -> None:
        super().__init__(manager, kind, [("first", kind.record), ("count", types.int64)])


@register_model(RowIterator)
class _IteratorModel(models.StructModel):
    def __init__(self, manager: Any, kind: RowIterator) -> None:
        members = [
            ("row", RowType(kind.yield_type)),
            ("index", types.EphemeralPointer(types.int64)),
        ]
        super().__init__(manager, kind, members)


def _slot_type(owner: RecordType, slot: Slot) -> Any:
    kind = slot.kind
    writable = owner.writable and slot.field.role is not Role.INPUT
    if isinstance(kind, Layout):
        return RecordType(kind, writable)
    if isinstance(kind, Pointer):
        record = RecordType(kind.layout, writable)
        return RowType(record) if kind.many else record
    if isinstance(kind, Span):
        readonly = not (kind.writable and writable)
        return types.Array(numba_type(Number(kind.type)), kind.dims, "C", readonly=readonly)
    return numba_type(kind)


class _Attributes(AttributeTemplate):
    def generic_resolve(self, owner: Any, name: str) -> Any:
        if isinstance(owner, RecordType) and name in owner.layout.slots:
            return _slot_type(owner, owner.layout.slots[name])
        if name in getattr(owner, "fields", ()):
            return owner.dtype
        if (kind := member_type(self.context, owner, name)) is not None:
            return kind
        if isinstance(owner, RecordType):
            hint = suggest(name, owner.layout.slots)
            raise mistake(f"{owner.layout.cls.__name__} declares no '{name}'; {hint}")
        known = [known for known in dir(owner.instance_class) if not known.startswith("_")]
        raise mistake(f"{owner.instance_class.__name__} has no '{name}'; {suggest(name, known)}")


for _owner in (RecordType, CompoundType):
    infer_getattr(type("Attributes", (_Attributes,), {"key": _owner}))


def _word(builder: Any, at: Any, offset: Any) -> Any:
    return builder.gep(at, [INT(offset) if isinstance(offset, int) else offset], inbounds=True)


def _load(builder: Any, kind: Number | Compound, at: Any) -> Any:
    if isinstance(kind, Compound):
        starts = (_word(builder, at, start) for start in range(0, kind.size, kind.part.size))
        return cgutils.pack_array(builder, [_load(builder, kind.part, start) for start in starts])
    if kind.type is float:
        return builder.load(builder.bitcast(at, ir.DoubleType().as_pointer()))
    word = builder.load(at)
    return builder.icmp_signed("!=", word, INT(0)) if kind.type is bool else word


def _store(builder: Any, kind: Number | Compound, at: Any, value: Any) -> None:
    if isinstance(kind, Compound):
        for index, part in enumerate(cgutils.unpack_tuple(builder, value)):
            _store(builder, kind.part, _word(builder, at, index * kind.part.size), part)
    elif kind.type is float:
        builder.store(value, builder.bitcast(at, ir.DoubleType().as_pointer()))
    else:
        builder.store(builder.zext(value, INT), at)


def _array(context: Any, builder: Any, kind: Any, data: Any, shape: list[Any]) -> Any:
    strides = [INT(WORD)]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    array = context.make_array(kind)(context, builder)
    data = builder.bitcast(data, array.data.type)
    return populate_array(array, data, shape, strides, INT(WORD), None)._getvalue()


@lower_getattr_generic(CompoundType)
@lower_getattr_generic(RecordType)
def _get(context: Any, builder: Any, owner: Any, value: Any, name: str) -> Any:
    if name in getattr(owner, "fields", ()):
        return builder.extract_value(value, owner.fields.index(name))
    if not isinstance(owner, RecordType) or name not in owner.layout.slots:
        return get_member(context, builder, owner, value, name)
    slot = owner.layout.slots[name]
    kind, at = slot.kind, _word(builder, value, slot.offset)
    if isinstance(kind, Layout):
        return at
    if isinstance(kind, Number | Compound):
        return _load(builder, kind, at)
    distance, *shape = (builder.load(_word(builder, at, index)) for index in range(kind.size))
    target = _word(builder, at, distance)
    if isinstance(kind, Span):
        return _array(context, builder, _slot_type(owner, slot), target, shape)
    return cgutils.make_anonymous_struct(builder, [target, *shape]) if kind.many else target


@lower_setattr_generic(RecordType)
def _set(context: Any, builder: Any, called: Any, values: Any, name: str) -> None:
    (owner, _), (record, value) = called.args, values
    slot = owner.layout.slots[name]
    kind, at = slot.kind, _word(builder, record, slot.offset)
    if isinstance(kind, Layout):
        for index in range(HEADER if issubclass(kind.cls, Message) else 0, kind.size):
            builder.store(builder.load(_word(builder, value, index)), _word(builder, at, index))
        _publish(builder, kind, at)
    else:
        _store(builder, kind, at, value)
        if name not in owner.layout.cls._reserved:
            _publish(builder, owner.layout, record)


@lower_cast(RecordType, RecordType)
def _as_writable(context: Any, builder: Any, given: Any, wanted: Any, record: Any) -> Any:
    """An input that is assigned to an output is only read."""
    return record


def _publish(builder: Any, layout: Layout, record: Any) -> None:
    if issubclass(layout.cls, Message):
        builder.store(INT(PUBLISH), _word(builder, record, layout.slots["fresh"].offset))


@type_callable(len)
def _type_len(_: Any) -> Any:
    return lambda row: types.int64 if isinstance(row, RowType) else None


@type_callable(operator.getitem)
def _type_item(_: Any) -> Any:
    return lambda row, index: (
        row.record if isinstance(row, RowType) and isinstance(index, types.Integer) else None
    )


@lower_builtin(len, RowType)
def _len(context: Any, builder: Any, called: Any, values: Any) -> Any:
    return builder.extract_value(values[0], 1)


def _record_at(builder: Any, record: RecordType, row: Any, index: Any) -> tuple[Any, Any]:
    """The record at an index of a row, and whether there is one."""
    first, count = cgutils.unpack_tuple(builder, row, 2)
    offset = builder.mul(index, INT(record.layout.size))
    return _word(builder, first, offset), builder.icmp_unsigned("<", index, count)


@lower_builtin(operator.getitem, RowType, types.Integer)
def _item(context: Any, builder: Any, called: Any, values: Any) -> Any:
    index = context.cast(builder, values[1], called.args[1], types.int64)
    wrapped = builder.add(index, builder.extract_value(values[0], 1))
    index = builder.select(builder.icmp_signed("<", index, INT(0)), wrapped, index)
    record, exists = _record_at(builder, called.return_type, values[0], index)
    with cgutils.if_unlikely(builder, builder.not_(exists)):
        context.call_conv.return_user_exc(builder, IndexError, ("index is out of bounds",))
    return record


@lower_builtin("getiter", RowType)
def _iterate(context: Any, builder: Any, called: Any, values: Any) -> Any:
    index = cgutils.alloca_once_value(builder, INT(0))
    return cgutils.make_anonymous_struct(builder, [values[0], index])


@lower_builtin("iternext", RowIterator)
@iternext_impl(RefType.UNTRACKED)
def _next(context: Any, builder: Any, called: Any, values: Any, result: Any) -> None:
    row, counter = cgutils.unpack_tuple(builder, values[0], 2)
    index = builder.load(counter)
    record, exists = _record_at(builder, called.args[0].yield_type, row, index)
    builder.store(builder.add(index, INT(1)), counter)
    result.set_valid(exists)
    result.yield_(record)
