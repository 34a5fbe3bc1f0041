"""Published and reference figures beside ours. The tests and the validation page both read them.

Each file is a subject, and its docstring gives the title and the source. Each function marked
`@table` yields the rows of one table, and its docstring gives that table's title and any notes.
"""

import functools
import importlib
import pkgutil
import tempfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np

import fswsim

Table = Callable[[], Iterable["Figure"]]
_tables: list[Table] = []
_runs = tempfile.TemporaryDirectory()


@dataclass(frozen=True)
class Figure:
    """A number, or several. With a `reference`, ours must lie within `abs` or `rel` of it.

    `published` is shown and never tested: where it holds, give it as the reference too.
    """

    name: str
    ours: Any
    reference: Any = None
    abs: float = 0.0
    rel: float = 0.0
    at_least: float | None = None
    at_most: float | None = None
    published: Any = None
    note: str = ""

    @property
    def holds(self) -> bool:
        ours = np.asarray(self.ours, float)
        holds = np.isfinite(ours)
        if self.reference is not None:
            room = np.maximum(self.abs, self.rel * np.abs(self.reference))
            holds = holds & (np.abs(ours - self.reference) <= room)
        if self.at_least is not None:
            holds = holds & (ours >= self.at_least)
        if self.at_most is not None:
            holds = holds & (ours <= self.at_most)
        return bool(holds.all())


def table(function: Table) -> Table:
    _tables.append(function)
    return function


def subjects() -> dict[ModuleType, list[Table]]:
    names = [found.name for found in pkgutil.iter_modules(__path__) if found.name != "__main__"]
    modules = [importlib.import_module(f"{__name__}.{name}") for name in names]
    return {module: [t for t in _tables if t.__module__ == module.__name__] for module in modules}


def fly(mission: fswsim.Mission, **options: Any) -> fswsim.Run:
    """Fly into a folder that lasts as long as this process."""
    return mission.run(tempfile.mkdtemp(dir=_runs.name), **options)


@functools.cache
def flown(name: str) -> fswsim.Run:
    """A bundled mission, flown once for all who look at it."""
    return fly(fswsim.load(name))
