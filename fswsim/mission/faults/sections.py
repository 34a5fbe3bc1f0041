"""A mission's `[faults]`: each becomes a command, and one on a topic also a relay."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fsw.maths import Quaternion
from fsw.messages import AttitudeEstimate
from fswsim.inputs import units
from fswsim.mission.events import FAULT, Change, Command, read_changes, read_trigger
from fswsim.mission.faults.relays import Distortion, Kind, Lag, StageDistortion
from fswsim.mission.reading.schema import FaultSection, time_ns
from fswsim.mission.reading.values import read_value
from fswsim.mission.signals import Signal, signal
from scheduler import Each
from scheduler.declare.module import is_continuous
from scheduler.errors import InputError, keyed, suggest
from scheduler.execute.parameters import STOPPED
from scheduler.wiring.bus import Bus
from scheduler.wiring.nodes import Connection, Node, Topic

Site = tuple[Node, list[Connection], int]  # a reader, and one of its connections by its place
Sites = Mapping[str, Mapping[str, list[Site]]]  # by topic, and then by the module that reads it


def acting_order(fault: tuple[str, FaultSection]) -> tuple[bool, str]:
    """Faults on one topic act in name order, and those that name their readers come last."""
    return fault[1].readers is not None, fault[0]


def add_fault(
    bus: Bus, name: str, section: FaultSection, tasks: Mapping[str, list[Node]], sites: Sites
) -> Command:
    key = "faults", name
    trigger = read_trigger(bus, section, key)
    with keyed(*key):
        section.one_of("type", "set", "disable", "stop")
        if section.lasting == 0:
            raise InputError("must be greater than 0", ("lasting",))
        if section.repeat and section.lasting is None:
            raise InputError("a fault can repeat only if it ends; give `lasting`", ("repeat",))
        if section.type:
            changes: tuple[Change, ...] = (_add_relay(bus, name, section, sites),)
        else:
            changes = tuple(_changes(bus, section, tasks))
        if not changes:
            raise InputError("this fault changes nothing")
    return Command(
        name, section.at, trigger, section.repeat, changes, False, FAULT, section.lasting
    )


def faulted_topic(bus: Bus, name: str) -> str:
    """The mission's own topic behind any relays of faults."""
    writer = bus.topics[name].writer
    if issubclass(writer.cls, Distortion | Lag):
        return faulted_topic(bus, writer.inputs["source"][0].topic or "")
    return name


def reading_sites(bus: Bus) -> Sites:
    """A module reads a topic directly, through a delay, or in a condition of its own."""
    own = {node.key: node for node in bus.nodes.values() if not node.internal}
    found: dict[str, dict[str, list[Site]]] = {}
    for node in bus.nodes.values():
        if owner := own.get(node.key[:2]) or own.get(node.key[:4]):
            for connections in node.inputs.values():
                for place, connection in enumerate(connections):
                    readers = found.setdefault(connection.topic or "", {})
                    readers.setdefault(owner.name, []).append((node, connections, place))
    return found


def _changes(bus: Bus, section: FaultSection, tasks: Mapping[str, list[Node]]) -> Iterator[Change]:
    for key in (key for key in ("of", "value", "readers") if getattr(section, key) is not None):
        raise InputError("only a fault with a `type` takes this key", (key,))
    with keyed("set"):
        yield from read_changes(bus, section.set or {})
    with keyed("disable"):
        yield from read_changes(bus, {f"{m}.enabled": False for m in section.disable or ()})
    if section.stop is not None:
        if section.stop not in tasks:
            raise InputError(f"no such task; {suggest(section.stop, tasks)}", ("stop",))
        if not (ticking := [n for n in tasks[section.stop] if not is_continuous(n.cls)]):
            raise InputError("no module steps at this task's ticks; physics cannot stop", ("stop",))
        yield from (Change(node.name, STOPPED, True, f"{node.name} stops") for node in ticking)


