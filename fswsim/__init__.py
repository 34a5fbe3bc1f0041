"""Fly flight software against simulated spacecraft.

run = fswsim.load("agile-slew").run(out="first")
run["cmg"]  # a pandas DataFrame
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fswsim.mission.mission import Mission as Mission
    from fswsim.mission.mission import load as load
    from fswsim.runs.run import Run as Run
    from fswsim.runs.run import open_run as open_run
    from fswsim.runs.simulation import Simulation as Simulation
    from scheduler.errors import InputError as InputError
    from scheduler.errors import SimulationError as SimulationError

# Imported on first use, so that the command line starts at once.
_HOMES = {
    "InputError": "scheduler.errors",
    "Mission": "fswsim.mission.mission",
    "Run": "fswsim.runs.run",
    "Simulation": "fswsim.runs.simulation",
    "SimulationError": "scheduler.errors",
    "load": "fswsim.mission.mission",
    "open_run": "fswsim.runs.run",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'fswsim' has no attribute '{name}'")
    return getattr(importlib.import_module(_HOMES[name]), name)
