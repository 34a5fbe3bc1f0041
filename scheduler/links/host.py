"""The simulation's end of a link: some modules' steps are taken by another process."""

import contextlib
import struct
from collections.abc import Iterator
from typing import Any

from scheduler.declare.fields import Role
from scheduler.declare.layout import WORD
from scheduler.declare.message import HEADER, PUBLISH, WITHDRAW
from scheduler.declare.module import Module
from scheduler.errors import InputError, SimulationError, keyed
from scheduler.execute.clock import nanoseconds
from scheduler.execute.entries import Entry
from scheduler.links.image import WRITABLE, Image, Mirror, header_of
from scheduler.links.packets import (
    CONTROL,
    DONE,
    FIRST_SEGMENT,
    IDLE,
    SESSION,
    STEP,
    TELEMETRY,
    VERSION,
    Channel,
    LinkError,
)
from scheduler.links.program import Program
from scheduler.links.serial import Line
from scheduler.links.stamp import stamp
from scheduler.wiring.nodes import Node, Outside

_HEADER = struct.Struct("<5q")  # failed, starting, disabled, now_ns, wake_ns
_WORD = struct.Struct("<q")
_STAMPED = WORD * (HEADER - 1)  # an output's time, sequence and validity are the loop's to set


class Remote:
    """One module of a link."""

    def __init__(self, index: int, node: Node, module: Module, first_apid: int) -> None:
        self.index, self.node, self.module = index, node, module
        self.image, self.header = Image(module), header_of(module)
        self.mirrors = [
            Mirror(*pair, module) for pair in enumerate(self.image.segments, first_apid)
        ]
        self.unsent = self.mirrors  # tables and pointers are sent once
        self.changing = [
            m for m in self.mirrors if m.segment.role not in (Role.TABLE, Role.POINTER)
        ]
        self.writable: dict[int, tuple[Mirror, int, list[tuple[str, int, set[int]]]]] = {}
        for mirror in (mirror for mirror in self.mirrors if mirror.segment.role in WRITABLE):
            kept, choices = 0, self.image.choices(mirror.segment)
            if mirror.segment.role is Role.OUTPUT:
                kept = _STAMPED
                choices.append((f"{mirror.segment.name}.fresh", HEADER - 1, {0, PUBLISH, WITHDRAW}))
            self.writable[mirror.apid] = mirror, kept, choices

    def lines(self, fields: bool) -> Iterator[str]:
        node, size = self.node, WORD * self.image.size
        yield f"module {self.index} {node.name} {node.cls.__name__} {stamp(node.layout)} {size}"
        yield from (mirror.line(self.index) for mirror in self.mirrors)
        for name, offset, kind, unit in self.image.fields if fields else ():
            number = "double" if kind is float else "int64"
            yield f"field {self.index} {WORD * offset} {number} {name} {unit}".rstrip()

    def exchange(self, channel: Channel, t: float, dt: float) -> None:
        packet, header = channel.packet, self.header.tobytes()
        packets = [packet(mirror.apid, data) for mirror in self.unsent if (data := mirror.news())]
        packets.append(packet(CONTROL, STEP.pack(self.index, t, dt, header)))
        self.unsent = self.changing
        channel.send(packets)
        last = count = 0
        while (received := channel.receive())[0] != CONTROL:
            apid, data = received
            if apid == SESSION:
                raise LinkError(f"reports: {data.decode(errors='replace').removeprefix('error ')}")
            if apid <= last or apid not in self.writable:
                raise LinkError(f"sent a packet out of order: APID {apid} cannot come now")
            self._take(apid, data)
            last, count = apid, count + 1
        index, announced, failed, _, _, now, wake = DONE.unpack(received[1])
        _, starting, disabled, asked, _ = _HEADER.unpack(header)
        if index != self.index or now != asked:
            raise LinkError(f"answered out of order: for module {index} at {now} ns")
        if announced != count:
            raise LinkError(f"answered out of order: after {count} of its {announced} packets")
        _HEADER.pack_into(self.header, 0, failed != 0, starting, disabled, now, wake)

    def _take(self, apid: int, data: bytes) -> None:
        mirror, kept, choices = self.writable[apid]
        for name, word, allowed in choices:
            if (value := _WORD.unpack_from(data, WORD * word)[0]) not in allowed:
                raise LinkError(f"sent {value} for {name}, which takes only {sorted(allowed)}")
        mirror.known = data
        mirror.memory[kept:] = data[kept:]


