"""What the verdicts need of the event log: why the run ended, and when each fault was in force."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

from fswsim.mission.events import FAULT, Command
from fswsim.mission.plan import Plan
from scheduler.declare.module import NEVER
from scheduler.execute.parameters import ENABLED, STOPPED
from scheduler.execute.timeline import Logged
from scheduler.observe.metrics import Metric, Reduction, Tally
from scheduler.wiring.bus import Bus
from scheduler.wiring.nodes import Node

Readers = dict[str, list[tuple[Node, str]]]  # by a module: who reads it, and on which port


class History:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._rows: list[Logged] = []

    @cached_property
    def _blinding(self) -> dict[str, set[str]]:
        faults = [command for command in self._plan.commands if command.source == FAULT]
        return _blinded_by(self._plan.assembly.bus, faults) if faults else {}

    def hear(self, row: Logged) -> None:
        if row.level == "end" or row.source == FAULT:
            self._rows.append(row)

    def saved(self) -> list[dict[str, Any]]:
        return [row._asdict() for row in self._rows]

    def restore(self, saved: list[dict[str, Any]]) -> None:
        self._rows = [Logged(**row) for row in saved]

    @property
    def endings(self) -> list[Logged]:
        """More than one if they came at the same instant."""
        return [row for row in self._rows if row.level == "end"]

    def outages(self, metric: str) -> list[tuple[int, int]]:
        """From when to when faults left a metric blind in a way that its signal does not show."""
        if not (blinding := self._blinding.get(metric)):
            return []
        outages: list[tuple[int, int]] = []
        in_force = 0
        for row in self._rows:
            if row.source != FAULT:
                continue
            if row.level == "warning" and row.name in blinding:
                in_force += 1
                if in_force == 1:
                    outages.append((row.time_ns, NEVER))
            elif row.level == "info" and row.name.removesuffix("_ended") in blinding and in_force:
                in_force -= 1
                if in_force == 0:
                    outages[-1] = outages[-1][0], row.time_ns
        return outages


def _blinded_by(bus: Bus, faults: Iterable[Command]) -> dict[str, set[str]]:
    """By a metric's module, the faults that blind it.

    A hung writer's topic stays valid, a dead gate reads as false, and a dead module logs nothing.
    """
    readers: Readers = defaultdict(list)
    counts: dict[str, list[Node]] = defaultdict(list)  # no first time fails anyway
    for node in bus.nodes.values():
        if node.cls is Tally and node.params["reduction"] is Reduction.COUNT:
            counts[node.params["source"]].append(node)
        for port, connections in node.inputs.items():
            for connection in connections:
                readers[bus.source(connection).writer.name].append((node, port))

    blinding = defaultdict(set)
    for fault in faults:
        stopped = {c.module for c in fault.changes if c.path == STOPPED}
        disabled = {c.module for c in fault.changes if c.path == ENABLED and not c.value}
        hung = _downstream(readers, stopped, lambda node, _: node.task is None)
        dead = _downstream(readers, disabled, _waits)
        blind = hung | {count.name for name in hung | dead for count in counts[name]}
        for node, port in (reader for name in dead for reader in readers[name]):
            if issubclass(node.cls, Metric) and (port == "condition" or _is_integrated(bus, node)):
                blind.add(node.name)
        for name in blind:
            blinding[name].add(fault.name)
    return dict(blinding)


def _downstream(
    readers: Readers, names: set[str], follows: Callable[[Node, str], bool]
) -> set[str]:
    """These modules, and all that depend on them through ports that `follows` accepts."""
    found: set[str] = set()
    while names:
        found |= names
        reached = (reader for name in names for reader in readers[name])
        names = {node.name for node, port in reached if follows(node, port)} - found
    return found


def _waits(node: Node, port: str) -> bool:
    return node.internal or node.layout.slots[port].field.wait


def _is_integrated(bus: Bus, metric: Node) -> bool:
    """Such a signal stays valid, and frozen, while its writer is off."""
    signal = bus.source(metric.inputs["signal"][0])
    return signal.writer.integrates(signal.port)
