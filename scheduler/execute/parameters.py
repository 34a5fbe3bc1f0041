"""Changing a parameter after `setup`."""

from typing import Any

from scheduler.declare.fields import Role
from scheduler.declare.layout import Layout
from scheduler.declare.record import assign, check_bounds, inner_records
from scheduler.errors import InputError
from scheduler.execute.assembly import Assembly


def set_parameter(assembly: Assembly, name: str, path: str, value: Any, keep: bool = True) -> None:
    """Set a parameter, or with keep=False only see that it could be set."""
    module = assembly.modules[name]
    if path == "enabled":
        module.header.disabled = not value if keep else module.header.disabled
        return
    group, dot, leaf = path.rpartition(".")
    owner = dict(inner_records(module)).get(group + dot)
    slot = owner._layout.slots.get(leaf) if owner else None
    if not owner or not slot or slot.field.role is not Role.PARAM or isinstance(slot.kind, Layout):
        raise InputError(
            "only a parameter that is a number, a flag or a choice can change in flight"
        )
    if owner._at + slot.offset in assembly.fixed_words:
        raise InputError("cannot change in flight: setup has used it, and does not run again")
    check_bounds(slot.field, value)
    before = getattr(owner, leaf)
    try:
        assign(owner, leaf, value)
        owner.validate()
        module.validate()
    except InputError:
        keep = False
        raise
    finally:
        if not keep:
            assign(owner, leaf, before)
