"""Assignments that a step may not make. numba would convert the value, or fail obscurely."""

from typing import Any

from numba import types
from numba.core import ir
from numba.core.rewrites import Rewrite, register_rewrite

from scheduler.compiler.advice import mistake, refusal
from scheduler.compiler.algebra import CompoundType, numba_type
from scheduler.compiler.records import RecordType
from scheduler.declare.layout import Compound, Kind, Layout, Number, Pointer, Span
from scheduler.declare.record import READ_ONLY


@register_rewrite("after-inference")
class CheckAssignments(Rewrite):
    """It rewrites nothing: this is where numba shows the type of each value as it was written."""

    def match(self, function: Any, block: Any, typemap: Any, calltypes: Any) -> bool:
        for statement in block.find_insts(ir.SetAttr):
            owner, given = typemap[statement.target.name], typemap[statement.value.name]
            if cause := _fault(owner, statement.attr, given):
                raise mistake(cause, statement.loc)
            if cause := _beyond_compiled_code(owner, statement.attr):
                raise refusal(cause, statement.loc)
        for statement in block.find_insts((ir.SetItem, ir.StaticSetItem)):
            owner, given = typemap[statement.target.name], typemap[statement.value.name]
            if isinstance(owner, types.List) and _would_truncate(given, owner.dtype):
                cause = "this list holds whole numbers; start it with floats, as [0.0]"
                raise refusal(cause, statement.loc)
        return False


def _would_truncate(given: Any, wanted: Any) -> bool:
    given = given.type if isinstance(given, types.Optional) else given
    return isinstance(given, types.Float) and isinstance(wanted, types.Integer | types.Boolean)


def _fault(owner: Any, name: str, given: Any) -> str | None:
    if isinstance(owner, CompoundType):
        value = owner.instance_class.__name__
        return f"a {value} never changes, so assign a whole one: {value}(...)"
    if not isinstance(owner, RecordType):
        return None
    slot, field = owner.layout.slots.get(name), f"{owner.layout.cls.__name__}.{name}"
    if not slot or not owner.writable or slot.field.role in READ_ONLY:
        return f"{field} is read-only"
    kind = slot.kind
    if isinstance(kind, Number):
        truncated = kind.type is int and _would_truncate(given, types.int64)
        return f"{field} is an int; round the value first" if truncated else None
    if isinstance(kind, Compound):
        whole = given == numba_type(kind)
        return None if whole else f"{field} takes a whole {numba_type(kind)}, not {given}"
    if isinstance(kind, Span) or (isinstance(given, RecordType) and given.layout is kind):
        return None
    return f"{field} cannot be assigned a {given}"


def _beyond_compiled_code(owner: Any, name: str) -> str | None:
    """An array is held as its distance from the record, which a copy would get wrong."""
    if not isinstance(owner, RecordType):
        return None
    kind, field = owner.layout.slots[name].kind, f"{owner.layout.cls.__name__}.{name}"
    if isinstance(kind, Span):
        return f"{field} is an array, so assign its entries: {name}[:] = ..."
    if _holds_distances(kind):
        return f"{field} holds an array, so it cannot be assigned whole; assign each part"
    return None


def _holds_distances(kind: Kind) -> bool:
    if isinstance(kind, Layout):
        return any(_holds_distances(slot.kind) for slot in kind.slots.values())
    return isinstance(kind, Span | Pointer)
