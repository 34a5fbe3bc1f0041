"""Every word of a run that changes in flight, under a name that outlives a change of layout."""

import base64
import enum
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import numpy as np

from scheduler.declare.fields import Role
from scheduler.declare.layout import IntArray, Span, layout_of
from scheduler.declare.message import AnyMessage, Message
from scheduler.declare.module import Module, is_bundled
from scheduler.declare.record import Record, inner_records
from scheduler.errors import InputError
from scheduler.execute.assembly import Assembly
from scheduler.execute.ports import input_ports, payload_at
from scheduler.wiring.nodes import Node

Named = dict[str, dict[str, Any]]  # by module and field; all of it fits in JSON


# What the integrator carries from one interval to the next. Without it, it starts afresh.
INTEGRATOR, INTEGRATOR_WORDS = "(integrator)", ("stride_ns", "warned")
VARIABLE_WORDS = (
    "peak", "spent", "slack", "least_pace", "window_start", "tried", "strikes", "calm", "flagged",
    "reported",
)  # fmt: skip


class Item(NamedTuple):
    at: int
    type: type
    shape: tuple[int, ...] = ()  # of an array
    parameter: bool = False

    @property
    def size(self) -> int:
        return int(np.prod(self.shape)) if self.shape else 1


class Inventory:
    """Copying is quick, and naming the copy can be left to another thread."""

    def __init__(self, assembly: Assembly) -> None:
        self._assembly = assembly
        self._items = {
            name: dict(self._items_of(assembly.bus.nodes[name], module))
            for name, module in assembly.modules.items()
        }
        for (name, path), variable in assembly.plan.variables().items():
            self._items[name] |= _carried(variable, f"{INTEGRATOR} {path}", VARIABLE_WORDS)
        self._items[INTEGRATOR] = _carried(assembly.loop.integrator, INTEGRATOR, INTEGRATOR_WORDS)
        items = (item for fields in self._items.values() for item in fields.values())
        self._words = np.concatenate([np.arange(i.at, i.at + i.size) for i in items])
        self.size = len(self._words)

    def copy(self) -> IntArray:
        return np.take(self._assembly.block.ints, self._words)

    def named(self, copy: IntArray, changed: Collection[int]) -> Named:
        """Of the parameters, only those `changed` in flight: the mission has the others."""
        named: Named = {module: {} for module in self._items}
        start = 0
        for module, fields in self._items.items():
            for name, item in fields.items():
                if not item.parameter or item.at in changed:
                    named[module][name] = _encoded(item, copy[start : start + item.size])
                start += item.size
        return named

    def restore(self, named: Named) -> list[str]:
        """Returns the fields of the user's own modules that only one side has."""
        assembly, unmatched = self._assembly, []
        for module, fields in self._items.items():
            node, saved = assembly.bus.nodes.get(module), named.get(module, {})
            saved = _renamed(node, saved) if node else saved
            for name in saved.keys() & fields.keys():
                item = fields[name]
                try:
                    assembly.block.ints[item.at : item.at + item.size] = _decoded(item, saved[name])
                except (ValueError, KeyError, TypeError):
                    raise InputError(f"{module}.{name} has changed its type or shape") from None
                if item.parameter:
                    assembly.changed_words.add(item.at)
            # Ours carry on rightly from what `setup` gives a new field.
            if node and not is_bundled(node.cls):
                wanted = {name for name, item in fields.items() if not item.parameter}
                alone = (wanted - saved.keys()) | (saved.keys() - fields.keys())
                unmatched += [f"{module}.{n}" for n in sorted(alone) if INTEGRATOR not in n]
        return unmatched

    def _items_of(self, node: Node, module: Module) -> Iterator[tuple[str, Item]]:
        inputs = tuple(f"{name}." for name in node.ports(Role.INPUT))
        for column in node.layout.columns:
            if not column.name.startswith(inputs):
                parameter = column.slot.field.role is Role.PARAM
                parameter &= not node.integrates(column.slot.name)
                yield column.name, Item(module._at + column.offset, column.type, (), parameter)
        # Of an input, only what it has seen. Its words are its topic's.
        places = dict.fromkeys(node.inputs, 0)
        for name, port, _ in input_ports(node, module):
            places[name] += 1
            for column in layout_of(Message).columns:
                item = Item(port._at + column.offset, column.type)
                yield f"{name}_{places[name]}.{column.name}", item
        for name, topic in node.outputs.items():
            if isinstance(port := getattr(module, name), AnyMessage):
                for column in self._assembly.bus.topics[topic].columns:
                    yield (
                        f"{name}.{column.name}",
                        Item(payload_at(port) + column.offset, column.type),
                    )
        for prefix, record in inner_records(module):
            for slot in () if isinstance(record, Message) else record._layout.slots.values():
                if isinstance(slot.kind, Span) and slot.field.role is Role.BUFFER:
                    at = record._at + slot.offset
                    distance, *shape = module._block.ints[at : at + slot.kind.size].tolist()
                    yield prefix + slot.name, Item(at + distance, slot.kind.type, tuple(shape))


def _carried(record: Record, prefix: str, names: Collection[str]) -> dict[str, Item]:
    columns = (column for column in record._layout.columns if column.name in names)
    return {f"{prefix}.{c.name}": Item(record._at + c.offset, c.type) for c in columns}


def _renamed(node: Node, saved: dict[str, Any]) -> dict[str, Any]:
    """With each state that is saved under a former name put under its present one."""
    present = {}
    for name, (field, _) in node.ports(Role.STATE).items():
        for column in node.layout.columns if field.was else ():
            if name == column.slot.name or column.name.startswith(f"{name}."):
                present[field.was + column.name.removeprefix(name)] = column.name
    return {present.get(name, name): value for name, value in saved.items()}


def _encoded(item: Item, words: IntArray) -> Any:
    if item.shape:
        data = base64.b64encode(words.astype("<i8").tobytes()).decode()
        return {"type": item.type.__name__, "shape": list(item.shape), "little_endian": data}
    if item.type is float:
        return words.view(np.float64).item()
    value = words.item()
    if issubclass(item.type, enum.IntEnum):
        return next((member.name for member in item.type if member == value), value)
    return value


def _decoded(item: Item, value: Any) -> Any:
    if item.shape:
        if (value["type"], tuple(value["shape"])) != (item.type.__name__, item.shape):
            raise ValueError
        return np.frombuffer(base64.b64decode(value["little_endian"]), "<i8")
    if item.type is float:
        return np.float64(float(value)).view(np.int64)
    if isinstance(value, str) and issubclass(item.type, enum.IntEnum):
        return item.type[value]
    if value != int(value):
        raise ValueError
    return int(value)
