"""A run in progress."""

import logging
import math
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import simpy

from fswsim.mission.plan import Plan, with_future
from fswsim.mission.reading.schema import time_ns
from fswsim.mission.setter import Setter
from fswsim.results.folder import CHECKPOINT, claimed, prepare
from fswsim.results.run import RunResults
from fswsim.simulation.agenda import Agenda
from fswsim.simulation.catch_up import catch_up
from fswsim.simulation.checkpoint import AFRESH, Checkpoint
from fswsim.simulation.closing import Closing
from fswsim.simulation.history import History
from fswsim.simulation.interrupts import Interrupts, stop_listening
from fswsim.simulation.manifest import changed_code, first_manifest, tasks_of
from fswsim.simulation.stability.metrics import BY_HAND, Finding, find_margins
from fswsim.simulation.store import Store, lack_of_room
from fswsim.simulation.stuck import progress, stuck_step
from fswsim.simulation.verdicts import summarise
from fswsim.simulation.wiring import wiring
from scheduler.checkpoint.state import Checkpointer
from scheduler.errors import InputError, suggest
from scheduler.execute.clock import SECOND
from scheduler.execute.executor import Executor
from scheduler.execute.timeline import Logged
from scheduler.garbage import collection_paused
from scheduler.observe.metrics import tally_listeners
from scheduler.observe.parts import copy_parts
from scheduler.timing.pacer import Pacer
from scheduler.timing.profile import Profile

log = logging.getLogger("fswsim.runs")

BRIEF = 100  # ticks
WARNINGS_KEPT = 10


