"""What the loop calls. `failed` stays set if a step raises, for C has no exceptions."""

import enum
from collections.abc import Callable
from math import ceil, isnan
from typing import Any

from scheduler.declare.layout import cached
from scheduler.declare.module import Module

Entry = Callable[[Any, float, float], None]


class Hook(enum.Enum):
    """When the loop calls a module, with the name of the method that it then needs."""

    INSTANT = "step"
    STAGE = "derivatives"
    SECOND_PASS = "second_pass"
    BOUNDARY = "time_to_boundary"


@cached
def hooks_of(cls: type[Module]) -> dict[Hook, Entry]:
    """The entries of a class. Without a `step`, its `derivatives` run at the instants too."""
    entries = {Hook.INSTANT: enter_step if hasattr(cls, "step") else enter_derivatives}
    others = {
        Hook.STAGE: enter_derivatives,
        Hook.SECOND_PASS: enter_second_pass,
        Hook.BOUNDARY: enter_boundary,
    }
    return entries | {hook: entry for hook, entry in others.items() if hasattr(cls, hook.value)}


def enter_step(module: Any, t: float, dt: float) -> None:
    module.header.failed = True
    if module.header.starting:
        module.reset()
    module.step(t, dt)
    module.header.failed = False


def enter_derivatives(module: Any, t: float, dt: float) -> None:
    module.header.failed = True
    if module.header.starting:
        module.reset()
    module.derivatives(t)
    module.header.failed = False


def enter_second_pass(module: Any, t: float, dt: float) -> None:
    module.header.failed = True
    module.second_pass(t)
    module.header.failed = False


def enter_boundary(module: Any, t: float, dt: float) -> None:
    """The answer is left in `wake_ns`, which the integrator borrows for it."""
    module.header.failed = True
    seconds = module.time_to_boundary()
    if isnan(seconds):
        raise ValueError("time_to_boundary returned nan")
    module.header.wake_ns = ceil(max(0.0, min(9e9, seconds)) * 1e9)
    module.header.failed = False
