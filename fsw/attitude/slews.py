"""Rest-to-rest slews about one axis (Nanamori 2017, section 3.3)."""

import enum
from collections.abc import Iterator, Mapping
from math import pi, sqrt
from typing import Any, NamedTuple

import numpy as np

from fsw.maths import UNROTATED, ZERO, Quaternion, Vector, rotation
from fsw.messages import AttitudeReference, ComingSlews, SlewPhase
from fsw.messages.cmg import SLEWS_AHEAD
from fsw.signals.shaping import ShapedMode, impulses_for
from scheduler import Array, Group, InputError, Module, param, state, table, writes
from scheduler.errors import keyed

MOST_SLEWS = 100_000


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

    max_rate: float = param("rad/s", "The coasting rate, which a short slew does not reach", gt=0)
    acceleration: float = param("rad/s^2", "Of the normal shape, both ways", gt=0)
    shape: Shape = param(
        "", "Designed: start harder and brake more gently, in the same time", default=Shape.NORMAL
    )
    boost: float = param("", "How much harder the designed shape starts", default=2.0, gt=0.5)

    def push(self) -> float:
        """The acceleration at the start."""
        return self.acceleration * (self.boost if self.shape == Shape.DESIGNED else 1.0)

    def braking(self) -> float:
        """The deceleration at the end: both ramps together take as long in either shape."""
        return 1.0 / (2.0 / self.acceleration - 1.0 / self.push())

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


def shaped_progress(slew: Timing, t: float, impulses: Array) -> Progress:
    """The sum of delayed shares of a slew. It brakes from when the first does."""
    first, last = progress(slew, t), t - impulses[-1, 0]
    if len(impulses) == 1 or last >= slew.t3:
        return first
    angle, rate, acceleration = 0.0, 0.0, 0.0
    for row in range(len(impulses)):
        delay, share = impulses[row]
        if t >= delay:
            copy = progress(slew, t - delay)
            angle, rate = angle + share * copy.angle, rate + share * copy.rate
            acceleration += share * copy.acceleration
    phase = SlewPhase.ACCELERATING if last < slew.t1 else SlewPhase.COASTING
    return Progress(angle, rate, acceleration, SlewPhase.BRAKING if t >= slew.t2 else phase)


class Slew(Group):
    """One commanded slew."""

    at: float = param("s", "When it starts", ge=0)
    to: Quaternion = param("", "The attitude at which it ends")


class _Slews(Module):
    profile: SlewProfile = param("", "The rate and acceleration of every slew")
    start: Quaternion = param("", "The attitude to hold before the first", default=UNROTATED)
    shaping: list[ShapedMode] = param("", "Modes that the slews should not excite", default=[])

    reference: AttitudeReference = writes()
    coming: ComingSlews = writes()

    starts: Array = table("s")
    attitudes: Array = table("", "The start, then each target", dims=2)
    impulses: Array = table("", "The shaper's delays and shares", dims=2)
    begun: int = state("", "Slews")

    @classmethod
    def counts(cls, values: Mapping[str, Any]) -> Mapping[str, int]:
        return {"slews_ahead": SLEWS_AHEAD}

    def setup(self) -> None:
        with keyed("shaping"):
            self.impulses = impulses_for(self.shaping)

    def duration(self, angle: float) -> float:
        return self.profile.timing(angle).t3 + float(self.impulses[-1, 0])

    def attitude(self, index: int) -> Quaternion:
        w, x, y, z = self.attitudes[index]
        return Quaternion(w, x, y, z)

    def turn(self, index: int) -> Vector:
        """A slew's axis times its angle, in the reference's own axes."""
        return (self.attitude(index).conjugate() * self.attitude(index + 1)).rotation_vector()

    def extremes(self) -> Iterator[tuple[int, Quaternion, Vector, Vector]]:
        """Both ends of each slew's coast, where its rate and acceleration are greatest."""
        for index in range(len(self.starts)):
            if (turn := self.turn(index)).norm() > 0:
                slew, axis = self.profile.timing(turn.norm()), turn.unit()
                for t, push in ((slew.t1, 1 / slew.t1), (slew.t2, -1 / (slew.t3 - slew.t2))):
                    q = self.attitude(index) * rotation(progress(slew, t).angle * axis)
                    yield index, q, slew.peak_rate * axis, slew.peak_rate * push * axis

    def step(self, t: float, dt: float) -> None:
        begun = self.begun
        while begun < len(self.starts) and self.starts[begun] <= t:
            begun += 1
        if begun > self.begun or not self.coming.valid:
            self.begun = begun
            self.announce()
        elif self.reference.phase == SlewPhase.ARRIVED:
            self.reference.phase = SlewPhase.ARRIVED  # the same message is published again
            return
        axis, now = ZERO, Progress(0.0, 0.0, 0.0, SlewPhase.HOLDING)
        if begun > 0:
            turn = self.turn(begun - 1)
            axis = turn.unit() if turn.norm() > 0 else ZERO
            slew = self.profile.timing(turn.norm())
            now = shaped_progress(slew, t - self.starts[begun - 1], self.impulses)
        self.reference.q = self.attitude(max(begun - 1, 0)) * rotation(now.angle * axis)
        self.reference.rate, self.reference.acceleration = now.rate * axis, now.acceleration * axis
        self.reference.target, self.reference.phase = self.attitude(begun), now.phase

    def announce(self) -> None:
        count = min(len(self.starts) - self.begun, SLEWS_AHEAD)
        turns = self.coming.turn.filled(ZERO)
        for ahead in range(count):
            turns = turns.replace(ahead, self.turn(self.begun + ahead))
        self.coming.count, self.coming.turn = count, turns
        self.coming.start = self.starts[self.begun] if count else 0.0


