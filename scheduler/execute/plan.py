"""Write the records that tell the loop what to do for one mission."""

import functools
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from scheduler.declare.block import Block
from scheduler.declare.fields import Role
from scheduler.declare.layout import Layout, Pointer, Slot, layout_of
from scheduler.declare.message import HEADER, AnyMessage, Message
from scheduler.declare.module import NEVER, Module, is_continuous
from scheduler.declare.record import view
from scheduler.execute.clock import Clock
from scheduler.execute.dispatch import Alert, Cadence, Entry, Floats, Link, Output, Stage, Word
from scheduler.execute.entries import Hook, hooks_of
from scheduler.execute.loop import Loop
from scheduler.execute.ports import guarded_columns, input_ports, payload_at
from scheduler.execute.tableau import STAGES
from scheduler.execute.variables import RESERVE, UNDAMPED, Component, Variable
from scheduler.wiring.bus import Bus
from scheduler.wiring.nodes import Connection, Node

Row = tuple[int, int]  # its first word, and how many records it has
Fields = Mapping[str, int | Row]


class Accuracy(NamedTuple):
    tolerance: float = 1e-9  # of a step, on average, relative to the size of each state
    fixed: bool = False


DEFAULT_ACCURACY = Accuracy()


class Call(NamedTuple):
    """A word that is to hold the address of one of a module's methods."""

    at: int
    node: Node
    hook: Hook


class LoopPlan:
    """Its `words` start at the loop's record. No parameter or table of a module changes them."""

    def __init__(
        self,
        block: Block,
        bus: Bus,
        modules: Mapping[str, Module],
        order: Sequence[Node],
        stage_order: Sequence[Node],
    ) -> None:
        self._block, self._bus, self._modules = block, bus, modules
        self._words: list[int] = []
        self._origin = block.size
        self._row(Loop, [{}])
        tasks = list(dict.fromkeys(node.task for node in order if node.task))
        clocks = self._row(Clock, [{}] * len(tasks))
        self._clocks = dict(zip(tasks, _starts(Clock, clocks), strict=True))
        self.busy = _busy(bus, order)
        entries = self._row(Entry, [self._entry(node) for node in order])
        self._entries = list(zip(order, _starts(Entry, entries), strict=True))
        self._entry_of = {node.name: at for node, at in reversed(self._entries)}
        self.calls = [Call(at + _offset(Entry, "step"), n, Hook.INSTANT) for n, at in self._entries]
        stages = self._stages(stage_order, Hook.STAGE, Hook.SECOND_PASS)
        boundaries = self._stages(stage_order, Hook.BOUNDARY)
        self._rates = [(node, slot) for node in stage_order for slot in _rates(node.layout)]
        variables = self._row(Variable, [self._variable(*rate) for rate in self._rates])
        loop = {"clocks": clocks, "entries": entries, "integrator.stages": stages}
        loop |= {"integrator.variables": variables, "integrator.boundaries": boundaries}
        self._fill(layout_of(Loop), self._origin, loop)

        block.allocate(len(self._words))
        block.ints[self._origin : block.size] = self._words
        self.words = block.ints[self._origin : block.size].copy()
        self.rows = {
            modules[node.name]._at - self._origin: self._pointer_words(modules[node.name])
            for node in order
            if node in self.busy
        }
        self.loop: Loop = self._view(Loop, self._origin)
        self.clocks = {task: self._view(Clock, at) for task, at in self._clocks.items()}

    def start(self, duration_ns: int, accuracy: Accuracy) -> None:
        """Fill in what may differ between missions that have the same plan."""
        loop, period = self.loop, _offset(Entry, "period")
        loop.end = duration_ns
        loop.open = True
        loop.integrator.fixed = accuracy.fixed
        for task, clock in self.clocks.items():
            clock.start(task)
        for node, at in self._entries:
            self._block.floats[at + period] = node.task.period if node.task else 0.0
        for variable, (_, rate) in zip(loop.integrator.variables, self._rates, strict=True):
            variable.tolerance = accuracy.tolerance * (UNDAMPED if rate.field.undamped else 1.0)
            variable.reserve = 0.0 if rate.field.undamped else RESERVE

    def entry(self, name: str) -> Entry:
        return self._view(Entry, self._entry_of[name])  # type: ignore[no-any-return]

    def variables(self) -> dict[tuple[str, str], Variable]:
        """By their module and field."""
        names = ((node.name, rate.field.rate_of) for node, rate in self._rates)
        return dict(zip(names, self.loop.integrator.variables, strict=True))

    def _pointer_words(self, module: Module) -> dict[int, int]:
        slots = module._layout.slots.values()
        starts = (module._at + slot.offset for slot in slots if isinstance(slot.kind, Pointer))
        places = (start + word for start in starts for word in range(Pointer.size))
        return {at - self._origin: self._block.int_words[at] for at in places}

    def _view(self, cls: type, at: int) -> Any:
        return view(layout_of(cls), self._block, at)

    def _row(self, cls: type, records: Sequence[Fields]) -> Row:
        layout, first = layout_of(cls), self._origin + len(self._words)
        self._words += [0] * (layout.size * len(records))
        for index, fields in enumerate(records):
            self._fill(layout, first + index * layout.size, fields)
        return first, len(records)

    def _fill(self, layout: Layout, record: int, fields: Fields) -> None:
        for path, value in fields.items():
            is_pointer, offset = _place(layout, path)
            at, word = record + offset, record + offset - self._origin
            if is_pointer:
                target, count = value if isinstance(value, tuple) else (value, 1)
                self._words[word : word + 2] = target - at, count
            else:
                self._words[word] = int(value)  # type: ignore[arg-type]

    def _entry(self, node: Node) -> Fields:
        module, slots = self._modules[node.name], node.layout.slots
        cadence = Cadence.TICKS if node.task else Cadence.NEWS
        links = [self._link(node, *ends) for ends in input_ports(node, module)]
        outputs = [
            {"port": module._at + slots[port].offset, "integrated": node.integrates(port)}
            for port in node.outputs
        ]
        alerts = [{"event": module._at + slots[name].offset} for name in node.ports(Role.EVENT)]
        return {
            "header": module._at,
            "cadence": Cadence.EVERY_INSTANT if is_continuous(node.cls) else cadence,
            "busy": node in self.busy,
            "clock": self._clocks[node.task] if node.task else (0, 0),
            "gates": self._gates(node.gate),
            "links": self._row(Link, links),
            "outputs": self._row(Output, outputs),
            "alerts": self._row(Alert, alerts),
            "guarded": self._floats(module, _guarded_runs(node.layout)),
            "rates": self._floats(module, [(r.offset, r.kind.size) for r in _rates(node.layout)]),
        }

    def _gates(self, gate: str | None) -> Row:
        return (self._port(gate)._at, 1) if gate else (0, 0)

    def _port(self, topic: str | None) -> Message:
        found = self._bus.topics[topic or ""]
        return getattr(self._modules[found.writer.name], found.port)  # type: ignore[no-any-return]

    def _link(self, node: Node, name: str, port: Message, fed: Connection) -> Fields:
        topic, source = self._bus.source(fed), self._port(fed.topic)
        words = len(port.ints) if isinstance(port, AnyMessage) else port._layout.size - HEADER
        first = fed.columns[0].offset if fed.columns else 0
        return {
            "topic": source._at,
            "topic_words": (payload_at(source) + first, words),
            "port": port._at,
            "port_words": (payload_at(port), words),
            "gates": self._gates(fed.gate),
            "max_age_ns": NEVER if fed.max_age_ns is None else fed.max_age_ns,
            "awaited": node.layout.slots[name].field.wait,
            "continuous": is_continuous(topic.writer.cls),
            "integrated": topic.writer.integrates(topic.port),
        }

    def _floats(self, module: Module, runs: Iterable[Row]) -> Row:
        return self._row(Floats, [{"words": (module._at + start, count)} for start, count in runs])

    def _variable(self, node: Node, rate: Slot) -> Fields:
        at, (_, value) = self._modules[node.name]._at, node.layout.find(rate.field.rate_of)
        width = rate.kind.size
        starts, _ = self._row(Word, [{}] * width)
        slopes, count = self._row(Word, [{}] * (STAGES * width))
        components: list[Fields] = [
            {
                "value": at + value + word,
                "rate": at + rate.offset + word,
                "start": starts + word,
                "slopes": (slopes + word, count - word),
                "width": width,
            }
            for word in range(width)
        ]
        return {"components": self._row(Component, components)}

    def _stages(self, nodes: Sequence[Node], *hooks: Hook) -> Row:
        staged = [(node, hook) for hook in hooks for node in nodes if hook in hooks_of(node.cls)]
        row = self._row(Stage, [{"entry": self._entry_of[node.name]} for node, _ in staged])
        for at, (node, hook) in zip(_starts(Stage, row), staged, strict=True):
            self.calls.append(Call(at + _offset(Stage, "function"), node, hook))
        return row


