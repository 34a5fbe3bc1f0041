"""The machine code of a run: the address of each module's steps, and the loop that calls them."""

import ctypes
import math
import sys
import time
from collections.abc import Callable
from typing import Any

from scheduler.compiler.cache import compiled_step, prepare
from scheduler.compiler.machine import Code
from scheduler.compiler.primitives import Step
from scheduler.declare.overlay import overlay
from scheduler.errors import keyed
from scheduler.execute.assembly import Assembly
from scheduler.execute.clock import SECOND
from scheduler.execute.entries import Entry, Hook, hooks_of
from scheduler.execute.plan import Call
from scheduler.fusion.loops import FusedLoop, general_loop, worth_inlining
from scheduler.links.guard import guarded

STRETCH = 0.05  # seconds of wall time between two chances to flush, show progress or stop


class Steps:
    def __init__(self, assembly: Assembly, compile_steps: bool) -> None:
        self._assembly, self._loop = assembly, assembly.loop
        self._progress = overlay(assembly.loop)
        self._address = assembly.block.address(assembly.loop._at)
        self.raised: BaseException | None = None  # by the latest step that failed
        self.may_fuse = compile_steps
        self._callbacks: list[Any] = []  # C may call them only while they live
        self._busy: dict[int, Code] = {}  # by the word of the plan that holds its address
        self._fused: FusedLoop | None = None
        self._run: Any = None
        self._deadline = math.inf
        self._budget = 64
        self._fastest = float(max((task.rate for task in assembly.clocks), default=0))
        calls = assembly.plan.calls
        own = [c for c in calls if compile_steps and c.node.cls.compiled and not _is_outside(c)]
        prepare((_entry(call), call.node.layout) for call in own)
        addresses = {(call.node, call.hook): self._compiled(call) for call in own}
        for call in calls:
            if (call.node, call.hook) not in addresses:
                addresses[call.node, call.hook] = self._uncompiled(call)
            assembly.block.ints[call.at] = addresses[call.node, call.hook]

    def choose_loop(self, span_ns: int, may_change: bool = False) -> float:
        """Take the loop that suits flying for so long, and return how many ticks that is.

        If it `may_change`, a faster one may take over between two stretches.
        """
        ticks, fused = self._fastest * span_ns / SECOND, None
        if self.may_fuse:
            self._fused = self._fused or self._fused_loop()
            fused = self._fused.address(ticks, may_come_late=may_change)
            self.may_fuse = fused is None
        if fused or not self._run:
            self._run = guarded(self._assembly.block, fused or general_loop(self._loop._layout))
        return ticks

    def finish_fusing(self) -> None:
        if self._fused:
            self._fused.wait()

    def stretch(self) -> None:
        """Run the loop until it must wait for Python, or for about `STRETCH`."""
        if not self._run or (self.may_fuse and self._fused and self._fused.aside):
            self.choose_loop(0)
        self._progress.budget = self._budget
        start = time.perf_counter()
        self._deadline = start + STRETCH
        # A compiled step cannot raise: numba hands its exception to this hook instead.
        hook, sys.unraisablehook = sys.unraisablehook, self._catch
        try:
            self._run(self._address, 0.0, 0.0)
        finally:
            sys.unraisablehook = hook
        if self._progress.budget <= 0:
            room = STRETCH / max(time.perf_counter() - start, 1e-6)
            self._budget = max(1, int(self._budget * min(room, 4.0)))

    def callback(self, function: Callable[[int, float, float], None]) -> int:
        self._callbacks.append(Step(function))
        return ctypes.cast(self._callbacks[-1], ctypes.c_void_p).value or 0

    def _fused_loop(self) -> FusedLoop:
        plan, loop = self._assembly.plan, self._loop
        staged = {call.at - loop._at for call in plan.calls if call.hook is not Hook.INSTANT}
        return FusedLoop(loop._layout, plan.words, worth_inlining(self._busy, staged), plan.rows)

    def _catch(self, unraisable: Any) -> None:
        self._note(unraisable.exc_value)

    def _note(self, error: BaseException) -> None:
        if not isinstance(self.raised, KeyboardInterrupt):
            self.raised = error

    def _compiled(self, call: Call) -> int:
        with keyed(*call.node.key):
            address, code = compiled_step(_entry(call), call.node.layout)
        if call.node in self._assembly.plan.busy and not call.node.internal:
            self._busy[call.at - self._loop._at] = code
        return address

    def _uncompiled(self, call: Call) -> int:
        node, entry = call.node, _entry(call)
        module = self._assembly.modules[node.name]
        if node.outside and _is_outside(call):
            with keyed(*node.key):
                found = node.outside.step_of(node, module, call.hook is Hook.STAGE)
            if isinstance(found, int):
                return found
            entry = found

        def step(_: int, t: float, dt: float) -> None:
            try:
                entry(module, t, dt)
            except BaseException as error:
                self._note(error)
            if time.perf_counter() > self._deadline:
                self._progress.budget = 0

        return self.callback(step)


def _entry(call: Call) -> Entry:
    return hooks_of(call.node.cls)[call.hook]


def _is_outside(call: Call) -> bool:
    """Outside code takes the place of `step` and `derivatives`. The class keeps the others."""
    return bool(call.node.outside) and call.hook in (Hook.INSTANT, Hook.STAGE)
