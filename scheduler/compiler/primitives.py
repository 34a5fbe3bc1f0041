"""The two things that the loop needs and Python lacks. `build` gives each its machine code."""

import ctypes
from typing import Any

from scheduler.declare.layout import All
from scheduler.declare.record import Record

# void step(record *, double t, double dt)
Step = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_double, ctypes.c_double)


def call_step(function: int, record: Record, t: float, dt: float) -> None:
    """Call the step at an address, from plain Python or from compiled code."""
    Step(function)(record._block.address(record._at), t, dt)


def copy_words(target: All[Any], source: All[Any]) -> None:
    """Copy one row of single words over another."""
    for to, origin in zip(target, source, strict=True):
        to._block.ints[to._at] = origin._block.ints[origin._at]