def _busy(bus: Bus, order: Sequence[Node]) -> set[Node]:
    """Those in the fastest tasks, and those that they trigger."""
    fastest = max((node.task.rate for node in order if node.task), default=0)
    busy = {n for n in order if is_continuous(n.cls) or (n.task and 4 * n.task.rate > fastest)}
    for node in (node for node in order if not node.task):
        writers = (bus.source(fed).writer for row in node.inputs.values() for fed in row)
        if any(writer in busy and not writer.internal for writer in writers):
            busy.add(node)
    return busy


def _starts(cls: type, row: Row) -> range:
    (first, count), size = row, layout_of(cls).size
    return range(first, first + count * size, size)


def _offset(cls: type, name: str) -> int:
    return layout_of(cls).slots[name].offset


@functools.cache
def _place(layout: Layout, path: str) -> tuple[bool, int]:
    slot, offset = layout.find(path)
    return isinstance(slot.kind, Pointer), offset


@functools.cache
def _rates(layout: Layout) -> list[Slot]:
    return [slot for slot in layout.slots.values() if slot.field.rate_of]


@functools.cache
def _guarded_runs(layout: Layout) -> list[Row]:
    offsets = enumerate(column.offset for column in guarded_columns(layout))
    runs = ([*run] for _, run in groupby(offsets, lambda pair: pair[1] - pair[0]))
    return [(run[0][1], len(run)) for run in runs]
