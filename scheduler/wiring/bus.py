"""Wiring: which topic feeds which input, checked before anything runs."""

from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from fractions import Fraction
from math import ceil
from typing import Any, get_origin

from scheduler.declare.fields import Field, Role
from scheduler.declare.layout import All, cached, count_names, declarations, record_class
from scheduler.declare.message import AnyMessage, Message
from scheduler.declare.module import is_continuous
from scheduler.declare.record import counts_in
from scheduler.errors import InputError, Key, keyed, suggest
from scheduler.execute.clock import SECOND
from scheduler.observe.player import Player
from scheduler.observe.relays import Delay, Selector
from scheduler.wiring.nodes import Connection, Node, Topic

EVENTS = "events"
Guard = AbstractContextManager[None, bool | None]
UNTOLD_COUNT = 64  # stands in past an error, so that any unit's column is found


class Bus:
    """Nodes whose inputs all name their topics, and whose counts agree. It owns its nodes."""

    def __init__(self, nodes: Iterable[Node], guard: Guard | None = None) -> None:
        """A `guard` that swallows an error lets the rest be wired, to find more but not to fly."""
        self.nodes: dict[str, Node] = {}
        self.topics: dict[str, Topic] = {}
        self._rates: set[Fraction] = set()  # of all tasks
        self._guard: Guard = guard or nullcontext()
        self.add(*nodes)
        self._guard = nullcontext()

    def add(self, *nodes: Node) -> None:
        """Wire more nodes. The inputs of earlier ones stay as they are."""
        nodes = tuple(sorted(nodes, key=lambda node: node.name))
        for node in nodes:
            self._register(node)
        for node in nodes:
            with self._guard, keyed(*node.key):
                self._type_generic_outputs(node, ())
        offered = self._offered() if any(not node.internal for node in nodes) else {}
        for node in nodes:
            self._connect(node, offered)
        self._share_counts(nodes)
        for node in nodes:
            for port, connections in node.inputs.items():
                for index, connection in enumerate(connections):
                    if connection.delay_ns:
                        connections[index] = self.delayed(node, f"{port}_{index + 1}", connection)

    def play(
        self, name: str, topic: str, cls: type[Message], counts: dict[str, int], script: Any = None
    ) -> None:
        """Add a topic whose messages are given, with a player of this name as its writer."""
        node = Node(name, Player, None, {"script": script}, {}, {"played": topic}, counts=counts)
        self.nodes[name], self.topics[topic] = node, Topic(topic, node, "played", cls)

    def find(self, name: str, scope: str = "") -> Topic:
        """A topic of this scope, or else one given in full."""
        if topic := self.topics.get(scope + name) or self.topics.get(name):
            return topic
        known = (t.name.removeprefix(scope) for t in self.topics.values() if not t.writer.internal)
        raise InputError(f"no topic is named '{name}'; {suggest(name, known)}")

    def source(self, connection: Connection) -> Topic:
        assert connection.topic is not None
        return self.topics[connection.topic]

    def under_way(self, topic: Topic, delay_ns: int) -> int:
        """How many of a topic's messages a delay must have room for."""
        if topic.writer.task and not is_continuous(topic.writer.cls):
            rate = topic.writer.task.rate
        else:
            rate = 4 * sum(self._rates, Fraction())
        return ceil(rate * delay_ns / SECOND) + 16

    def _register(self, node: Node) -> None:
        if self.nodes.setdefault(node.name, node) is not node:
            raise InputError("two modules have this name", node.key)
        if node.task:
            self._rates.add(node.task.rate)
        with self._guard, keyed(*node.key):
            _check_runs(node)
        with self._guard, keyed(*node.key):
            node.counts = counts_in(node.cls, node.params)
        outputs = node.ports(Role.OUTPUT)
        self._refuse_unknown(node.outputs, outputs, (*node.key, "outputs"))
        self._refuse_unknown(node.inputs, node.ports(Role.INPUT), (*node.key, "inputs"))
        own = node.name.removeprefix(node.scope)
        for index, (port, (declared, cls)) in enumerate(outputs.items()):
            name = node.outputs.get(port) or declared.topic or (f"{own}_{port}" if index else own)
            topic = Topic(node.scope + name, node, port, cls)
            rival = self.topics.setdefault(topic.name, topic)
            if rival is not topic or topic.name == EVENTS:
                other = "the event log" if rival is topic else f"'{rival.writer.name}'"
                with self._guard:
                    raise InputError(
                        f"{other} writes the topic '{topic.name}' too; "
                        f'give this one another name, as in outputs.{port} = "..."',
                        node.key,
                    )
            node.outputs[port] = topic.name

    def _refuse_unknown(self, given: dict[str, Any], known: Iterable[str], key: Key) -> None:
        for port in [port for port in given if port not in known]:
            del given[port]
            with self._guard:
                raise InputError(f"no such port; {suggest(port, known)}", (*key, port))

    def _type_generic_outputs(self, node: Node, pending: tuple[Node, ...]) -> None:
        for name in node.outputs.values():
            if self.topics[name].cls is AnyMessage:
                port = next(iter(node.ports(Role.INPUT)))
                with keyed("inputs", port):
                    first = next(iter(node.inputs.get(port, [])), Connection()).topic
                    if first is None or node in pending:
                        raise InputError("name a topic here: the output takes its type")
                    source = self.find(first, node.scope)
                self._type_generic_outputs(source.writer, (*pending, node))
                self.topics[name].cls, self.topics[name].like = source.cls, source

    def _offered(self) -> dict[str, list[Topic]]:
        """By scope, the topics that wiring by type may take.

        Left out are those on the port that a relay `replaces`, and those of a `named_only` type.
        """
        hidden = {t for t in self.topics.values() if getattr(t.cls, "named_only", False) is True}
        for node in self.nodes.values():
            if isinstance(port := getattr(node.cls, "replaces", None), str):
                with self._guard, keyed(*node.key, "inputs", port):
                    names = (connection.topic or "" for connection in node.inputs[port])
                    hidden.update(self.find(name, node.scope) for name in names)
        offered: dict[str, list[Topic]] = {}
        for _, topic in sorted(self.topics.items()):
            if not topic.writer.internal and topic not in hidden:
                offered.setdefault(topic.writer.scope, []).append(topic)
        return offered

    def _connect(self, node: Node, offered: dict[str, list[Topic]]) -> None:
        for port, (declared, annotation) in node.ports(Role.INPUT).items():
            wanted, many = record_class(annotation), get_origin(annotation) is All
            assert wanted is not None
            asked, found = node.inputs.get(port, [Connection()]), []
            with self._guard, keyed(*node.key, "inputs", port):
                for connection in asked:
                    if connection.topic is not None:
                        topics = [self._named(node, connection.topic, wanted)]
                    else:
                        unset = connection == Connection()
                        topics = _by_type(node, wanted, many, declared.optional and unset, offered)
                    for topic in topics:
                        _check_leads(wanted, topic)
                    found += [_resolved(connection, topic, declared) for topic in topics]
                if not many and len(found) != 1 and (found or not declared.optional):
                    raise InputError(f"takes one topic, not {len(found)}")
            node.inputs[port] = found

    def _named(self, node: Node, name: str, wanted: type[Message]) -> Topic:
        topic = self.find(name, node.scope)
        if wanted is AnyMessage:
            # What a selector forwards must all be of the type that it publishes.
            if issubclass(node.cls, Selector):
                wanted = self.topics[node.outputs["selected"]].cls
            else:
                return topic
        if not issubclass(topic.cls, wanted):
            fitting = (t.name for t in self.topics.values() if issubclass(t.cls, wanted))
            raise InputError(
                f"takes a {wanted.__name__}, but '{name}' is a {topic.cls.__name__}; "
                + suggest("", fitting)
            )
        return topic

    def _share_counts(self, nodes: tuple[Node, ...]) -> None:
        """The two ends of a link have the same counts, so that one list sets them for all."""
        ties = [
            (node, port, topic, name)
            for node in nodes
            for port, (_, annotation) in node.ports(Role.INPUT).items()
            for topic in map(self.source, node.inputs[port])
            for name in count_names(self._carried(node, annotation, topic))
        ]
        ends = [(node.counts, topic.writer.counts, name) for node, _, topic, name in ties]
        while loose := [(a, b, name) for a, b, name in ends if (name in a) != (name in b)]:
            for ours, theirs, name in loose:
                count = ours.get(name) or theirs[name]
                ours.setdefault(name, count)
                theirs.setdefault(name, count)
        for node, port, topic, name in ties:
            if node.counts.get(name) != topic.writer.counts.get(name):
                cause = f"has {node.counts[name]} {name}, but '{topic.name}' has"
                with self._guard:
                    raise InputError(
                        f"{cause} {topic.writer.counts[name]}", (*node.key, "inputs", port)
                    )
        for node in nodes:
            if missing := [name for name in count_names(node.cls) if name not in node.counts]:
                cause = (
                    f"nothing tells the number of {missing[0]}; give one of its values as a list"
                )
                node.counts |= dict.fromkeys(missing, UNTOLD_COUNT)
                with self._guard:
                    raise InputError(cause, node.key)

    def _carried(self, node: Node, annotation: Any, topic: Topic) -> type:
        """The type whose counts a link passes on. An AnyMessage does so only if it is relayed."""
        wanted = record_class(annotation)
        relays = any(cls is AnyMessage for _, cls in node.ports(Role.OUTPUT).values())
        return topic.cls if wanted is None or (wanted is AnyMessage and relays) else wanted

    def delayed(self, reader: Node, port: str, connection: Connection) -> Connection:
        """Route a connection through a delay of its own."""
        capacity = self.under_way(self.source(connection), connection.delay_ns)
        delay = Node(
            f"{reader.name}/{port}/delay",
            Delay,
            params={"delay_ns": connection.delay_ns, "capacity": capacity},
            inputs={"source": [Connection(connection.topic)]},
            internal=True,
            key=reader.key,
        )
        self.add(delay)
        return replace(connection, topic=delay.outputs["delayed"], delay_ns=0)


