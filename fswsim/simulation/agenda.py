"""A run's events and faults: carrying each out, and knowing which are still to come."""

import heapq
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from fswsim.mission.events import FAULT, MISSION, Change, Command
from scheduler.errors import InputError
from scheduler.execute.executor import Executor
from scheduler.execute.parameters import get_parameter

ENDS, STARTS = 0, 1  # their order within an instant


@dataclass
class Active:
    """A fault in force, and by `module.path` the values that its end will bring back."""

    ends_ns: int | None
    before: dict[str, Any]


class Agenda:
    def __init__(self, executor: Executor, commands: Iterable[Command]) -> None:
        self._executor = executor
        self.commands = {f"{command.source}.{command.name}": command for command in commands}
        self.done: set[str] = set()
        self._active: dict[str, Active] = {}  # in the order in which they started
        self._due: list[tuple[int, int, str]] = []

    def saved(self) -> dict[str, Any]:
        active = {
            name: {"ends_ns": fault.ends_ns, "before": fault.before.copy()}
            for name, fault in self._active.items()
        }
        return {"done": sorted(self.done), "active": active}

    def restore(self, saved: dict[str, Any]) -> None:
        self.done = set(saved["done"])
        self._active = {name: Active(**fault) for name, fault in saved["active"].items()}

    def check_successor(self, commands: Iterable[Command], duration_ns: int) -> None:
        """Another agenda can carry on from this one if it differs only in what is to come."""
        now = self._executor.timeline.now_ns
        if duration_ns < now:
            raise InputError("the run has gone past this already", ("duration",))
        for name, command in Agenda(self._executor, commands).commands.items():
            past = name in self.done or (command.at_ns is not None and command.at_ns < now)
            if past and command != self.commands.get(name):
                raise InputError("only what is still to come can change", (name,))

    def start(self) -> None:
        """Put on the timeline all that has yet to happen."""
        for name, command in self.commands.items():
            if name in self._active and (end := self._active[name].ends_ns) is not None:
                self._schedule(end, ENDS, name)
            if name in self.done and not command.repeat:
                continue
            if command.at_ns is None:
                self._await(name)
            else:
                self._schedule(command.at_ns, STARTS, name)

    def carry_out(self, command: Command) -> None:
        executor, name = self._executor, f"{command.source}.{command.name}"
        if command.source != FAULT:
            self.change(command.name, command.changes, "end" if command.end else "info")
        elif name not in self._active:
            self._note_start(name, command)
            text = self._apply(name, command.changes)
            executor.log(FAULT, command.name, "warning", f"Fault {command.name}: {text}", 1.0)
        self.done.add(name)
        if command.end:
            executor.loop.end = executor.loop.now

    def change(self, event: str, changes: Sequence[Change], level: str = "info") -> None:
        """For an event of the mission, or from Python."""
        text = self._apply(f"{MISSION}.{event}", changes)
        for fault in self._active.values():  # its end must not undo this
            fault.before |= {c.key: c.value for c in changes if c.key in fault.before}
        self._executor.log(MISSION, event, level, text)

    def _apply(self, name: str, changes: Sequence[Change]) -> str:
        try:
            self._executor.set([change[:3] for change in changes])
        except InputError as error:
            raise error.under(name) from error.__cause__
        return "; ".join([change.text for change in changes])

    def warn_of_idle_faults(self) -> None:
        for name, command in self.commands.items():
            if command.source == FAULT and command.trigger and name not in self.done:
                text = f"The condition of fault {command.name} never held"
                self._executor.log("mission", "idle", "warning", text)

    def _note_start(self, name: str, command: Command) -> None:
        assembly, now = self._executor.assembly, self._executor.timeline.now_ns
        before = {c.key: get_parameter(assembly, c.module, c.path) for c in command.changes}
        end = None if command.lasting_ns is None else now + command.lasting_ns
        self._active[name] = Active(end, before)
        if end is not None:
            self._schedule(end, ENDS, name)

    def _end(self, name: str) -> None:
        command, place = self.commands[name], list(self._active).index(name)
        before = self._active.pop(name).before
        later = list(self._active.values())[place:]
        settings = []
        for change in command.changes:
            # A fault that has taken the same value over since then brings it back in its turn.
            if heir := next((fault for fault in later if change.key in fault.before), None):
                heir.before[change.key] = before[change.key]
            else:
                settings.append((change.module, change.path, before[change.key]))
        self._executor.set(settings)
        text = f"Fault {command.name} has ended"
        self._executor.log(FAULT, f"{command.name}_ended", "info", text, 0.0)

    def _schedule(self, time_ns: int, what: int, name: str) -> None:
        heapq.heappush(self._due, (time_ns, what, name))
        self._executor.timeline.at(time_ns).callbacks.append(self._run_due)

    def _run_due(self, _: object) -> None:
        """SimPy's order at one time is that of insertion; ours is by name."""
        while self._due and self._due[0][0] <= self._executor.timeline.now_ns:
            _, what, name = heapq.heappop(self._due)
            if what == ENDS:
                self._end(name)
            else:
                self.carry_out(self.commands[name])

    def _await(self, name: str) -> None:
        rose = self._executor.emitted(self.commands[name].trigger or "", "rose")
        rose.callbacks.append(partial(self._triggered, name))

    def _triggered(self, name: str, _: object) -> None:
        self.carry_out(self.commands[name])
        if self.commands[name].repeat:
            self._await(name)
