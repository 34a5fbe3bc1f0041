"""Changing a parameter after `setup`, and switching a module."""

from typing import Any

from scheduler.declare.fields import Role
from scheduler.declare.layout import Compound, Layout, Slot
from scheduler.declare.module import NEVER
from scheduler.declare.record import Record, assign, check_bounds, inner_records
from scheduler.declare.values import Each
from scheduler.errors import InputError
from scheduler.execute.assembly import Assembly

# Paths that are switches. A disabled module withdraws its outputs; a stopped one leaves them be.
ENABLED, STOPPED = "enabled", "(stopped)"


def get_parameter(assembly: Assembly, name: str, path: str) -> Any:
    if path == ENABLED:
        return not assembly.modules[name].header.disabled
    if path == STOPPED:
        return name in assembly.stopped
    owner, slot, unit = _locate(assembly.modules[name], path)
    value = getattr(owner, slot.name)
    return value if unit is None else value[unit]


def set_parameter(assembly: Assembly, name: str, path: str, value: Any, keep: bool = True) -> None:
    """Set a parameter, or with keep=False only see that it could be set."""
    module = assembly.modules[name]
    if path in (ENABLED, STOPPED):
        if keep and path == ENABLED:
            module.header.disabled = not value
        elif keep:
            _stop(assembly, name, value)
        return
    owner, slot, unit = _locate(module, path)
    at = owner._at + slot.offset
    if at in assembly.fixed_words:
        raise InputError("cannot change in flight: setup has used it, and does not run again")
    check_bounds(slot.field, value)
    before = getattr(owner, slot.name)
    try:
        assign(owner, slot.name, value if unit is None else before.replace(unit, value))
        owner.validate()
        module.validate()
    except InputError:
        keep = False
        raise
    finally:
        if keep:
            assembly.changed_words.update(range(at, at + slot.kind.size))
        else:
            assign(owner, slot.name, before)


def _locate(module: Record, path: str) -> tuple[Record, Slot, int | None]:
    """A parameter's record and slot, and its unit if the path names one, as `stuck_2` does."""
    group, dot, leaf = path.rpartition(".")
    owner = dict(inner_records(module)).get(group + dot)
    slots = owner._layout.slots if owner else {}
    stem, _, number = leaf.rpartition("_")
    if owner and stem in slots and leaf not in slots and number.isdecimal():
        kind = slots[stem].kind
        if isinstance(kind, Compound) and kind.type is Each:
            if not 1 <= int(number) <= kind.count:
                raise InputError(f"units are numbered from 1 to {kind.count}")
            return owner, slots[stem], int(number) - 1
    slot = slots.get(leaf)
    if not owner or not slot or slot.field.role is not Role.PARAM or isinstance(slot.kind, Layout):
        raise InputError(
            "only a parameter that is a number, a flag or a choice can change in flight"
        )
    return owner, slot, None


def _stop(assembly: Assembly, name: str, stopped: bool) -> None:
    """The task's clock goes on, so that the integrator's steps stay as they were."""
    node = assembly.bus.nodes[name]
    assert node.task
    entry = assembly.loop.entries[assembly.order.index(node)]
    entry.clock = assembly.idle_clock if stopped else assembly.clocks[node.task]
    if stopped:
        entry.header.wake_ns = NEVER
        assembly.stopped.add(name)
    else:
        assembly.stopped.discard(name)
