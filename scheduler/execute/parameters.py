"""Changing a parameter after `setup`, and switching a module."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from scheduler.declare.fields import Role
from scheduler.declare.layout import Compound, Layout, Slot
from scheduler.declare.module import NEVER, Module
from scheduler.declare.record import Record, assign, check_bounds, inner_records
from scheduler.declare.values import Each
from scheduler.errors import InputError, keyed
from scheduler.execute.assembly import Assembly

# Paths that are switches. A disabled module withdraws its outputs; a stopped one leaves them be.
ENABLED, STOPPED = _SWITCHES = "enabled", "(stopped)"
Setting = tuple[str, str, Any]  # a module, a path within it, and a value


class Parameter(NamedTuple):
    owner: Record
    slot: Slot
    unit: int | None  # if the path names one, as `stuck_2` does
    at: int


def get_parameter(assembly: Assembly, name: str, path: str) -> Any:
    if path == ENABLED:
        return not assembly.modules[name].header.disabled
    if path == STOPPED:
        return name in assembly.stopped
    owner, slot, unit, _ = _parameter(assembly, name, path)
    value = getattr(owner, slot.name)
    return value if unit is None else value[unit]


def set_parameters(assembly: Assembly, changes: Sequence[Setting]) -> list[Setting]:
    """Make all the changes or none, and validate them together. Returns those that undo them."""
    undo: list[Setting] = []
    settings = list(changes)
    for change in changes:
        if assembly.bus.nodes[change[0]].followers:
            settings += _following(assembly, change, changes)
    try:
        for name, path, value in settings:
            try:
                before = get_parameter(assembly, name, path)
                _put(assembly, name, path, value)
            except InputError as error:
                raise error.under(f"{name}.{path}") from error.__cause__
            undo.insert(0, (name, path, before))
        for name, path, _ in reversed(undo):
            if name not in assembly.validated and path not in _SWITCHES:
                _validate(assembly, name)
    except BaseException:
        restore(assembly, undo)
        raise
    return undo


def restore(assembly: Assembly, undo: Sequence[Setting]) -> None:
    for setting in undo:
        _put(assembly, *setting)


def _following(assembly: Assembly, change: Setting, asked: Sequence[Setting]) -> Iterator[Setting]:
    """The same change to each key that follows this one, unless that is set in its own right."""
    name, path, value = change
    for owned, follower, key in assembly.bus.nodes[name].followers:
        if follower in assembly.modules and re.fullmatch(rf"{owned}(\..+|_\d+)?", path):
            setting = follower, key + path.removeprefix(owned), value
            if all(setting[:2] != other[:2] for other in asked):
                yield setting
                yield from _following(assembly, setting, [*asked, setting])


def _validate(assembly: Assembly, name: str) -> None:
    """Note which parameters that looked at, since a change to any other cannot fail it."""
    assembly.block.params_read = read = set[int]()
    try:
        for prefix, record in reversed(list(inner_records(assembly.modules[name]))):
            with keyed(name, *prefix.split(".")[:-1]):
                record.validate()
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"validate raised {type(error).__name__}: {error}", (name,)) from error
    finally:
        assembly.block.params_read = None
    assembly.validated[name] = read


def _put(assembly: Assembly, name: str, path: str, value: Any) -> None:
    if path == ENABLED:
        assembly.modules[name].header.disabled = not value
    elif path == STOPPED:
        _stop(assembly, name, value)
    else:
        owner, slot, unit, at = _parameter(assembly, name, path)
        if at in assembly.fixed_words:
            raise InputError("cannot change in flight: setup has used it, and does not run again")
        if slot.field.bounds:
            check_bounds(slot.field, value)
        whole = value if unit is None else getattr(owner, slot.name).replace(unit, value)
        assign(owner, slot.name, whole)
        if at in assembly.validated.get(name, ()):
            del assembly.validated[name]
        if at not in assembly.changed_words:
            assembly.changed_words.update(range(at, at + slot.kind.size))


def _parameter(assembly: Assembly, name: str, path: str) -> Parameter:
    found: Parameter | None = assembly.located.get((name, path))
    if found is None:
        found = assembly.located[name, path] = _locate(assembly.modules[name], path)
    return found


def _locate(module: Module, path: str) -> Parameter:
    group, dot, leaf = path.rpartition(".")
    owner = dict(inner_records(module)).get(group + dot)
    slots = owner._layout.slots if owner else {}
    stem, _, number = leaf.rpartition("_")
    if owner and stem in slots and leaf not in slots and number.isdecimal():
        kind = slots[stem].kind
        if isinstance(kind, Compound) and kind.type is Each:
            if not 1 <= int(number) <= kind.count:
                raise InputError(f"units are numbered from 1 to {kind.count}")
            return Parameter(owner, slots[stem], int(number) - 1, owner._at + slots[stem].offset)
    slot = slots.get(leaf)
    if not owner or not slot or slot.field.role is not Role.PARAM or isinstance(slot.kind, Layout):
        raise InputError(
            "only a parameter that is a number, a flag or a choice can change in flight"
        )
    return Parameter(owner, slot, None, owner._at + slot.offset)


def _stop(assembly: Assembly, name: str, stopped: bool) -> None:
    entry = assembly.plan.entry(name)
    entry.stopped = stopped
    if stopped:
        entry.header.wake_ns = NEVER
        assembly.stopped.add(name)
    else:
        assembly.stopped.discard(name)
