"""Lay a wired mission out in one block, set its modules up, and have the loop's plan written."""

import contextlib
from collections.abc import Iterator
from typing import Any

from scheduler.declare.block import Block
from scheduler.declare.layout import Layout, Pointer
from scheduler.declare.message import HEADER, AnyMessage, Message
from scheduler.declare.module import NEVER, Context, Module
from scheduler.declare.random import Random
from scheduler.declare.record import Record, configure, inner_records, view
from scheduler.errors import InputError, keyed
from scheduler.execute.clock import SECOND
from scheduler.execute.plan import DEFAULT_ACCURACY, Accuracy, LoopPlan
from scheduler.execute.ports import input_ports, payload_at
from scheduler.wiring.bus import Bus
from scheduler.wiring.nodes import Node, Topic
from scheduler.wiring.order import stage_order, step_order

RESERVED = 2**25  # words of address space


class Assembly:
    """A mission ready to fly, but for the addresses of its steps."""

    def __init__(
        self,
        bus: Bus,
        duration_ns: int,
        seed: int,
        accuracy: Accuracy = DEFAULT_ACCURACY,
        order: list[Node] | None = None,  # for a part of a mission, which keeps that of the whole
    ) -> None:
        self.bus, self.block = bus, Block(RESERVED)
        self.order, self.stage_order = order or step_order(bus), stage_order(bus)
        self.modules: dict[str, Module] = {
            node.name: self._place(node) for node in dict.fromkeys(self.order)
        }
        self.blank = self.block.ints[: self.block.size].copy()  # the modules, before `setup`
        # Before any table, so that the plan is the same for every case of a campaign.
        self.plan = LoopPlan(self.block, bus, self.modules, self.order, self.stage_order)
        self.loop, self.clocks = self.plan.loop, self.plan.clocks
        self.plan.start(duration_ns, accuracy)
        self.fixed_words: set[int] = set()  # of the parameters that a `setup` has used
        with self.setting_up():
            for name, module in self.modules.items():
                self._set_up(bus.nodes[name], module, duration_ns, seed)

    @contextlib.contextmanager
    def setting_up(self) -> Iterator[None]:
        """Meanwhile the block may grow. Afterwards, nothing is left of any flight."""
        self.block.sealed = False
        self.block.params_read = self.fixed_words
        yield
        self.block.params_read = None
        self.block.sealed = True
        self.stopped: set[str] = set()
        self.changed_words: set[int] = set()  # of the parameters that have been set in flight
        self.validated: dict[str, set[int]] = {}  # by module: the words that `validate` looked at
        self.located: dict[tuple[str, str], Any] = {}  # the parameters that have been looked up
        self._messages: dict[Topic, Message] = {}

    def message(self, topic: Topic) -> Any:
        """The latest message on a topic, to look at."""
        if message := self._messages.get(topic):
            return message
        port = getattr(self.modules[topic.writer.name], topic.port)
        at = payload_at(port) - HEADER
        message = view(topic.layout, self.block, at, writable=False)
        if isinstance(port, AnyMessage):  # its header lies apart from its words
            self.block.ints[at : at + HEADER] = self.block.ints[port._at : port._at + HEADER]
        else:
            self._messages[topic] = message
        return message

    def look_at(self, name: str) -> Any:
        """A module that cannot be changed through this view."""
        module = self.modules[name]
        seen = view(module._layout, self.block, module._at, writable=False)
        seen._inner.update({n: v for n, v in module._inner.items() if n not in seen._layout.slots})
        return seen

    def _new(self, layout: Layout) -> Any:
        return view(layout, self.block, self.block.allocate(layout.size))

    def _row(self, owner: Record, name: str, count: int) -> None:
        """Make room for the records that a pointer leads to."""
        kind = owner._layout.slots[name].kind
        assert isinstance(kind, Pointer)
        self._point(owner, name, self.block.allocate(count * kind.layout.size), count)

    def _point(self, owner: Record, name: str, target: int, count: int = 1) -> None:
        self.block.point(owner._at + owner._layout.slots[name].offset, target, count)

    def _place(self, node: Node) -> Module:
        module: Module = self._new(node.layout)
        for port, connections in node.inputs.items():
            if isinstance(node.layout.slots[port].kind, Pointer):
                self._row(module, port, len(connections))
        for _, copy, connection in input_ports(node, module):
            whole = self.bus.source(connection).layout.size - HEADER
            self._give_room(copy, len(connection.columns) if connection.columns else whole)
        for name, topic in node.outputs.items():
            self._give_room(getattr(module, name), self.bus.topics[topic].layout.size - HEADER)
        return module

    def _give_room(self, port: Message, words: int) -> None:
        """An AnyMessage holds its words elsewhere, behind room for `message` to put a header."""
        if isinstance(port, AnyMessage):
            start = self.block.allocate(HEADER + words) + HEADER
            self._point(port, "floats", start, words)
            self._point(port, "ints", start, words)

    def _set_up(self, node: Node, module: Module, duration_ns: int, seed: int) -> None:
        set_up(node, module, duration_ns, seed)


def set_up(node: Node, module: Module, duration_ns: int, seed: int) -> None:
    period = node.task.period if node.task else None
    vars(module)["context"] = Context(
        node.name, period, duration_ns / SECOND, seed, frozenset(node.taken)
    )
    header = module.header
    header.starting, header.disabled = True, not node.enabled
    header.now_ns, header.wake_ns = -1, NEVER
    for path, record in inner_records(module):
        if isinstance(record, Random):
            record.seed(module.context.rng(path))
    with keyed(*node.key):
        try:
            configure(module, node.params)
        except InputError:
            raise
        except Exception as error:
            cause = f"{node.cls.__name__}.setup raised {type(error).__name__}: {error}"
            raise InputError(cause) from error
    for port in node.outputs:
        output = getattr(module, port)
        written = bool(output.fresh) or node.integrates(port)
        output.valid, output.sequence, output.fresh = written, int(written), 0
