"""A record's own numbers without its descriptors, for Python that touches them at every tick."""

import ctypes
from typing import Any, TypeVar

from scheduler.declare.layout import WORD, Layout, Number, cached
from scheduler.declare.record import Record

R = TypeVar("R", bound=Record)


def overlay(record: R) -> R:
    """Only once its block is sealed. It checks nothing, and a flag reads as 0 or 1."""
    block = record._block
    numbers: R = _structure(record._layout).from_buffer(block.ints, WORD * record._at)
    return numbers


@cached
def _structure(layout: Layout) -> Any:
    fields: list[tuple[str, Any]] = []
    for name, slot in layout.slots.items():
        if isinstance(slot.kind, Number):
            fields.append((name, ctypes.c_double if slot.kind.type is float else ctypes.c_int64))
        else:
            fields.append((f"_{name}", ctypes.c_int64 * slot.kind.size))
    return type(layout.cls.__name__, (ctypes.Structure,), {"_fields_": fields, "__slots__": ()})
