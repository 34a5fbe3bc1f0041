"""Fly an assembled mission: SimPy's events, with the compiled loop between them."""

import contextlib
import math
import traceback
from collections.abc import Callable, Iterator, Sequence

import simpy

from scheduler.declare.fields import Role
from scheduler.declare.message import AnyMessage, payload_words
from scheduler.declare.module import Module
from scheduler.declare.overlay import overlay
from scheduler.errors import SimulationError
from scheduler.execute.assembly import Assembly
from scheduler.execute.clock import SECOND
from scheduler.execute.dispatch import Stage
from scheduler.execute.integrator import MOST_SUBSTEPS
from scheduler.execute.parameters import ENABLED, Setting, set_parameters
from scheduler.execute.ports import guarded_columns, input_ports
from scheduler.execute.steps import Steps
from scheduler.execute.timeline import Logged, Timeline
from scheduler.wiring.nodes import Node

TOO_LONG = (
    "The fixed step is too long for {}, whose error exceeds the tolerance; "
    "raise the task's rate, or let the integrator split its steps"
)
TOO_FAST = (
    f"it needs over {MOST_SUBSTEPS:,} substeps between two instants, so it has most likely "
    "diverged; if it has not, raise the task's rate"
)
NOT_SMOOTH = (
    "{} is stiff or not smooth (as with dry friction or a hard limit), "
    "and is held to a wider tolerance while that lasts"
)


