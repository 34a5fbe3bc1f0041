"""What a dispersion's key leads to: its nominal value and unit, and how to put another there."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fsw.maths import Matrix, Quaternion
from fswsim.inputs import units
from fswsim.mission.plan import Plan
from fswsim.mission.reading.document import Table, lookup
from fswsim.mission.reading.schema import ModuleSection
from fswsim.mission.reading.values import parameters, read_value
from scheduler import Value
from scheduler.declare.record import Record
from scheduler.errors import InputError, Key

Values = list[tuple[Key, Any]]


@dataclass(frozen=True)
class Target:
    key: Key
    nominal: Any  # as the module has it; NaN for a number that is not set
    unit: str = ""
    annotation: Any = None  # known only for a whole parameter
    # The lists and tables on the way, spelt out: the mission may have them in a shorter form.
    containers: dict[Key, Any] = field(default_factory=dict)

    @property
    def is_numeric(self) -> bool:
        first = self.nominal
        while isinstance(first, tuple | list) and first:
            first = first[0]
        return isinstance(first, float)

    @property
    def is_inertia(self) -> bool:
        return units.unit(self.unit) == units.unit("kg m^2")


def find(plan: Plan, table: Table, key: Key) -> Target:
    """`table` is the mission with its shared values put in."""
    if key[0] in ("seed", "format", "campaign"):
        raise InputError(f"a campaign cannot vary '{key[0]}'")
    if key[0] == "shared":
        return _shared(plan, table, key)
    for node in plan.assembly.bus.nodes.values():
        depth = len(node.key)
        inside = not node.internal and key[:depth] == node.key and len(key) > depth
        if inside and key[depth] not in ModuleSection.model_fields:
            return _parameter(plan, table, key, plan.assembly.modules[node.name], depth)
    return _as_written(table, key)


def _parameter(plan: Plan, table: Table, key: Key, value: Any, start: int) -> Target:
    unit, annotation, containers = "", None, dict[Key, Any]()
    for depth in range(start, len(key)):
        part, at = key[depth], key[:depth]
        if isinstance(value, Record):
            declared, annotation = lookup(parameters(type(value)), (part,))
            value, unit = getattr(value, str(part)), declared.unit
            continue
        if isinstance(value, Quaternion):
            if not isinstance(parts := lookup(table, at), dict):
                raise InputError("vary an attitude whole, unless it is written as angles")
            return replace(_as_written(table, key), containers=containers | {at: parts})
        if isinstance(value, Matrix) and Target(key, value, unit).is_inertia:
            raise InputError("vary an inertia whole, so that it stays physical")
        if isinstance(value, Value) and part in value.part_names:
            part = value.part_names.index(part)
            key = (*at, part, *key[depth + 1 :])
        if isinstance(value, tuple):
            containers[at], value = written(list(value), unit), list(value)
        elif isinstance(value, list | dict):
            containers[at] = lookup(plan.resolved, at)
        value, annotation = lookup(value, (part,)), None
    if value is None and annotation == float | None:
        value = np.nan
    return Target(key, value, unit, annotation, containers)


def _as_written(table: Table, key: Key) -> Target:
    """A value that is no module's parameter, such as an event's time."""
    if key[0] not in table:
        lookup(dict.fromkeys([*table, *table.get("modules", ()), "shared"]), key[:1])
    value = lookup(table, key)
    containers = {key[:n]: lookup(table, key[:n]) for n, p in enumerate(key) if isinstance(p, int)}
    with contextlib.suppress(InputError, IndexError):
        if isinstance(value, str) and (halves := units.split_list(value)):
            annotation, given = list[float], halves[1]
        elif isinstance(value, list):
            annotation, given = list[float], units.unit_in(value[0]) or ""
        else:
            annotation, given = float, units.unit_in(value) or ""  # type: ignore[assignment]
        unit = _si(given)
        return Target(key, read_value(annotation, value, unit), unit, None, containers)
    return Target(key, value, containers=containers)


def _si(given: str) -> str:
    powers = zip(units.BASES, units.unit(given).powers, strict=True)
    return " ".join(base if p == 1 else f"{base}^{p:g}" for base, p in powers if p)


def _shared(plan: Plan, table: Table, key: Key) -> Target:
    """A shared value takes the form of its simplest use, which then suits them all."""
    lookup(plan.document.table.get("shared", {}), key[1:2])
    found = []
    for use, depth in _uses(plan.document.table, key):
        if depth > len(key):  # only a part of it is used there
            found.append(Target(key, None))
            continue
        target = find(plan, table, (*use, *key[depth:]))
        moved = {
            (*key[:depth], *at[len(use) :]): container
            for at, container in target.containers.items()
            if len(at) >= len(use)
        }
        found.append(replace(target, key=(*key[:depth], *target.key[len(use) :]), containers=moved))
    if not found:
        raise InputError("nothing refers to this shared value, so varying it would change nothing")
    return min(found, key=lambda t: (np.size(t.nominal) if t.is_numeric else 0, not t.annotation))


def _uses(value: Any, key: Key, at: Key = ()) -> Iterator[tuple[Key, int]]:
    """Each place that refers to a shared value, and how many parts of the key it names."""
    if isinstance(value, str) and value.startswith("$"):
        named = ("shared", *value[1:].split("."))
        if key[: len(named)] == named[: len(key)]:
            yield at, len(named)
    elif isinstance(value, dict):
        for name, inner in value.items():
            if name == "like":
                uses = _uses(inner, key, at)
                yield from (u for u in uses if len(key) <= u[1] or key[u[1]] not in value)
            elif at or name != "campaign":
                yield from _uses(inner, key, (*at, name))
    elif isinstance(value, list):
        for index, inner in enumerate(value):
            yield from _uses(inner, key, (*at, index))


def written(value: Any, unit: str) -> Any:
    """Numbers in SI, in a form that a mission reads back to the same bits."""
    if isinstance(value, list | tuple):
        return [written(part, unit) for part in value]
    return f"{value!r} {unit}" if unit else value


def placed(table: Any, key: Key, value: Any) -> Any:
    """A copy with one value changed. A shared table on the way is set apart, never changed."""
    if not key:
        return value
    part = key[0]
    if isinstance(part, int):
        return [*table[:part], placed(table[part], key[1:], value), *table[part + 1 :]]
    table = {"like": table} if isinstance(table, str) else table or {}
    return table | {part: placed(table.get(part), key[1:], value)}


def opened(table: Table, target: Target) -> Table:
    """With each list on the way to a target written out, so that one entry can be placed."""
    for at, container in target.containers.items():
        present = None
        with contextlib.suppress(InputError):
            present = lookup(table, at)
        if _outline(present) != _outline(container):
            table = placed(table, at, container)
    return table


def _outline(value: Any) -> Any:
    if isinstance(value, list):
        return [isinstance(entry, list) for entry in value]
    return isinstance(value, dict) and "like" not in value
