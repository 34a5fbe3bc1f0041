"""Finding passes over ground targets, pointing at them, and imaging them."""

import enum
from collections.abc import Mapping
from datetime import datetime
from math import inf, pi, sin
from typing import Any

import numpy as np

from fsw.attitude.aiming import Aim, Kinematics, aim_at, aim_at_nadir, coasting, on_the_ground
from fsw.attitude.pointing import DatedPointing
from fsw.maths import ZERO, Quaternion, Vector
from fsw.maths.linear import clipped, row_vector
from fsw.messages import (
    ComingSlews,
    ImagingTally,
    LoadCommand,
    Mode,
    OrbitEstimate,
    Pass,
    PassPhase,
)
from fsw.messages.cmg import SLEWS_AHEAD
from fsw.models.earth.almanac import EARTH_RATE, Almanac
from fsw.models.earth.gravity import INERTIAL_Z, Geopotential
from fsw.models.earth.sites import POSITION, UP, Place, target_table
from scheduler import (
    Array,
    Event,
    IntArray,
    Module,
    buffer,
    event,
    param,
    reads,
    state,
    table,
    writes,
)


class Target(Place):
    """A place on the ground, with a name."""

    name: str = param("", "What events call it")


class Trend(enum.IntEnum):
    """Of the range to a target. It curves downwards somewhere between any two minima."""

    WAITING = 0
    FALLING = 1
    PASSED = 2  # until it has curved downwards, so that noise cannot repeat a pass


class PassFinder(Module):
    """Looks ahead along the orbit for the next target that will be high enough at its nearest.

    The window is centred on the nearest approach, where the range stops falling, in any orbit.
    Passes are taken as they come, one at a time; of two at once, the earlier in the list. One that
    cannot be announced before it is due is skipped, with an event. The search starts `notice`,
    `slew_time` and half a window ahead, so it does not see a pass that comes sooner.
    """

    epoch: datetime = param("", "The time at t = 0", takes="epoch")
    targets: list[Target] = param("", "The places to image, the most preferred first")
    least_elevation: float = param("rad", "Of the spacecraft, at its nearest", ge=0, le=pi / 2)
    window: float = param("s", "How long a target is imaged", gt=0)
    slew_time: float = param("s", "From when a pass is due until it opens", ge=0)
    notice: float = param("s", "From its announcement until it is due", default=30.0, ge=0)
    revisit: float = param("s", "The least time between passes of one target", default=0.0, ge=0)
    model: Geopotential = param("", "The gravity under which it looks ahead", default={"degree": 2})

    orbit: OrbitEstimate = reads()
    next: Pass = writes()
    found: Event = event("{self.target_name}, in {value:.0f} s")
    skipped: Event = event("There is no time for the pass over target {value:.0f}")

    almanac: Almanac = state()
    places: Array = table("", "Each target's position and zenith, Earth-fixed", dims=2)
    taken: Array = buffer("s", "When each was last announced")
    trend: IntArray = buffer("", "Of each one's range")
    searched: float = state("s", "When it last looked")

    @property
    def target_name(self) -> str:
        return self.targets[self.next.target - 1].name

    def setup(self) -> None:
        self.places = target_table(self.targets)
        self.almanac.cover(self.epoch, self.context.duration)
        self.taken = np.full(len(self.targets), -inf)
        self.trend = np.full(len(self.targets), Trend.WAITING.value)

    def step(self, t: float, dt: float) -> None:
        coming = self.next
        if coming.phase == PassPhase.NONE or t >= coming.closes:
            coming.phase = PassPhase.NONE
        elif t >= coming.due:
            coming.phase = PassPhase.OPEN if t >= coming.opens else PassPhase.DUE
        self.search(t, dt)
        self.searched = t

    def search(self, t: float, dt: float) -> None:
        ahead = t + dt + self.notice + self.slew_time + self.window / 2
        spacecraft = self.earth_fixed(ahead)
        for index in range(len(self.places)):
            slope, curvature = _range_change(spacecraft, row_vector(self.places, index, POSITION))
            if self.trend[index] == Trend.PASSED.value and curvature >= 0:
                continue
            if slope < 0:
                self.trend[index] = Trend.FALLING.value
            elif self.trend[index] == Trend.FALLING.value and curvature > 0:
                self.trend[index] = Trend.PASSED.value
                self.consider(index, t, ahead)
            else:
                self.trend[index] = Trend.WAITING.value

    def consider(self, index: int, t: float, ahead: float) -> None:
        """Newton's method finds the nearest approach, which came since the last search."""
        place, up = row_vector(self.places, index, POSITION), row_vector(self.places, index, UP)
        coming, nearest = self.next, ahead
        for _ in range(4):
            slope, curvature = _range_change(self.earth_fixed(nearest), place)
            if curvature > 0:
                nearest = clipped(nearest - slope / curvature, ahead - (t - self.searched), ahead)
        sight = self.earth_fixed(nearest).value - place
        high = sight @ up >= sin(self.least_elevation) * sight.norm()
        if not high or t - self.taken[index] < self.revisit:
            return
        opens = nearest - self.window / 2
        if coming.phase != PassPhase.NONE or opens - self.slew_time < t - 1e-6:
            self.skipped.emit(index + 1.0)
            return
        self.taken[index] = t
        coming.phase, coming.target, coming.place = PassPhase.COMING, index + 1, place
        coming.due, coming.opens, coming.closes = opens - self.slew_time, opens, opens + self.window
        self.found.emit(opens - t)

    def earth_fixed(self, t: float) -> Kinematics:
        """The spacecraft's motion against the ground, in Earth-fixed axes."""
        orbit, earth, pole = self.orbit, self.almanac.earth(t), self.almanac.pole(t)
        r, v = self.model.propagate(orbit.position, orbit.velocity, pole, t - orbit.time)
        position, spin = earth.unrotate(r), EARTH_RATE * INERTIAL_Z
        velocity = earth.unrotate(v) - spin.cross(position)
        gravity = self.model.acceleration(position, INERTIAL_Z)
        return Kinematics(
            position, velocity, gravity - spin.cross(2.0 * velocity + spin.cross(position))
        )