class Executor:
    def __init__(self, assembly: Assembly, compile_steps: bool = True) -> None:
        self.assembly, self.modules, self.loop = assembly, assembly.modules, assembly.loop
        self._progress = overlay(self.loop)
        self.timeline = Timeline()
        self.listeners: list[Callable[[Logged], None]] = []
        # Told of each change, and (with none) of each instant that the timeline makes.
        self.witness: Callable[[Sequence[Setting]], None] = lambda _: None
        self._nodes = {assembly.block.address(m._at): assembly.bus.nodes[name]
                       for name, m in self.modules.items()}  # fmt: skip
        self._awaited: dict[tuple[str, str], list[simpy.Event]] = {}
        self._failure: BaseException | None = None
        self._until_ns = 0
        self.outsiders = list(dict.fromkeys(n.outside for n in assembly.order if n.outside))
        self._unopened = self.outsiders.copy()
        for outside in self.outsiders:
            outside.check()
        self.steps = Steps(assembly, compile_steps)
        self.loop.notify = self.steps.callback(self._notice)
        self.loop.integrator.notify = self.steps.callback(self._notice_integrator)

    @property
    def finished(self) -> bool:
        return self.loop.now == self.loop.end and not self.loop.open

    def open(self) -> None:
        """Meet the other processes, if that is still to do."""
        while self._unopened:
            self._unopened.pop(0).open(self.timeline.now)

    def stretches(self, until_ns: int) -> Iterator[None]:
        """Run every instant up to and at a time, pausing about every 50 ms of wall time.

        Neither the pauses nor the time given make an instant, so they change no result.
        """
        self._depart(until_ns)
        while True:
            self._fly_a_stretch()
            yield
            if self._arrive():
                return

    def pause(self) -> None:
        """From a process: end the present advance when this instant is complete."""
        self._until_ns = min(self._until_ns, self.timeline.now_ns)

    def advance(self, until_ns: int) -> None:
        self._depart(until_ns)
        self._fly_a_stretch()
        while not self._arrive():
            self._fly_a_stretch()

    def emitted(self, module: str, name: str) -> simpy.Event:
        """For a SimPy process to wait on. It resumes when that instant is complete."""
        self._awaited.setdefault((module, name), []).append(event := self.timeline.event())
        return event

    def log(
        self,
        source: str,
        name: str,
        level: str,
        text: str,
        value: float | None = None,
        time_ns: int | None = None,
    ) -> None:
        time_ns = max(self._progress.now, self.timeline.now_ns) if time_ns is None else time_ns
        row = Logged(time_ns, source, name, level, text, value)
        for listener in self.listeners:
            listener(row)

    def set(self, changes: Sequence[Setting]) -> None:
        """Change parameters in flight, or switch a module by the path "enabled"."""
        if self.timeline.now_ns > self._progress.now and not self.finished:
            # Between two instants: the plant must get here under the old value first.
            self.loop.horizon = self.loop.stop = self.timeline.now_ns
            while self.loop.now < self.loop.horizon and not (self.finished or self._failure):
                self._stretch()
            self.witness(())  # the instant stands even if the change is refused
        set_parameters(self.assembly, changes)
        self.witness(changes)
        for name, path, enabled in changes:
            if path == ENABLED and not enabled:
                self.assembly.plan.entry(name).suspend(self.loop.now)

    def close(self) -> None:
        with contextlib.ExitStack() as closing:
            for outside in self.outsiders:
                closing.callback(outside.close)
            for module in self.modules.values():
                if type(module).close is not Module.close:
                    closing.callback(module.close)

    def warn_of_idle_modules(self) -> None:
        for node in (node for node in self.assembly.bus.nodes.values() if not node.internal):
            module = self.modules[node.name]
            if module.header.now_ns < 0 and not module.header.disabled and not node.gate:
                for port, message, _ in input_ports(node, module):
                    if node.layout.slots[port].field.wait and not message.written:
                        text = f"It never stepped: its input '{port}' was never written"
                        self.log(node.name, "idle", "warning", text)
            elif node.outside and module.header.now_ns >= 0:
                for name in node.outputs:
                    port = getattr(module, name)
                    words = payload_words(port)
                    if not port.written and not isinstance(port, AnyMessage) and words.any():
                        text = f"{node.outside.origin} filled in '{name}', but never published it"
                        self.log(node.name, "idle", "warning", text)

    def _depart(self, until_ns: int) -> None:
        self._until_ns = until_ns
        self.open()
        self.timeline.run_to(self.timeline.now_ns)  # a process added in a pause makes no instant

    def _fly_a_stretch(self) -> None:
        """It ends with an instant complete."""
        loop, timeline = self._progress, self.timeline
        is_open = loop.open
        while not self._failure:
            if is_open:
                self.witness(())
                timeline.run_to(loop.now)
            loop.horizon = timeline.next_ns
            loop.stop = self._until_ns
            self._stretch()
            if not (is_open := loop.open) and not self._failure:
                timeline.run_to(loop.now)  # those who waited for a module's event
                return
        raise self._failure

    def _arrive(self) -> bool:
        """True if no instant is left before the goal, where the timeline's clock is then put."""
        loop, timeline, until_ns = self._progress, self.timeline, self._until_ns
        if loop.now != (end := loop.end) and min(loop.upcoming, timeline.next_ns) <= until_ns:
            return False
        timeline.run_to(min(until_ns, end))
        return True

    def _stretch(self) -> None:
        self.steps.stretch()
        if isinstance(self.steps.raised, KeyboardInterrupt):
            self._failure = self.steps.raised

    def _notice(self, address: int, t: float, _: float) -> None:
        """The loop's call: a module has failed, emitted an event, or been suspended."""
        node = self._nodes[address]
        module = self.modules[node.name]
        try:
            self._check_sound(node, module, t)
            self._log_events(node, module, t)
            if module.header.starting:
                self._log_silence(node, module)
        except BaseException as error:
            self._failure, self.loop.failed = error, True

    def _notice_integrator(self, _: int, t: float, __: float) -> None:
        """The integrator's call: the equations fail, or a state has missed its tolerance."""
        integrator, variables = self.loop.integrator, self.assembly.plan.variables()
        try:
            if integrator.substeps > MOST_SUBSTEPS:
                module, path = max(
                    variables, key=lambda v: variables[v].error / variables[v].allowed()
                )
                raise SimulationError(TOO_FAST, module, t, path)
            if integrator.broken:
                self._find_fault(t)
            for (module, path), variable in variables.items():
                if variable.flagged and not variable.reported:
                    variable.reported = True
                    text = (TOO_LONG if integrator.fixed else NOT_SMOOTH).format(path)
                    self.log(module, "integration_error", "warning", text, None, round(t * SECOND))
        except BaseException as error:
            self._failure, self.loop.failed = error, True

    def _find_fault(self, t: float) -> None:
        """Evaluate once more, module by module, so that the first to fail is named."""

        def check(stage: Stage) -> None:
            node = self._nodes[self.assembly.block.address(stage.entry.header._at)]
            self._check_sound(node, self.modules[node.name], t)

        for stage in self.loop.integrator.boundaries:
            if stage.entry.header.failed:
                check(stage)
        for stage in self.loop.integrator.stages:
            stage.run(t)
            check(stage)
        raise SimulationError("its equations fail, though not when tried again", "integrator", t)

    def _check_sound(self, node: Node, module: Module, t: float) -> None:
        origin = f", in {node.outside.origin}" if node.outside else ""
        if module.header.failed:
            if isinstance(error := self.steps.raised, SimulationError):
                raise error
            cause = f"{type(error).__name__}: {error}" if error else "the step reported a failure"
            raise SimulationError(cause + (origin or _place_of(error)), node.name, t) from error
        for column in guarded_columns(node.layout):
            value = module._block.floats[module._at + column.offset]
            if not math.isfinite(value):
                raise SimulationError(
                    f"the value became {value}{origin}", node.name, t, column.name
                )

    def _log_events(self, node: Node, module: Module, t: float) -> None:
        for name, (declared, _) in node.ports(Role.EVENT).items():
            event = getattr(module, name)
            if not event.pending:
                continue
            event.pending = False
            text = declared.doc.format(self=module, value=event.value)
            if declared.level == "failure":
                raise SimulationError(text, node.name, t)
            if not node.internal:
                self.log(node.name, name, declared.level, text, event.value, self.loop.now)
            if declared.level == "end":
                self.loop.end = self.loop.now
            if handler := getattr(module, f"on_{name}", None):
                handler(event.value)
            for waiting in self._awaited.pop((node.name, name), []):
                arrival = self.timeline.at(max(self.loop.now, self.timeline.now_ns))
                arrival.callbacks.append(lambda _, e=waiting, v=event.value: e.succeed(v))  # type: ignore[misc]
                self.loop.budget = 0

    def _log_silence(self, node: Node, module: Module) -> None:
        for name, port, fed in input_ports(node, module):
            age = self.loop.now - port.time_ns
            if fed.max_age_ns is not None and age > fed.max_age_ns and port.written:
                text = f"Suspended: its input '{name}' is {age / SECOND:.9g} s old"
                self.log(node.name, "stale_input", "warning", text, age / SECOND)


def _place_of(error: BaseException | None) -> str:
    """The line of a plain-Python step from which an exception came."""
    for frame, line in traceback.walk_tb(error.__traceback__ if error else None):
        if not frame.f_globals.get("__name__", "").startswith(("scheduler", "fsw.maths")):
            return f", from {frame.f_code.co_filename}, line {line}"
    return ""
