"""Step one module with given inputs, as in a unit test."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, cast, get_origin

from fswsim.mission.outside import library_at
from fswsim.mission.reading.catalog import module_type
from fswsim.mission.reading.schema import rate_of
from fswsim.mission.reading.values import read_parameters, read_value
from scheduler import All, Message, Module
from scheduler.declare.fields import Role
from scheduler.declare.layout import IntArray, record_class
from scheduler.declare.message import AnyMessage, payload_words
from scheduler.declare.record import counts_in, own_fields, values_of
from scheduler.errors import InputError, keyed, suggest
from scheduler.execute.assembly import Assembly
from scheduler.execute.clock import SECOND, Clock, Task
from scheduler.execute.executor import Executor
from scheduler.execute.timeline import Logged
from scheduler.wiring.bus import Bus
from scheduler.wiring.nodes import Connection, Node

__all__ = ["Bench"]

NAME = "module"
TICKS = 100_000  # the duration that the module is told of, and that a bench can run for


class Bench:
    """One module in the real loop. Each `step` is the next tick of its task, from t = 0."""

    def __init__(
        self,
        module: type[Module] | str,
        parameters: Mapping[str, Any] | None = None,
        *,
        rate: str | float = "10 Hz",
        library: str | Path | Mapping[str, Any] | None = None,
        seed: int = 0,
        compiled: bool = True,
    ) -> None:
        """The type and its parameters are written as in a mission."""
        cls = module_type(module, [Path.cwd()])
        task, params = Task(rate_of(rate)), read_parameters(cls, parameters or {})
        self._node = Node(NAME, cls, task, params, key=(cls.__name__,))
        self._node.outside = None if library is None else library_at(library, ())
        self._ports = self._node.ports(Role.INPUT)
        self._end = round(min(TICKS * task.period, 1e9) * SECOND)
        self._clock = Clock()
        self._clock.start(task)
        self._seed, self._compiled = seed, compiled
        self._executor: Executor | None = None
        self.events: list[Logged] = []

    def step(self, **inputs: Any) -> Any:
        """Returns the module, to look at its outputs and states.

        An input is a table of fields with their units (the others are zero), a message in SI,
        or a list of those for a port that gathers. None withdraws it. One left out grows old.
        """
        messages = {port: self._messages(port, given) for port, given in inputs.items()}
        executor = self._executor = self._executor or self._assemble(messages)
        now = self._clock.next_ns
        if now > self._end:
            raise InputError(f"a bench takes at most {TICKS} steps")
        cues = [cue for port, row in messages.items() for cue in self._cues(executor, port, row)]
        for player, words in cues:  # only now, so that a step that is refused leaves nothing
            player.cue(now, words)
        executor.advance(now)
        self._clock.tick()
        return executor.assembly.look_at(NAME)

    def _messages(self, port: str, given: Any) -> list[Message | None]:
        with keyed(port):
            if port not in self._ports:
                raise InputError(f"no such input; {suggest(port, self._ports)}")
            annotation = self._ports[port][1]
            if (get_origin(annotation) is All) != isinstance(given, list):
                raise InputError("a list is for an input that gathers, which takes nothing else")
            row = given if isinstance(given, list) else [given]
            return [_message(record_class(annotation), one) for one in row]

    def _assemble(self, first: Mapping[str, list[Message | None]]) -> Executor:
        bus = Bus(())
        for port, (declared, annotation) in self._ports.items():
            row = first.get(port, [] if get_origin(annotation) is All else [None])
            if declared.wait and port not in first:
                raise InputError("the module waits for this input; give it, or None", (port,))
            self._node.inputs[port] = [Connection(f"{port}/{n}") for n in range(len(row))]
            for n, message in enumerate(row):
                cls: Any = type(message) if message else record_class(annotation)
                counts = counts_in(cls, values_of(message)) if message else {}
                bus.play(f"!{port}/{n}", f"{port}/{n}", cls, counts)
        bus.add(self._node)
        executor = Executor(Assembly(bus, self._end, self._seed), self._compiled)
        executor.listeners.append(self.events.append)
        return executor

    def _cues(
        self, executor: Executor, port: str, row: list[Message | None]
    ) -> Iterator[tuple[Any, IntArray | None]]:
        """Each player of a port, and the words that it is to publish."""
        if len(row) != (count := len(self._node.inputs[port])):
            cause = f"has had {count} topics since the first step, not {len(row)}"
            raise InputError(cause, (port,))
        for n, message in enumerate(row):
            player: Any = executor.modules[f"!{port}/{n}"]
            words = payload_words(message) if message else None
            if words is not None and len(words) != len(player.played.ints):
                cause = "has another type or number of units than at the first step"
                raise InputError(cause, (port,))
            yield player, words


def _message(cls: Any, given: Any) -> Message | None:
    if given is None or isinstance(given, Message if cls is AnyMessage else cls):
        return cast(Message | None, given)
    if not isinstance(given, Mapping) or cls is AnyMessage:
        raise InputError(f"expected a {cls.__name__}, or a table of its fields")
    fields = own_fields(cls)
    values = {}
    for name, value in given.items():
        with keyed(name):
            if name not in fields:
                raise InputError(f"no such field; {suggest(name, fields)}")
            values[name] = read_value(fields[name][1], value, fields[name][0].unit)
    message: Message = cls(**values)
    return message
