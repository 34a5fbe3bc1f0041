"""Rest-to-rest slews about one axis (Nanamori 2017, section 3.3)."""

import enum
from math import sqrt
from typing import NamedTuple

import numpy as np

from fsw.maths import UNROTATED, ZERO, Quaternion, Vector, rotation
from fsw.messages import AttitudeReference, SlewPhase
from scheduler import Array, Group, InputError, Module, param, table, writes


class Shape(enum.IntEnum):
    NORMAL = 0
    DESIGNED = 1


class Timing(NamedTuple):
    """A trapezoid of rate: up until t1, level until t2, down to rest at t3."""

    angle: float
    peak_rate: float
    t1: float
    t2: float
    t3: float


class Progress(NamedTuple):
    angle: float
    rate: float
    acceleration: float
    phase: SlewPhase


class SlewProfile(Group):
    """How fast slews are flown."""

    max_rate: float = param("rad/s", gt=0)
    acceleration: float = param("rad/s^2", "Of the normal shape, both ways", gt=0)
    shape: Shape = param(
        "", "Designed: start harder and brake more gently, in the same time", default=Shape.NORMAL
    )
    boost: float = param("", "How much harder the designed shape starts", default=2.0, gt=0.5)

    def timing(self, angle: float) -> Timing:
        peak = min(self.max_rate, sqrt(angle * self.acceleration))
        ramps = 2.0 * peak / self.acceleration
        t1 = ramps / (2.0 * (self.boost if self.shape == Shape.DESIGNED else 1.0))  # (3.22)
        t3 = angle / peak + ramps / 2.0 if angle > 0 else 0.0
        return Timing(angle, peak, t1, t3 - (ramps - t1), t3)


def progress(slew: Timing, t: float) -> Progress:
    """Where a slew stands, a time after its start."""
    if t >= slew.t3:
        return Progress(slew.angle, 0.0, 0.0, SlewPhase.ARRIVED)
    if t < slew.t1:
        push = slew.peak_rate / slew.t1
        return Progress(push * t * t / 2, push * t, push, SlewPhase.ACCELERATING)
    if t < slew.t2:
        return Progress(slew.peak_rate * (t - slew.t1 / 2), slew.peak_rate, 0.0, SlewPhase.COASTING)
    brake, left = slew.peak_rate / (slew.t3 - slew.t2), slew.t3 - t
    return Progress(slew.angle - brake * left * left / 2, brake * left, -brake, SlewPhase.BRAKING)


class Slew(Group):
    """One commanded slew."""

    at: float = param("s", "When it starts", ge=0)
    to: Quaternion = param("", "The attitude at which it ends")


class SlewGuidance(Module):
    """Fly a list of slews, each the short way round one axis, and hold still between them."""

    profile: SlewProfile = param()
    slews: list[Slew] = param()
    start: Quaternion = param("", "The attitude to hold before the first", default=UNROTATED)

    reference: AttitudeReference = writes()

    starts: Array = table("s")
    attitudes: Array = table("", "The start, then each target", dims=2)

    def setup(self) -> None:
        self.starts = np.array([slew.at for slew in self.slews])
        self.attitudes = np.array([self.start, *(slew.to for slew in self.slews)])
        for index, slew in enumerate(self.slews[1:]):
            arrival = self.starts[index] + self.profile.timing(self.turn(index).norm()).t3
            if slew.at < arrival:
                cause = f"the slew before this one ends only at {arrival:.6g} s; start no earlier"
                raise InputError(cause, ("slews", index + 1, "at"))

    def attitude(self, index: int) -> Quaternion:
        w, x, y, z = self.attitudes[index]
        return Quaternion(w, x, y, z)

    def turn(self, index: int) -> Vector:
        """A slew's axis times its angle, in the reference's own axes."""
        return (self.attitude(index).conjugate() * self.attitude(index + 1)).rotation_vector()

    def step(self, t: float, dt: float) -> None:
        begun = 0
        while begun < len(self.starts) and self.starts[begun] <= t:
            begun += 1
        axis, now = ZERO, Progress(0.0, 0.0, 0.0, SlewPhase.HOLDING)
        if begun > 0:
            turn = self.turn(begun - 1)
            axis = turn.unit() if turn.norm() > 0 else ZERO
            now = progress(self.profile.timing(turn.norm()), t - self.starts[begun - 1])
        self.reference.q = self.attitude(max(begun - 1, 0)) * rotation(now.angle * axis)
        self.reference.rate, self.reference.acceleration = now.rate * axis, now.acceleration * axis
        self.reference.target, self.reference.phase = self.attitude(begun), now.phase
