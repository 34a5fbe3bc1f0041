"""Taking an executor's state, and giving it to another."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

from scheduler.checkpoint.inventory import Inventory
from scheduler.checkpoint.past import Past
from scheduler.checkpoint.undeclared import Undeclared
from scheduler.declare.message import AnyMessage
from scheduler.execute.executor import Executor
from scheduler.execute.parameters import STOPPED, set_parameters

State = dict[str, Any]


class Checkpointer:
    """Make it before the first step."""

    def __init__(self, executor: Executor) -> None:
        self._executor = executor
        nodes = executor.assembly.bus.nodes
        own = {n: m for n, m in executor.modules.items() if not nodes[n].internal}
        self._undeclared = Undeclared(own)
        self._duration = executor.loop.end
        self.past = Past(executor)

    @cached_property
    def inventory(self) -> Inventory:
        return Inventory(self._executor.assembly)

    def unsaved(self) -> list[str]:
        """What a state taken now would lack, in words."""
        executor = self._executor
        attributes = self._undeclared.changed()
        return [
            *filter(None, (outside.unsaved() for outside in executor.outsiders)),
            *(f"the attribute {name}, which is not declared as a state" for name in attributes),
            *(f"the SimPy process '{name}'" for name in executor.timeline.running()),
        ]

    def take(self) -> Callable[[], State]:
        """Between two stretches. The function returned may be called later, from any thread."""
        executor, loop = self._executor, self._executor.loop
        copy, changed = self.inventory.copy(), executor.assembly.changed_words.copy()
        state = {
            "time_ns": executor.timeline.now_ns,
            "instant_ns": loop.now,
            "instant_open": loop.open,
            "ended": loop.end < self._duration,
            "stopped": sorted(executor.assembly.stopped),
        } | self.past.saved()
        return lambda: state | {"modules": self.inventory.named(copy, changed)}

    def restore(self, state: State) -> list[str]:
        """Into a run that has not started. Returns the fields that found no counterpart."""
        assembly, loop = self._executor.assembly, self._executor.loop
        unmatched = self.inventory.restore(state["modules"])
        loop.now, loop.open = state["instant_ns"], state["instant_open"]
        loop.end = loop.now if state["ended"] else loop.end
        for task, clock in assembly.clocks.items():
            clock.start(task, loop.now if loop.open else loop.now + 1)
        set_parameters(assembly, [(name, STOPPED, True) for name in state["stopped"]])
        for node, entry in zip(assembly.order, loop.entries, strict=True):
            for link in entry.links:
                link.copy()
            ports = (getattr(assembly.modules[node.name], port) for port in node.outputs)
            if node.name not in state["modules"] and any(isinstance(p, AnyMessage) for p in ports):
                # A relay that is new must hold what its readers have already seen.
                entry.run(loop.now)
                entry.outputs[0].port.sequence = entry.links[0].topic.sequence
        loop.look_ahead(min(entry.header.wake_ns for entry in loop.entries))
        self._executor.timeline.run_to(state["time_ns"])
        return unmatched