def _by_type(
    node: Node, wanted: type[Message], many: bool, optional: bool, offered: dict[str, list[Topic]]
) -> list[Topic]:
    """The topics of a type in the node's own scope, or else the one outside all scopes.

    A `mission_wide` module outside all scopes gathers from every scope.
    """
    if wanted is AnyMessage and not optional:
        raise InputError("takes any type, so name its topic")
    if many and not node.scope and getattr(node.cls, "mission_wide", False):
        offered = {"": [topic for topics in offered.values() for topic in topics]}
    for scope in (node.scope,) if many else (node.scope, ""):
        fitting = [
            topic
            for topic in offered.get(scope, [])
            if issubclass(topic.cls, wanted) and topic.writer is not node
        ]
        if many or len(fitting) == 1:
            return fitting
        if fitting:
            names = ", ".join(topic.name for topic in fitting)
            raise InputError(f"several topics are a {wanted.__name__}; name one of {names}")
    if optional:
        return []
    raise InputError(f"is not connected: no module writes a {wanted.__name__}; add one that does")


def _check_leads(wanted: type[Message], topic: Topic) -> None:
    """A port copies the first words of its topic."""
    if wanted not in (AnyMessage, topic.cls) and not _leads(wanted, topic.cls):
        cause = f"a {topic.cls.__name__} does not start with the fields of a {wanted.__name__}"
        raise InputError(f"{cause}, so '{topic.name}' cannot feed this; give it that one base")


@cached
def _leads(base: type[Message], cls: type[Message]) -> bool:
    ours, theirs = ([(n, kind) for n, (_, kind) in declarations(c).items()] for c in (base, cls))
    return theirs[: len(ours)] == ours


def _resolved(connection: Connection, topic: Topic, declared: Field) -> Connection:
    max_age = connection.max_age_ns
    if max_age is None and declared.max_age is not None:
        max_age = round(declared.max_age * SECOND)
    return replace(connection, topic=topic.name, max_age_ns=max_age)


def _check_runs(node: Node) -> None:
    if not (hasattr(node.cls, "step") or is_continuous(node.cls) or node.outside):
        fix = "define one, or give the module a `library` or a link"
        raise InputError(f"{node.cls.__name__} has neither step nor derivatives; {fix}", ("type",))
    if node.task is None and not node.cls.triggered:
        raise InputError("this key is missing: name the task that runs it", ("task",))