def _add_relay(bus: Bus, name: str, section: FaultSection, all_sites: Sites) -> Change:
    with keyed("of"):
        target = _target(bus, section)
    with keyed("readers") if section.readers is not None else keyed("of"):
        sites = _chosen_sites(all_sites, target.topic, section.readers)
    upstream = {connections[place].topic for _, connections, place in sites}
    if len(upstream) > 1:
        raise InputError("another fault acts on some of these, but not all", ("readers",))
    staged = is_continuous(target.topic.writer.cls) and any(is_continuous(s[0].cls) for s in sites)
    node = Node(
        f"fault/{name}", StageDistortion if staged else Distortion,
        inputs={"source": [Connection(upstream.pop())]}, internal=True, key=("faults", name),
    )  # fmt: skip
    amount = "" if section.value is None else f", {section.value}"
    change = Change(node.name, "active", True, f"{section.type} on {section.of}{amount}")
    if section.type == "delay" and staged:
        cause = "the plant reads it at each stage of the integrator, where nothing can be late"
        raise InputError(f"{cause}; name the other `readers`", ("of",))
    with keyed("value"):
        if section.value is None and section.type not in ("stuck", "dropout"):
            raise InputError(f"this key is missing: a {section.type} needs its size")
        if section.type == "delay":
            delay = time_ns(section.value)
            node.cls, node.params = Lag, {"capacity": bus.under_way(target.topic, delay)}
            change = change._replace(path="delay_ns", value=delay)
        else:
            node.params = _distortion(Kind[str(section.type).upper()], target, section.value)
    node.outputs = {"delayed" if node.cls is Lag else "seen": f"fault_{name}"}
    try:
        bus.add(node)
    except InputError:
        raise InputError(f"a topic is named 'fault_{name}' already; rename this fault") from None
    for _, connections, place in sites:
        connections[place] = replace(connections[place], topic=f"fault_{name}")
    return change


def _target(bus: Bus, section: FaultSection) -> Signal:
    if section.of is None:
        raise InputError("this key is missing: name a topic, or topic.column")
    if section.of in bus.topics or "." not in section.of:
        topic = bus.find(section.of)
        target = Signal(topic, topic.columns)
        fields = dict.fromkeys(f"{topic.name}.{column.slot.name}" for column in target.columns)
        sized = section.value is not None and section.type not in ("dropout", "delay")
        if sized and len(fields) != 1:
            raise InputError(f"name one field; choose from {', '.join(fields)}")
    elif section.type in ("dropout", "delay"):
        raise InputError(f"a {section.type} acts on whole messages; name the topic alone")
    else:
        target = signal(bus, section.of)
    if section.type in ("bias", "scale", "noise") and target.integer:
        raise InputError("this is a count, a flag or a choice, which can only be stuck")
    return target


def _chosen_sites(all_sites: Sites, topic: Topic, readers: list[str] | None) -> list[Site]:
    found = all_sites.get(topic.name, {})
    for reader in (reader for reader in readers or () if reader not in found):
        raise InputError(f"'{reader}' does not read '{topic.name}'; {suggest(reader, found)}")
    sites = [site for name in (found if readers is None else readers) for site in found[name]]
    if readers is None and topic.writer.integrates(topic.port):
        # The plant's equations use the state itself, and only its sensors can be misled.
        sites = [site for site in sites if not is_continuous(site[0].cls)]
    if readers is None:
        sites = [site for site in sites if not _judges(site[0], topic)] or sites
    if not sites:
        raise InputError(f"no module would see a fault on '{topic.name}'")
    return sites


def _judges(node: Node, topic: Topic) -> bool:
    """A meter sees true values, as a metric does. An estimate is judged as its readers see it."""
    is_meter = node.cls.__module__.startswith("plant.meters.") and not is_continuous(node.cls)
    return is_meter and not issubclass(topic.cls, AttitudeEstimate)


def _distortion(kind: Kind, target: Signal, value: Any) -> dict[str, Any]:
    columns = target.columns
    params = {"kind": kind, "first": columns[0].offset if columns else 0, "count": len(columns)}
    if kind is Kind.DROPOUT:
        share = 1.0 if value is None else read_value(float, value, "")
        if not 0 < share <= 1:
            raise InputError("the share of messages lost must be above 0, and at most 100 %")
        return params | {"amount": [share]}
    if value is None:
        return params
    attitude = len(columns) == 4 and getattr(columns[0].slot.kind, "type", None) is Quaternion
    if kind is Kind.STUCK:
        if attitude:
            values = list(read_value(Quaternion, value, ""))
        else:
            values = _each(columns[0].type, value, target.unit, len(columns))
        if target.integer and max(map(abs, values)) >= 2**63:
            raise InputError("is too large for an integer of 64 bits")
        words = np.array(values, np.int64 if target.integer else float).view(np.int64)
        return params | {"stuck_at": words.tolist()}
    if attitude and kind is Kind.SCALE:
        raise InputError("an attitude cannot be scaled")
    units.check_difference(value)
    unit = "" if kind is Kind.SCALE else "rad" if attitude else target.unit
    amounts = _each(float, value, unit, 3 if attitude else len(columns))
    if kind is Kind.NOISE and min(amounts) < 0:
        raise InputError("a standard deviation cannot be negative")
    return params | {"amount": amounts, "rotates": attitude}


def _each(kind: Any, value: Any, unit: str, count: int) -> list[Any]:
    values = read_value(Each[kind], value, unit)
    if isinstance(values, list) and len(values) != count:
        raise InputError(f"expected one value or {count}, not {len(values)}")
    return values if isinstance(values, list) else [values] * count
