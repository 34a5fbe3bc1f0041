"""The module contract."""

from __future__ import annotations

import hashlib
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import isnan
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from scheduler.declare.fields import state
from scheduler.declare.layout import cached
from scheduler.declare.record import Record
from scheduler.errors import Key

NEVER = 2**63 - 1


class Header(Record):
    """The words that a module shares with the loop."""

    failed: bool = state("", "Set to fail the run")
    starting: bool = state("", "The first step, or the first since the module was suspended")
    disabled: bool = state("", "Switched off by the mission or by an event")
    now_ns: int = state("ns", "The exact time of this step; negative before the first")
    wake_ns: int = state("ns", "When to step once more, apart from the task's ticks")


class Event(Record):
    """Declare one with `event()`."""

    pending: bool = state()
    value: float = state()

    def emit(self, value: float = 0.0) -> None:
        self.pending, self.value = True, value


class Roster(dict[str, "Module"]):
    """A mission's modules by name, indexed once so that none has to look through them all."""

    @classmethod
    def of(cls, modules: Mapping[str, Module]) -> Roster:
        return modules if isinstance(modules, Roster) else cls(modules)

    @cached_property
    def by_spacecraft(self) -> dict[str, dict[str, Module]]:
        return self._grouped(lambda name: name.rpartition(".")[0])

    @cached_property
    def by_class(self) -> dict[type, dict[str, Module]]:
        return self._grouped(lambda name: type(self[name]))

    def _grouped(self, key: Callable[[str], Any]) -> dict[Any, dict[str, Module]]:
        groups: dict[Any, dict[str, Module]] = {}
        for name, module in self.items():
            groups.setdefault(key(name), {})[name] = module
        return groups


@dataclass(frozen=True)
class Context:
    """What `setup` may know of its run. `period` is None for a module that has no task."""

    name: str
    period: float | None
    duration: float
    seed: int
    taken: frozenset[str] = frozenset()  # the keys that were left out, and came from their owners
    _streams: set[str] = field(default_factory=set, compare=False, repr=False)  # those drawn from

    def aboard(self, modules: Mapping[str, Module]) -> dict[str, Module]:
        """Those of a mission's modules that are on the same spacecraft."""
        return dict(Roster.of(modules).by_spacecraft.get(self.name.rpartition(".")[0], {}))

    def rng(self, purpose: str = "") -> np.random.Generator:
        """Random numbers that depend only on the run's seed, the module's name and the purpose."""
        self._streams.add(purpose)
        digest = hashlib.sha256(f"{self.seed}/{self.name}/{purpose}".encode()).digest()
        return np.random.default_rng(int.from_bytes(digest, "little"))


class Module(Record):
    """A step with its parameters, states and ports. Define `step`, `derivatives`, or both.

    step(self, t, dt)      runs at each tick of the task; `dt` is the task's period.
    derivatives(self, t)   runs at each stage of the integrator. A module that has it steps at
                           every instant, and if it has no `step`, this is its step.
    second_pass(self, t)   runs at each stage after all `derivatives`, with its inputs copied
                           afresh. Its `held` inputs may thus depend on its own outputs.
    time_to_boundary(self) returns the seconds for which it is sure not to reach some boundary.
                           The integrator steps no further, and at zero it makes an instant.
    on_NAME(self, value)   runs in plain Python after a step that emitted the event NAME.
    """

    _reserved = ("header", "context", "compiled", "triggered",
                 "type", "task", "inputs", "outputs", "when", "enabled", "library")  # fmt: skip

    compiled: ClassVar[bool] = True  # False keeps the module in plain Python
    triggered: ClassVar[bool] = False  # True: without a task, it steps whenever an input is new
    context: Context
    header: Header = state()

    @classmethod
    def conditions(cls, values: Mapping[str, Any]) -> Mapping[str, Mapping[Key, str]]:
        """For a port `All[Flag]`: the conditions that feed it, in order, each under its key.

        They arrive one period late, so that they may test what the module itself brings about.
        """
        return {}

    @classmethod
    def choices(cls, values: Mapping[str, Any]) -> Mapping[str, Sequence[str]]:
        """For an output's integer field, as "port.field": a name for each value from 0 up."""
        return {}

    @classmethod
    def derived_truths(cls) -> Mapping[str, Callable[[Mapping[str, Any]], Any]]:
        """The quantities that it owns but no one key states, each as a function of its keys."""
        return {}

    def reset(self) -> None:
        """Runs before the first step, and the first after each suspension. Inputs are in place."""

    def advise(self, modules: Mapping[str, Module]) -> Iterable[str]:
        """Warnings about the mission as a whole, given all its modules after their `setup`."""
        return ()

    def close(self) -> None:
        """Give back what a plain-Python module holds, however the run ends."""

    def wake_at(self, t: float) -> None:
        """Step once more at a later time. The integrator's step is split there."""
        if isnan(t):
            raise ValueError("wake_at was given nan")
        self.header.wake_ns = round(t * 1e9) if t < 9e9 else NEVER

    def _takes_any_attribute(self) -> bool:
        return not self.compiled


@cached
def is_bundled(cls: type) -> bool:
    """By its file, since a user's folder may have the name of one of our packages."""
    file = getattr(sys.modules.get(cls.__module__), "__file__", None) or ""
    packages = (Path(__file__).parents[2] / n for n in ("scheduler", "fsw", "plant", "fswsim"))
    return any(map(Path(file).is_relative_to, packages))


def is_continuous(cls: type[Module]) -> bool:
    return hasattr(cls, "derivatives")


def step_warnings(module: Module) -> Iterable[str]:
    """A warning for each parameter declared with `decay=True` that is quicker than a step."""
    period = module.context.period or 0.0
    for name, slot in module._layout.slots.items():
        given = np.ravel(getattr(module, name)).tolist() if slot.field.decay else ()
        rates = [1 / value if slot.field.unit == "s" else value for value in given if value]
        if (rate := max(rates, default=0.0)) * period > 1:
            yield f"its step is too long for its {name}; run it at {rate:g} Hz or more"