class Flight:
    """A plan being flown. `fswsim.Simulation` is its public face, and documents it."""

    @collection_paused()
    def __init__(
        self,
        plan: Plan,
        folder: Path | None,
        *,
        overwrite: bool = False,
        compiled: bool = True,
        realtime: float | None = None,
        profile: bool = False,
        saved: Checkpoint | None = None,
        earlier: dict[str, Any] | None = None,
        inexact: bool = False,
    ) -> None:
        """It starts from a `saved` state if given. `earlier` is the manifest of a run resumed."""
        if realtime is not None and not 0 < realtime < math.inf:
            raise InputError(f"expected a factor greater than 0, not {realtime}", ("realtime",))
        self.plan = plan
        self._folder = folder
        self._compiled = compiled
        with plan.document.located():
            self._executor = executor = Executor(plan.assembly, compiled)
        self.timeline = executor.timeline
        self.timeline.pilot = self
        self.checkpointer = Checkpointer(executor)
        self._agenda = Agenda(executor, plan.commands)
        self._history = History(plan)
        self._margin_starts = [m.margin.start_ns for m in plan.measures.values() if m.margin]
        self._setter = Setter(plan.assembly.bus)
        self._pacer = Pacer(executor, realtime) if realtime else None
        self._profile = Profile(executor, tasks_of(plan)) if profile else None
        self.result: RunResults | None = None
        self._store: Store | None = None
        self._margins: dict[str, Finding] = {}
        self.chores: list[Callable[[], None]] = []  # called about every 50 ms of wall time
        self.warnings: list[Logged] = []
        self.further_warnings = 0
        self.departing: Callable[[], object] | None = None  # called when all is compiled
        self._claim = claimed(folder) if folder else None
        self._pauses = 0
        self._since: float | None = None  # the wall time at which it began to step
        self._manifest = first_manifest(plan, compiled)
        advice = catch_up(executor, self.checkpointer, plan, saved, inexact) if saved else []
        advice += self._restore(saved) if saved else plan.warnings
        if earlier and saved:
            advice += changed_code(self._manifest, earlier)
        if folder:
            self._open_folder(folder, overwrite, saved, earlier)
        executor.listeners += [self._note_warning, self._history.hear]
        executor.listeners += tally_listeners(executor.modules.values())
        for warning in advice:
            executor.log("mission", "advice", "warning", warning)
        self._agenda.start()

    @property
    def time(self) -> float:
        return self.timeline.now

    def message(self, topic: str) -> Any:
        assembly = self.plan.assembly
        return assembly.message(assembly.bus.find(topic))

    def module(self, name: str) -> Any:
        if name not in self._executor.modules:
            raise InputError(f"no module is named '{name}'; {suggest(name, tasks_of(self.plan))}")
        return self.plan.assembly.look_at(name)

    def set(self, key: str, value: Any) -> None:
        self._check_under_way()
        self._agenda.change("set", self._setter.changes(key, value))
        if self._margin_starts and self.timeline.now_ns <= max(self._margin_starts):
            self._agenda.done.add(BY_HAND)

    def emitted(self, module: str, event: str) -> simpy.Event:
        if not hasattr(getattr(self.module(module), event, None), "emit"):
            raise InputError(f"'{module}' declares no event '{event}'")
        return self._executor.emitted(module, event)

    def advance(self, to: str | float | None) -> None:
        self._check_under_way()
        until = self.plan.duration_ns if to is None else time_ns(to)
        if until < self.timeline.now_ns:
            raise InputError(f"cannot go back to {to}: it is {self.time:g} s already")
        self._guarded(self._fly, None, until)

    def pause(self) -> None:
        self._executor.pause()

    def finish(self) -> RunResults:
        if not self.result:
            self._guarded(self._fly_to_the_end, None if self._margin_starts else "complete")
            if self._margin_starts:
                self._guarded(self._find_margins, "complete")
            self._executor.steps.finish_fusing()
        assert self.result
        return self.result

    def stop(self) -> RunResults:
        if not self.result:
            self._guarded(self.checkpoint, "interrupted")
        assert self.result
        return self.result

    def fork(
        self, folder: Path | None, values: Mapping[str, Any], overwrite: bool, inexact: bool
    ) -> "Flight":
        self._check_under_way()
        if self._since is not None:
            raise InputError("a run can be forked between two advances, but not during one")
        if (unsaved := self.checkpointer.unsaved()) and not inexact:
            raise InputError(f"cannot copy {'; '.join(unsaved)}. To go without, pass inexact=True")
        if folder and self._folder and folder.resolve() == self._folder.resolve():
            raise InputError("a fork needs a folder of its own", (), str(folder))
        plan = with_future(self.plan, values, record=folder is not None)
        self._agenda.check_successor(plan.commands, plan.duration_ns)
        if self._store:
            self._store.telemetry.flush()
            self._store.telemetry.wait()
        saved = self._take()() | {
            "parts": self._store.telemetry.parts.copy() if self._store else {}
        }
        fork = Flight(
            plan, folder, overwrite=overwrite, compiled=self._compiled, saved=saved, inexact=inexact
        )
        if folder and self._folder:
            copy_parts(self._folder, folder, saved["parts"])
        fork.checkpoint()
        return fork

    def _check_under_way(self) -> None:
        if self.result:
            raise InputError(f"this run is over: it is {self.result.status}")

    def _open_folder(
        self, folder: Path, overwrite: bool, saved: Checkpoint | None, earlier: Any
    ) -> None:
        if earlier is None:
            prepare(folder, overwrite)
        elif not saved:
            (folder / CHECKPOINT).unlink(missing_ok=True)
        self._manifest["wiring"] = wiring(self.plan.assembly)
        self._manifest |= {"mission": earlier["mission"]} if earlier else {}
        parts = saved["parts"] if saved else {}
        self._store = store = Store(folder, self._manifest, self._executor, parts)
        words = self.checkpointer.inventory.size
        self.chores.append(lambda: store.keep_up(self._take, words))
        if not saved and (warning := lack_of_room(self.plan, folder)):
            log.warning("warning: %s", warning)

    def _take(self) -> Callable[[], Checkpoint]:
        state, agenda = self.checkpointer.take(), self._agenda.saved()
        rest = {
            "history": self._history.saved(),
            "unsaved": self.checkpointer.unsaved(),
            "stepping_seconds": self._stepped(),
        }
        return lambda: {"state": state(), "agenda": agenda, **rest}

    def checkpoint(self) -> None:
        if self._store:
            self._store.checkpoint(self._take)

    def _restore(self, saved: Checkpoint) -> list[str]:
        """Returns warnings about what could not be."""
        try:
            unmatched = self.checkpointer.restore(saved["state"])
            self._agenda.restore(saved["agenda"])
            self._history.restore(saved.get("history", []))
        except (KeyError, TypeError, ValueError) as error:
            cause = error if isinstance(error, InputError) else f"it is damaged ({error!r})"
            raise InputError(f"the checkpoint does not fit: {cause}. {AFRESH}") from error
        self._manifest["stepping_seconds"] = saved["stepping_seconds"]
        lost = [f"Not restored: {what}" for what in saved["unsaved"]]
        changed = f"These fields are new since the checkpoint, or gone: {', '.join(unmatched)}"
        return [*lost, changed] if unmatched else lost

    def _stepped(self) -> float:
        running = 0.0 if self._since is None else time.perf_counter() - self._since
        return float(self._manifest["stepping_seconds"] + running)

    def _fly_to_the_end(self) -> None:
        stop_listening()  # to listen afresh, should an event loop have taken the signals in a pause
        self._fly(self.plan.duration_ns)
        self._executor.warn_of_idle_modules()
        self._agenda.warn_of_idle_faults()

    def _find_margins(self) -> None:
        self.checkpoint()
        for outside in self._executor.outsiders:  # the margins' flights need their addresses
            outside.close()
        self._margins = find_margins(self.plan, self._compiled, BY_HAND in self._agenda.done)
        for name, found in self._margins.items():
            if found.reason:
                self._executor.log("mission", "margin", "warning", f"{name}: {found.reason}")

    def _fly(self, until_ns: int) -> None:
        executor = self._executor
        span_ns = min(until_ns, self.plan.duration_ns) - self.timeline.now_ns
        ticks = executor.steps.choose_loop(span_ns, may_change=not self._pacer)
        if executor.outsiders:
            executor.open()
        if self.departing:
            self.departing()
        self._since = time.perf_counter()
        if ticks < BRIEF and until_ns < self.plan.duration_ns and not (self.chores or self._pacer):
            with Interrupts(self, deferred=False):  # there is nothing to save
                executor.advance(until_ns)
            return
        with Interrupts(self, deferred=True) as interrupts:
            for _ in (self._pacer or executor).stretches(until_ns):
                if interrupts.received:
                    break
                self._pauses += 1
                for chore in self.chores:
                    chore()
        if interrupts.received:
            self.checkpoint()
            raise KeyboardInterrupt

    def progress(self) -> object:
        return None if self._since is None else (self._pauses, progress(self._executor))

    def blame(self, probe: bool) -> bool:
        if "error" not in self._manifest and (stuck := stuck_step(self._executor, probe)):
            self._manifest["error"] = str(stuck)
            self._executor.log(stuck.module, "stuck", "failure", str(stuck))
            log.error("error: %s", stuck)
        return "error" in self._manifest

    def abandon(self) -> None:
        self._manifest["stepping_seconds"] = self._stepped()
        self._close_after_failure("interrupted")

    def _guarded(self, work: Callable[..., None], ending: str | None, *arguments: Any) -> None:
        """Hold the folder meanwhile. Close the run if the work ends it, fails or is interrupted."""
        if claim := self._claim:
            claim.__enter__()
        try:
            try:
                if self._store and self._store.is_replaced():
                    self._give_up_folder()
                work(*arguments)
            finally:
                self._manifest["stepping_seconds"] = self._stepped()
                self._since = None
        except KeyboardInterrupt:
            self._close_after_failure("interrupted")
            raise
        except Exception as error:
            self._manifest["error"] = str(error)
            source = getattr(error, "module", "mission")
            self._executor.log(source, "failed", "failure", str(error))
            self._close_after_failure("failed")
            raise
        else:
            if ending:
                self._close(ending)
        finally:
            if claim:
                claim.__exit__()

    def _give_up_folder(self) -> None:
        """The claim lapses in a pause, so that a notebook's cell can be run again."""
        folder, self._folder, self._store = self._folder, None, None
        cause = "this run's folder was overwritten or removed while it was paused"
        raise InputError(cause, (), str(folder))

    def _close_after_failure(self, status: str) -> None:
        """The first failure is the one to raise."""
        try:
            self._close(status)
        except Exception as error:
            if str(error) != self._manifest.get("error") or status != "failed":
                log.warning("warning: while the run was being closed: %s", error)

    def _close(self, status: str) -> None:
        closing = Closing(status, self._manifest)
        stop_listening()
        self._claim = None  # its file is closed once the caller lets go
        closing.attempt(self._executor.close)
        if store := self._store:
            closing.attempt(lambda: store.telemetry.close(complete=closing.status == "complete"))
        self.result = result = self._judged(closing.status)
        if store:
            closing.attempt(lambda: store.conclude(result.summary))
            if closing.status != result.status:
                self.result = self._judged(closing.status)
            elif closing.status == "complete" and self._pacer:
                store.telemetry.merge_all()  # any other run has few parts, and is in a hurry
        closing.raise_first()

    def _judged(self, status: str) -> RunResults:
        self._manifest |= {"status": status, "time": self._executor.loop.now / SECOND}
        if self._pacer:
            self._manifest["realtime"] = self._pacer.figures()
        if self._profile:
            self._manifest["profile"] = self._profile.figures()
        failure = self._manifest.get("error", "")
        summary = summarise(self.plan, status, self._history, failure, self._margins)
        return RunResults(self._folder, self._manifest, summary)

    def _note_warning(self, row: Logged) -> None:
        if row.level != "warning":
            return
        if len(self.warnings) < WARNINGS_KEPT:
            self.warnings.append(row)
        else:
            self.further_warnings += 1
