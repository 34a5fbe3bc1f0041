"""What a manifest keeps of the wired mission, so that a report needs none of its code."""

from collections.abc import Iterable, Iterator
from typing import Any

from fsw.maths.cluster import Cluster
from scheduler.declare.fields import Role
from scheduler.declare.module import is_continuous
from scheduler.declare.record import inner_records
from scheduler.execute.assembly import Assembly
from scheduler.execute.bus import Bus
from scheduler.execute.nodes import Node


def wiring(assembly: Assembly) -> dict[str, Any]:
    """The modules in the order in which they step, and each topic's message type."""
    bus = assembly.bus
    nodes = [node for node in dict.fromkeys(assembly.order) if not node.internal]
    return {
        "modules": [_described(bus, n) | _geometry(assembly.modules[n.name]) for n in nodes],
        "topics": {t: bus.topics[t].cls.__name__ for node in nodes for t in node.outputs.values()},
    }


def _described(bus: Bus, node: Node) -> dict[str, Any]:
    inputs = node.ports(Role.INPUT)
    links = [(inputs[port][0].held, c) for port, many in node.inputs.items() for c in many]
    return {
        "name": node.name,
        "type": node.cls.__name__,
        "side": "plant" if _is_plant(bus, node) else "flight",
        "rate": float(node.task.rate) if node.task else None,
        "reads": sorted(set(_origins(bus, (c.topic for _, c in links)))),
        "held": sorted(set(_origins(bus, (c.topic for held, c in links if held)))),
        "when": sorted(set(_origins(bus, [node.gate, *(c.gate for _, c in links)]))),
        "writes": list(node.outputs.values()),
    }


def _origins(bus: Bus, names: Iterable[str | None]) -> Iterator[str]:
    """The mission's own topics, traced back through delays and conditions."""
    for name in filter(None, names):
        writer = bus.topics[name].writer
        if writer.internal:
            yield from _origins(bus, (c.topic for many in writer.inputs.values() for c in many))
        else:
            yield name


def _is_plant(bus: Bus, node: Node) -> bool:
    """Whatever is integrated, or names a type of the plant."""
    topics = [*node.outputs.values(), *(c.topic for many in node.inputs.values() for c in many)]
    types = [node.cls, *(bus.topics[topic].cls for topic in topics if topic)]
    return is_continuous(node.cls) or any(cls.__module__.startswith("plant.") for cls in types)


def _geometry(module: Any) -> dict[str, Any]:
    for _, record in inner_records(module):
        if isinstance(record, Cluster):
            axes = {"gimbal_axes": record.gimbal, "spin_axes": record.spin0}
            return {name: [list(axis) for axis in each] for name, each in axes.items()}
    return {}