class Host(Outside):
    def __init__(self, name: str, program: Program, timeout: float, startup: float) -> None:
        self.name, self.program = name, program
        self.origin = f"link '{name}'"
        self._timeout, self._startup = timeout, startup
        self._remotes: list[Remote] = []
        self._channel: Channel | None = None
        self._sound = self._stateless = False

    def check(self) -> None:
        if self.program.command:
            with keyed("links", self.name, "launch"):
                self.program.arguments()

    def step_of(self, node: Node, module: Any, stage: bool) -> Entry:
        first = FIRST_SEGMENT + sum(len(remote.mirrors) for remote in self._remotes)
        self._remotes.append(remote := Remote(len(self._remotes), node, module, first))
        if first + len(remote.mirrors) > IDLE:
            raise InputError(f"does not fit the APIDs left on {self.origin}; use a second link")

        def step(_: Module, t: float, dt: float) -> None:
            assert self._channel
            try:
                remote.exchange(self._channel, t, dt)
            except BaseException as error:
                module.header.failed = True
                self._sound = False
                if isinstance(error, LinkError):
                    raise SimulationError(self._explained(error), node.name, t) from None
                raise

        return step

    def open(self, t: float) -> None:
        try:
            self._channel = Channel(self.program.meet(self._startup), TELEMETRY, self._startup)
            self._shake_hands(self._channel)
        except LinkError as error:
            raise SimulationError(self._explained(error), self._remotes[0].node.name, t) from None
        self._sound = True
        self._channel.timeout = self._timeout
        self._channel.parser.sizes[CONTROL] = DONE.size
        for remote in self._remotes:
            for mirror, _, _ in remote.writable.values():
                self._channel.parser.sizes[mirror.apid] = len(mirror.memory)

    def unsaved(self) -> str:
        stepped = any(remote.module.header.now_ns >= 0 for remote in self._remotes)
        if self._stateless or not stepped:
            return ""
        return f"the state of the process on {self.origin}"

    def close(self) -> None:
        if channel := self._channel:
            self._channel = None
            with contextlib.closing(channel.socket), contextlib.suppress(LinkError):
                if self._sound:
                    channel.say("bye")
        self.program.stop(gently=self._sound)

    def _shake_hands(self, channel: Channel) -> None:
        context = self._remotes[0].module.context
        hello = f"fswsim {VERSION} {context.seed} {nanoseconds(context.duration)}"
        fields = not isinstance(channel.socket, Line)  # they would take seconds there
        lines = (line for remote in self._remotes for line in remote.lines(fields))
        channel.say(hello, *lines, "end")
        if (words := channel.words()) != ["fswsim", str(VERSION)]:
            raise LinkError(f"speaks '{' '.join(words):.40}', where we speak 'fswsim {VERSION}'")
        offered = {}
        while (words := channel.words())[0] == "module" and len(words) == 3:
            offered[words[1]] = words[2]
        if words not in (["ready"], ["ready", "stateless"]):
            raise LinkError(f"reports: {' '.join(words).removeprefix('error ')}")
        self._stateless = "stateless" in words
        for node in (remote.node for remote in self._remotes):
            if node.name not in offered:
                raise LinkError(f"has no module '{node.name}'")
            if offered[node.name] != stamp(node.layout):
                raise LinkError(f"was built against another layout of {node.cls.__name__}")

    def _explained(self, error: LinkError) -> str:
        fate = self.program.fate(0.2) if str(error).startswith("closed") else ""
        return f"{self.origin}: {self.program} {error}{fate and f' and {fate}'}"
