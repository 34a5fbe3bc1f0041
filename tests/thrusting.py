"""What the tests of thrusters share."""

import numpy as np

from fsw.messages import ThrottleCommand, ValveCommand
from scheduler import Each, Module, param, writes
from tests.toys import mission

G0, MASS = 9.80665, 100.0
# One pushes along +x from 2 m up the y axis, and the other along -y through the centre.
PAIR = {
    "direction": [[3, 0, 0], [0, -1, 0]],
    "position": [[0, 2, 0], [0, 0, 0]],
    "thrust": 10,
    "specific_impulse": 200,
}
FLOW = 10 / (200 * G0)


class Valves(Module):
    compiled = False
    start: Each[float] = param("s", per="thrusters", default=0.0)
    width: Each[float] = param("s", per="thrusters")
    out: ValveCommand = writes()

    def step(self, t, dt):
        if t == 0:
            self.out.start, self.out.width = self.start, self.width


class Throttles(Module):
    compiled = False
    throttle: Each[float] = param(per="thrusters")
    out: ThrottleCommand = writes()

    def step(self, t, dt):
        self.out.throttle = self.throttle


def adrift(duration="1 s", propellant=50, **sections):
    """A mission far from any gravity, with a tank and no thrusters yet."""
    orbit = {"mass": MASS, "position": [7e6, 0, 0], "velocity": [0, 0, 0]}
    tank = "PropellantTank", {"propellant": propellant}
    return mission(duration, **{"orbit": ("Orbit", orbit), "tank": tank, **sections})


def last(run, topic, name):
    return run[topic].filter(like=name).iloc[-1].to_numpy(float)


def rocket(burnt, isp=200):
    """The delta-v for a mass of propellant."""
    return -isp * G0 * np.log1p(-burnt / MASS)
