"""A crash in outside code as a `SimulationError`, which says where it happened."""

import ctypes
import signal
import weakref
from collections.abc import Callable
from functools import partial
from typing import Any

from scheduler.compiler.primitives import Step
from scheduler.declare.block import Block
from scheduler.errors import SimulationError
from scheduler.links import traps
from scheduler.links.copies import Copies

_MEANINGS = {
    "SIGSEGV": "a bad memory access",
    "SIGBUS": "a bad memory access",
    "SIGFPE": "an arithmetic fault, such as an integer divided by zero",
    "SIGILL": "an illegal instruction",
    "SIGTRAP": "a trap",
    "SIGABRT": "abort() or a failed assertion",
}
_NEAR_THE_STACK = 2**16  # bytes
_guards = weakref.WeakKeyDictionary[Block, "Guard"]()


class Guard:
    def __init__(self) -> None:
        self._trap = traps.Trap()
        self._modules: dict[int, tuple[Any, str, Copies]] = {}  # by the address of its name
        self._gates: list[Any] = []
        self.failure: SimulationError | None = None
        weakref.finalize(self, traps.spare_gates.extend, self._gates)
        if traps.AVAILABLE:
            traps.install()

    def watch(self, module: str, origin: str, copies: Copies) -> int:
        """A mark for a module's calls."""
        name = ctypes.create_string_buffer(module.encode())
        self._modules[ctypes.addressof(name)] = name, origin, copies
        return ctypes.addressof(name)

    def gated(self, step: int, mark: int) -> int:
        """The address for the loop to call in place of a step's."""
        if not traps.AVAILABLE:
            return step
        self._gates.append(gate := traps.gate())
        gate[:3] = step, ctypes.addressof(self._trap), mark
        return int(gate[3])

    def call(self, mark: int | None, t: float, function: int, *arguments: float) -> int:
        """Call a C function with integers, pointers and doubles. Returns the whole register."""
        if self.failure:
            raise self.failure
        if not traps.AVAILABLE:
            types = (ctypes.c_double if type(a) is float else ctypes.c_void_p for a in arguments)
            return int(ctypes.CFUNCTYPE(ctypes.c_int64, *types)(function)(*arguments))
        trap = self._trap
        trap.module, trap.time = mark, t
        # The two kinds travel in registers of their own, so their order among each other is free.
        integers = [a for a in arguments if type(a) is not float]
        floats = [a for a in arguments if type(a) is float]
        integers += [0] * (traps.INTEGERS - len(integers))
        floats += [0.0] * (traps.FLOATS - len(floats))
        result: int = traps.caller()(ctypes.addressof(trap), function, *integers, *floats)
        if trap.signal:
            self.failure = self._explained()
            raise self.failure
        return result

    def _explained(self) -> SimulationError:
        trap = self._trap
        name, origin, copies = self._modules[trap.module]
        copies.abandon()
        if trap.signal == traps.EXITED:
            what = f"called exit({trap.detail})"
        else:
            kind = signal.Signals(trap.signal).name
            overflowed = kind == "SIGSEGV" and abs(trap.detail - trap.stack) < _NEAR_THE_STACK
            what = f"crashed with {kind} ({'a stack overflow' if overflowed else _MEANINGS[kind]})"
        # A return address lies just past its call.
        calls = (call - 1 for call in trap.calls if call and call != trap.counter)
        places = filter(None, map(copies.place_of, dict.fromkeys([trap.counter, *calls])))
        functions: dict[str, str] = {}
        for function, line in places:
            functions.setdefault(function, f"{function} ({line})" if line else function)
        where = ", called from ".join(list(functions.values())[:4]) or "an unknown function"
        return SimulationError(f"{origin} {what} in {where}", name.value.decode(), trap.time)


def guard_of(block: Block) -> Guard:
    """The one for all steps that a run's loop calls."""
    if block not in _guards:
        _guards[block] = Guard()
    return _guards[block]


def guarded(block: Block, loop: int) -> Callable[[int, float, float], object]:
    """A run's loop or a gated step, to call. Without a library it is bare."""
    return partial(_guards[block].call, None, 0.0, loop) if block in _guards else Step(loop)
