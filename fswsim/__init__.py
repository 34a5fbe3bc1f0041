"""Fly flight software against simulated spacecraft.

run = fswsim.load("agile-slew").run(out="first")
run["cmg"]  # a pandas DataFrame
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fswsim.campaign.results import Campaign as Campaign
    from fswsim.campaign.results import open_campaign as open_campaign
    from fswsim.campaign.runner import run_campaign as run_campaign
    from fswsim.checkpoints.resume import resume as resume
    from fswsim.mission.mission import Mission as Mission
    from fswsim.mission.mission import load as load
    from fswsim.replays.replay import replay as replay
    from fswsim.results.run import Run as Run
    from fswsim.results.run import open_run as open_run
    from fswsim.runs.simulation import Simulation as Simulation
    from scheduler.errors import InputError as InputError
    from scheduler.errors import SimulationError as SimulationError

# Imported on first use, so that the command line starts at once.
_HOMES = {
    "Campaign": "fswsim.campaign.results",
    "InputError": "scheduler.errors",
    "Mission": "fswsim.mission.mission",
    "Run": "fswsim.results.run",
    "Simulation": "fswsim.runs.simulation",
    "SimulationError": "scheduler.errors",
    "load": "fswsim.mission.mission",
    "open_campaign": "fswsim.campaign.results",
    "open_run": "fswsim.results.run",
    "replay": "fswsim.replays.replay",
    "resume": "fswsim.checkpoints.resume",
    "run_campaign": "fswsim.campaign.runner",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'fswsim' has no attribute '{name}'")
    return getattr(importlib.import_module(_HOMES[name]), name)
