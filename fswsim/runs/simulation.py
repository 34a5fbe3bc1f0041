"""A run in progress."""

import contextlib
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import simpy

from fswsim.mission.commands import Command, read_changes
from fswsim.mission.plan import Plan
from fswsim.mission.schema import time_ns
from fswsim.runs.agenda import Agenda
from fswsim.runs.folder import MANIFEST, SUMMARY, TELEMETRY, prepare, versions, write_json
from fswsim.runs.interrupts import deferred_interrupts
from fswsim.runs.run import Run
from fswsim.runs.verdicts import summarise
from fswsim.runs.wiring import wiring
from scheduler.errors import InputError, suggest
from scheduler.execute.assembly import input_ports
from scheduler.execute.clock import SECOND
from scheduler.execute.executor import Executor
from scheduler.execute.timeline import Logged
from scheduler.observe.metrics import Tally
from scheduler.observe.telemetry import Telemetry


class Simulation:
    """Advance it, look, change a value and go on. `finish` flies the rest and gives the result."""

    def __init__(self, plan: Plan, folder: Path | None, overwrite: bool, compiled: bool) -> None:
        self._plan, self._folder = plan, folder
        with plan.document.located():
            self._executor = Executor(plan.assembly, compiled)
        self.timeline = self._executor.timeline
        self._result: Run | None = None
        self._telemetry: Telemetry | None = None
        self._between: list[Callable[[], None]] = []  # called about every 50 ms of wall time
        self._warnings: list[Logged] = []
        self._executor.listeners.append(self._note_warning)
        modules = plan.assembly.modules.values()
        self._executor.listeners += [m.hear for m in modules if isinstance(m, Tally)]
        self._manifest: dict[str, Any] = {
            "status": "running",
            "name": plan.document.name,
            "seed": plan.seed,
            "versions": versions(),
            "stepping_seconds": 0.0,
            "mission": plan.resolved,
        }
        if folder:
            prepare(folder, overwrite)
            self._manifest["wiring"] = wiring(plan.assembly)
            write_json(folder / MANIFEST, self._manifest)
            self._telemetry = Telemetry(self._executor, folder / TELEMETRY)
            self._between.append(self._telemetry.flush_if_due)
        for warning in plan.warnings:
            self._executor.log("mission", "advice", "warning", warning)
        self._agenda = Agenda(self._executor, plan.commands)
        self._agenda.start()

    @property
    def time(self) -> float:
        return self.timeline.now

    def __getitem__(self, topic: str) -> Any:
        """The latest message on a topic."""
        assembly = self._plan.assembly
        return assembly.message(assembly.bus.find(topic))

    def set(self, key: str, value: Any) -> None:
        """Change a parameter such as "control.kp", or "control.enabled", from now on."""
        changes = tuple(read_changes(self._plan.assembly.bus, {key: value}))
        self._agenda.carry_out(Command("set", None, None, False, changes, False))

    def emitted(self, module: str, event: str) -> simpy.Event:
        """For a SimPy process to wait on: the next time that a module emits an event."""
        modules = self._executor.modules
        if module not in modules:
            raise InputError(f"no module is named '{module}'; {suggest(module, modules)}")
        if not hasattr(getattr(modules[module], event, None), "emit"):
            raise InputError(f"'{module}' declares no event '{event}'")
        return self._executor.emitted(module, event)

    def advance(self, to: str | float) -> None:
        """Fly up to and including a time. Stopping on the way changes no result."""
        if self._result:
            raise InputError(f"this run is over: it is {self._result.status}")
        if (until := time_ns(to)) < self.timeline.now_ns:
            raise InputError(f"cannot go back to {to}: it is {self.time:g} s already")
        with self._flying():
            self._fly(until)

    def finish(self) -> Run:
        """A failure raises `SimulationError`, once the telemetry and manifest are safe."""
        if not self._result:
            with self._flying():
                self._fly(self._plan.duration_ns)
                self._warn_of_idle_modules()
            self._close("complete")
        assert self._result
        return self._result

    def _fly(self, until_ns: int) -> None:
        with deferred_interrupts() as interrupts:
            for _ in self._executor.stretches(until_ns):
                for chore in self._between:
                    chore()
                if interrupts:
                    raise KeyboardInterrupt

    @contextlib.contextmanager
    def _flying(self) -> Iterator[None]:
        start = time.perf_counter()
        try:
            try:
                yield
            finally:
                self._manifest["stepping_seconds"] += time.perf_counter() - start
        except KeyboardInterrupt:
            self._close("interrupted")
            raise
        except Exception as error:
            self._manifest["error"] = str(error)
            self._executor.log(getattr(error, "module", "mission"), "failed", "failure", str(error))
            self._close("failed")
            raise

    def _close(self, status: str) -> None:
        try:
            self._executor.close()
            if self._telemetry:
                self._telemetry.close(complete=status == "complete")
        except OSError as error:
            status, self._manifest["error"] = "failed", str(error)
            raise
        finally:
            self._manifest |= {"status": status, "time": self._executor.loop.now / SECOND}
            summary = summarise(self._plan, status)
            self._result = Run(self._folder, self._manifest, summary)
            if self._folder:
                write_json(self._folder / SUMMARY, summary)
                write_json(self._folder / MANIFEST, self._manifest)

    def _warn_of_idle_modules(self) -> None:
        for name, node in self._plan.assembly.bus.nodes.items():
            module = self._executor.modules[name]
            if module.header.now_ns < 0 and not node.internal and not module.header.disabled:
                for port, message, _ in input_ports(node, module):
                    if node.layout.slots[port].field.wait and not message.written and not node.gate:
                        text = f"It never stepped: its input '{port}' was never written"
                        self._executor.log(name, "idle", "warning", text)

    def _note_warning(self, row: Logged) -> None:
        if row.level == "warning" and len(self._warnings) < 10:
            self._warnings.append(row)