class SlewGuidance(_Slews):
    """Fly a list of eigenaxis slews, each the short way round, and hold still between them.

    Each is from rest to rest in the inertial frame, with a trapezoid of rate. It runs by the clock:
    it does not wait for the body, and avoids no keep-out cone.
    """

    slews: list[Slew] = param("", "In order of time; each must end before the next starts")
    rounds: int = param("", "How often the list is flown", default=1, ge=1, le=MOST_SLEWS)
    every: float | None = param("s", "From one round to the next", default=None, gt=0)

    def validate(self) -> None:
        if self.rounds > 1 and self.every is None:
            raise InputError("this key is missing: more than one round needs it", ("every",))
        if self.rounds * len(self.slews) > MOST_SLEWS:
            raise InputError(f"there may be {MOST_SLEWS} slews in all", ("rounds",))

    def setup(self) -> None:
        super().setup()
        shifts = np.arange(self.rounds) * (self.every or 0.0)
        self.starts = np.add.outer(shifts, [slew.at for slew in self.slews]).ravel()
        self.attitudes = np.array([self.start, *[slew.to for slew in self.slews] * self.rounds])
        for index, start in enumerate(self.starts[1 : 2 * len(self.slews) + 1]):
            arrival = self.starts[index] + self.duration(self.turn(index).norm())
            if start < arrival and index + 1 < len(self.slews):
                cause = f"the slew before this one ends only at {arrival:.6g} s; start no earlier"
                raise InputError(cause, ("slews", index + 1, "at"))
            if start < arrival:
                cause = (
                    f"a slew would start at {start:g} s, before the last ends at {arrival:.6g} s"
                )
                raise InputError(cause, ("every",))


class RandomSlewGuidance(_Slews):
    """Slew to one random target after another, drawn from the run's seed.

    Each target is the starting attitude, turned about a uniformly random axis by an angle that is
    uniform up to `spread`.

    The slews are flown as by `SlewGuidance`.
    """

    targets: int = param("", "How many", ge=1, le=MOST_SLEWS)
    spread: float = param("rad", "The greatest angle from `start` to a target", gt=0, le=pi)
    first: float = param("s", "When the first slew starts", default=0.0, ge=0)
    every: float = param("s", "From the start of one slew to the next", gt=0)

    def setup(self) -> None:
        super().setup()
        if self.every < (longest := self.duration(min(2 * self.spread, pi))):
            cause = f"a slew between two targets may take {longest:.6g} s; allow at least that"
            raise InputError(cause, ("every",))
        rng, attitudes = self.context.rng(), [self.start]
        for _ in range(self.targets):
            axis = Vector.of(rng.normal(size=3)).unit()
            attitudes.append(self.start * rotation(rng.uniform(0, self.spread) * axis))
        self.starts = self.first + self.every * np.arange(self.targets)
        self.attitudes = np.array(attitudes)