def _range_change(spacecraft: Kinematics, place: Vector) -> tuple[float, float]:
    """The first two derivatives of half the range squared."""
    sight, velocity = spacecraft.value - place, spacecraft.rate
    return sight @ velocity, velocity @ velocity + sight @ spacecraft.acceleration


class PassPointing(DatedPointing):
    """Point at a pass's target from when it is due until it closes; else withdraw the reference.

    For a wear planner, it foretells three turns: from nadir, across the target, and back.

    The reference jumps when a pass falls due, so put a `SlewToGoal` after it.
    """

    model: Geopotential = param("", "The gravity under which it looks ahead", default={"degree": 2})
    orbit: OrbitEstimate = reads()
    next: Pass = reads()
    slews: ComingSlews = writes("The three turns of a pass that is announced and not yet due")

    @classmethod
    def counts(cls, values: Mapping[str, Any]) -> Mapping[str, int]:
        return {"slews_ahead": SLEWS_AHEAD}

    def step(self, t: float, dt: float) -> None:
        if self.next.phase >= PassPhase.DUE:
            self.follow(self.aim(t, True))
        else:
            self.reference.withdraw()
        if self.next.phase != PassPhase.COMING:
            self.slews.withdraw()
        elif not self.slews.valid:
            self.predict_slews()

    def aim(self, t: float, at_target: bool) -> Aim:
        orbit, pole = self.orbit, self.almanac.pole(t)
        r, v = self.model.propagate(orbit.position, orbit.velocity, pole, t - orbit.time)
        if not at_target:
            return aim_at_nadir(coasting(r, v, 0.0), self.boresight, self.side)
        target = on_the_ground(self.next.place, self.almanac.earth(t))
        return aim_at(target, coasting(r, v, 0.0), self.boresight, self.side)

    def predict_slews(self) -> None:
        coming, slews = self.next, self.slews
        before, first = self.aim(coming.due, False).q, self.aim(coming.opens, True).q
        last, after = self.aim(coming.closes, True).q, self.aim(coming.closes, False).q
        turns = slews.turn.filled(ZERO).replace(0, _turn(before, first))
        slews.turn = turns.replace(1, _turn(first, last)).replace(2, _turn(last, after))
        slews.count, slews.start = 3, coming.due


def _turn(start: Quaternion, end: Quaternion) -> Vector:
    return (start.conjugate() * end).rotation_vector()


class Imager(Module):
    """Switches the instrument on while a pass is open and the mode clears it, and keeps the tally.

    Clear it by a condition, as in `inputs.cleared.when = "mode.state == imaging"`.

    An image counts if the instrument was commanded on throughout. It knows nothing of the true
    pointing, the power, daylight or clouds; `PassPointingError` judges the first.
    """

    targets: list[Target] = param("", "Those of the `PassFinder`")
    next: Pass = reads()
    cleared: Mode = reads("It images only while this is valid", wait=False)
    command: LoadCommand = writes("For the instrument's `CommandedLoad`")
    tally: ImagingTally = writes()
    imaged: Event = event("{self.target_name}")
    missed: Event = event("{self.target_name}")

    open: bool = state("", "A pass was open at the last step")
    whole: bool = state("", "And has been imaged from its start")
    target: int = state()
    images: IntArray = buffer("", "Of each target")

    @property
    def target_name(self) -> str:
        return self.targets[self.target - 1].name

    def setup(self) -> None:
        self.images = np.zeros(len(self.targets), int)

    def reset(self) -> None:
        self.open, self.whole = self.next.phase == PassPhase.OPEN, False
        self.tally.images = self.images.sum()

    def step(self, t: float, dt: float) -> None:
        is_open = self.next.phase == PassPhase.OPEN
        if is_open:
            self.whole = self.cleared.valid and (self.whole or not self.open)
            self.target = self.next.target
        elif self.open and self.whole:
            self.tally.images += 1
            self.tally.targets += self.images[self.target - 1] == 0
            self.images[self.target - 1] += 1
            self.imaged.emit(float(self.target))
        elif self.open:
            self.missed.emit(float(self.target))
        self.open = is_open
        self.command.on = is_open and self.whole
