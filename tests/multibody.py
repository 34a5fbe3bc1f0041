"""A hub, parts and helpers for the tests of moving parts."""

import numpy as np

import fswsim
from fsw.messages import WheelCommand
from scheduler import Each, Module, param, writes
from tests.toys import mission

HUB = {
    "mass": 300,
    "inertia": [[90, 2, -1], [2, 80, 3], [-1, 3, 60]],
    "centre_of_mass": [0.05, -0.08, 0.12],
    "rate": "[0.03, -0.05, 0.04] rad/s",
}
AT_REST = HUB | {"rate": "[0, 0, 0] rad/s"}
SKEW = [[4, 0.4, -0.3], [0.4, 5, 0.2], [-0.3, 0.2, 3]]  # with products of inertia
PANEL = {
    "at": [0.9, 0.1, 0.6],
    "axis": [0, 1, 0],
    "mass": 20,
    "centre": [1, 0.2, 0],
    "inertia": SKEW,
}
LOW_ORBIT = {"mass": 340, "position": [7e6, 0, 0], "velocity": [0, 7546.05, 0]}
TIGHT = {"tolerance": 1e-12}
MODE = {"frequency": 1, "damping_ratio": 0, "translation": [0, 0, 3], "rotation": [0.6, -4, 0]}
RIGID = {"mass": 20, "centre": [1, 0.2, 0], "inertia": SKEW}


class Motors(Module):
    compiled = False
    torque: Each[float] = param("N m", per="wheels")
    out: WheelCommand = writes()

    def step(self, t, dt):
        self.out.torque = self.torque


def hinges(*rows, cls="Hinges", **keys):
    """Always two, so that one layout is compiled."""
    return cls, {"hinges": [PANEL | row for row in rows], **keys}


def columns(frame, name):
    return frame.filter(regex=f"^{name}_[wxyz]$").to_numpy()


def assert_balanced(run, *parts, within=1e-9):
    """Momentum stays, and energy changes by the work less the heat, at every sample."""
    body = run["attitude"]
    momentum = columns(body, "momentum")
    assert np.abs(momentum - momentum[0]).max() < within
    gained = sum(run[part].get("work", 0) - run[part].heat for part in parts)
    assert np.abs(body.energy - body.energy[0] - gained).max() < within


def flexible(modes, **keys):
    return "FlexibleModes", {"at": PANEL["at"], "rigid": RIGID, "modes": modes, **keys}


def on_a_still_hub(part, seconds):
    """The flight of one part, on a hub too heavy to move."""
    hub = "Hub", {"mass": 1e9, "inertia": 1e9}
    flight = fswsim.Mission(mission("2 s", body=hub, part=part)).start(compiled=False)
    flight.advance(seconds)
    return flight
