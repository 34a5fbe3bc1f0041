"""What the loop calls. `failed` stays set if a step raises, for C has no exceptions."""

from collections.abc import Callable
from typing import Any

from scheduler.declare.module import Module

Entry = Callable[[Any, float, float], None]


def entries_of(cls: type[Module]) -> tuple[Entry, Entry]:
    """A class's entry for an instant, and its entry for a stage of the integrator."""
    return (enter_step if hasattr(cls, "step") else enter_derivatives), enter_derivatives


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
