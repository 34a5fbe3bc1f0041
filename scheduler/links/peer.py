"""The other end of a link, for modules of our own: `fswsim serve`."""

import contextlib
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from scheduler.compiler.cache import compiled
from scheduler.compiler.primitives import Step
from scheduler.declare.module import Module
from scheduler.errors import InputError, SimulationError, keyed
from scheduler.execute.assembly import Assembly
from scheduler.execute.entries import Hook, hooks_of
from scheduler.links.address import Address
from scheduler.links.guard import guarded
from scheduler.links.image import WRITABLE, Image, Mirror, header_of
from scheduler.links.library import Library
from scheduler.links.packets import (
    COMMAND,
    CONTROL,
    DONE,
    FIRST_SEGMENT,
    SESSION,
    STEP,
    VERSION,
    Channel,
    LinkError,
)
from scheduler.links.stamp import stamp
from scheduler.wiring.nodes import Node

Build = Callable[[int, int], Assembly]  # the mission, for a seed and a duration in nanoseconds


class Peer:
    def __init__(self, address: Address, patience: float, compile_steps: bool) -> None:
        deadline = time.monotonic() + patience
        while True:
            try:
                self._channel = Channel(address.connect(), COMMAND, None)
                break
            except OSError as error:
                if time.monotonic() > deadline:
                    cause = f"no run listened there within {patience:g} s ({error})"
                    raise SimulationError(cause, str(address), 0.0) from None
                time.sleep(0.05)
        self._compile = compile_steps
        self._mirrors: dict[int, Mirror] = {}
        self._served: list[tuple[Callable[[float, float], object], memoryview, list[Mirror]]] = []
        self._raised: list[BaseException] = []
        self._time = 0.0
        self._closing = contextlib.ExitStack()

    def serve(self, build: Build) -> None:
        """Until the simulation says goodbye."""
        hook, sys.unraisablehook = sys.unraisablehook, self._catch
        try:
            self._shake_hands(build)
            while (received := self._channel.receive())[0] != SESSION:
                apid, data = received
                if apid == CONTROL:
                    self._step(*STEP.unpack(data))
                else:
                    mirror = self._mirrors[apid]
                    mirror.known = mirror.memory[:] = data
        except LinkError as error:
            raise SimulationError(f"it {error}", "the simulation", self._time) from None
        except Exception as error:
            kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
            self._channel.say(f"error {kind}{error}")
            raise
        finally:
            sys.unraisablehook = hook
            self._channel.socket.close()
            self._closing.close()

    def _catch(self, unraisable: Any) -> None:
        self._raised.append(unraisable.exc_value)

    def _shake_hands(self, build: Build) -> None:
        channel = self._channel
        hello, *lines = iter(channel.words, ["end"])
        channel.say(f"fswsim {VERSION}")
        if hello[:2] != ["fswsim", str(VERSION)]:
            raise LinkError(f"speaks '{' '.join(hello[:2])}', where we speak 'fswsim {VERSION}'")
        assembly = build(int(hello[2]), int(hello[3]))
        for module in assembly.modules.values():
            self._closing.callback(module.close)
        segments = {" ".join(words) for words in lines if words[0] == "segment"}
        nodes: list[Node] = []
        for name, layout in ((words[2], words[4]) for words in lines if words[0] == "module"):
            if not (node := assembly.bus.nodes.get(name)):
                raise InputError(f"the mission that is served has no module '{name}'")
            own = {mirror.line(len(nodes)) for mirror in self._add(node, assembly.modules[name])}
            if layout != stamp(node.layout) or own - segments:
                raise InputError(f"'{name}' has another layout in the mission that is served")
            nodes.append(node)
        channel.parser.sizes |= {CONTROL: STEP.size}
        channel.parser.sizes |= {apid: len(m.memory) for apid, m in self._mirrors.items()}
        stateless = all(n.cls.compiled and not isinstance(n.outside, Library) for n in nodes)
        offers = (f"module {node.name} {stamp(node.layout)}" for node in nodes)
        channel.say(*offers, "ready stateless" if stateless else "ready")

    def _add(self, node: Node, module: Module) -> list[Mirror]:
        first = FIRST_SEGMENT + len(self._mirrors)
        mirrors = [Mirror(*pair, module) for pair in enumerate(Image(module).segments, first)]
        self._mirrors |= {mirror.apid: mirror for mirror in mirrors}
        writable = [mirror for mirror in mirrors if mirror.segment.role in WRITABLE]
        with keyed(*node.key):
            self._served.append((self._step_of(node, module), header_of(module), writable))
        return mirrors

    def _step_of(self, node: Node, module: Module) -> Callable[[float, float], object]:
        record = module._block.address(module._at)
        if isinstance(node.outside, Library):
            self._closing.callback(node.outside.close)
            step = node.outside.step_of(node, module, stage=False)
            if isinstance(step, int):
                return partial(guarded(module._block, step), record)
            return partial(step, module)
        entry = hooks_of(node.cls)[Hook.INSTANT]
        if not hasattr(node.cls, "step"):
            raise InputError(f"{node.cls.__name__} has no step to serve")
        if not (node.cls.compiled and self._compile):
            return partial(entry, module)
        return partial(Step(compiled(entry, node.layout)), record)

    def _step(self, index: int, t: float, dt: float, given: bytes) -> None:
        step, header, writable = self._served[index]
        header[:] = given
        self._time = t
        step(t, dt)
        if self._raised:
            raise self._raised[0]
        packet = self._channel.packet
        packets = [packet(mirror.apid, data) for mirror in writable if (data := mirror.news())]
        packets.append(packet(CONTROL, DONE.pack(index, len(packets), *header.cast("q"))))
        self._channel.send(packets)
