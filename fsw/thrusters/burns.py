"""Timed delta-v burns, and the attitude to fly them in."""

import enum
from math import expm1, log1p, pi, radians

import numpy as np

from fsw.attitude.aiming import coasting, swing_axis
from fsw.attitude.extrapolation import attitude_at
from fsw.maths import ZERO, Quaternion, Vector, rotation
from fsw.messages import (
    AttitudeEstimate,
    AttitudeReference,
    BurnPhase,
    BurnStatus,
    MassEstimate,
    OrbitEstimate,
    ValveCommand,
)
from fsw.models.bodies import central_mu_key
from fsw.models.directions import check_direction
from fsw.models.hardware.thrusters import ThrusterLayout
from fsw.models.orbits.hill import hill_axes
from scheduler import (
    Array,
    Each,
    Event,
    Group,
    InputError,
    Module,
    event,
    param,
    reads,
    state,
    table,
    writes,
)


class BurnFrame(enum.IntEnum):
    HILL = 0
    INERTIAL = 1


class Burn(Group):
    """One commanded burn."""

    at: float = param("s", "When it starts", ge=0)
    delta_v: float = param("m/s", "The size of the change of velocity", gt=0)
    direction: Vector = param(
        "", "In its frame; the default is along the track", default=Vector(0, 1, 0)
    )
    frame: BurnFrame = param(
        "", "Hill axes are radial, along the track and orbit normal", default=BurnFrame.HILL
    )

    def validate(self) -> None:
        check_direction(self.direction, "direction")


def burning(layout: ThrusterLayout, engines: Each[bool]) -> Each[float]:
    """1 for each thruster that burns."""
    on = Each(map(float, engines))
    if (layout.force * on).sum().norm() <= 1e-9 * max(layout.thrust):
        cause = "together these thrusters give no force; choose those that push one way"
        raise InputError(cause, ("engines",))
    return on


def burn_table(burns: list[Burn]) -> Array:
    """Each burn's time, delta-v, frame and direction."""
    for index, burn in enumerate(burns[1:]):
        if burn.at <= burns[index].at:
            cause = f"must be later than the burn before, at {burns[index].at:.9g} s"
            raise InputError(cause, ("burns", index + 1, "at"))
    return np.reshape([(b.at, b.delta_v, b.frame, *b.direction.unit()) for b in burns], (-1, 6))


class TimedBurns(Module):
    """Fly a list of burns, each timed by the rocket equation.

        width = m (1 - exp(-dv / c)) / flow,  c = |sum F_i| / flow

    A burn is announced ahead of its time, and fires only while the engines point along it. One
    that is held up for longer than `patience` is given up with a warning.

    The burns are open loop, so an error of thrust or of mass becomes one of delta-v. Each starts at
    its time, and is not centred on it.
    """

    layout: ThrusterLayout = param("", "The thrusters that flight software believes in")
    burns: list[Burn] = param("", "In order of time")
    engines: Each[bool] = param("", "The thrusters that burn", per="thrusters", default=True)
    notice: float = param("s", "How long before its time a burn is announced", default=300.0, ge=0)
    alignment: float = param("rad", "The pointing error allowed", default=radians(5), gt=0, le=pi)
    patience: float = param("s", "How long a burn may be held up in all", default=60.0, ge=0)
    mu: float = central_mu_key()

    orbit: OrbitEstimate = reads("For the Hill axes")
    mass: MassEstimate = reads("For the rocket equation")
    attitude: AttitudeEstimate = reads("No burn fires while it is not valid", wait=False)
    status: BurnStatus = writes()
    valves: ValveCommand = writes()

    ignited: Event = event("Ignition, with {value:.6g} m/s to go")
    completed: Event = event("A burn of {value:.6g} m/s ends within this tick")
    abandoned: Event = event(
        "A burn is given up with {value:.6g} m/s to go: the engines did not point along it in time",
        level="warning",
    )
    stretched: Event = event(
        "The burn needs {value:.3g} s, less than the minimum on-time, so it will give too much",
        level="warning",
    )

    plan: Array = table("", "Each burn's time, delta-v, frame and direction", dims=2)
    on: Each[float] = state("", "1 for the engines", per="thrusters")
    index: int = state("", "Of the burn that is next or under way")
    done: int = state()
    gained: float = state("m/s", "Of that burn")
    burnt: float = state("s", "Of that burn")
    firing: bool = state()
    free_from: float = state("s", "The end of the burn before")

    def setup(self) -> None:
        self.on = burning(self.layout, self.engines)
        self.plan = burn_table(self.burns)

    def reset(self) -> None:
        self.firing = False

    def step(self, t: float, dt: float) -> None:
        status, index = self.status, self.index
        status.phase, status.remaining = BurnPhase.IDLE, 0.0
        status.direction = status.turn_rate = status.thrust_axis = ZERO
        width, start = 0.0, t
        if index < len(self.plan) and self.plan[index, 0] < t + max(self.notice, dt):
            self.announce(t)
            due = max(self.plan[index, 0], self.free_from)
            start = max(due, t)
            if not self.firing and start > due + self.burnt + self.patience + 1e-6:
                self.abandoned.emit(status.remaining)
                self.next_burn(t)
            elif start < t + dt and self.is_aligned(t):
                width = self.burn(start, t + dt)
        if width > 0:
            status.phase = BurnPhase.FIRING
        self.firing = width > 0 and self.index == index
        status.active, status.completed = status.phase != BurnPhase.IDLE, self.done
        self.valves.start, self.valves.width = self.on.filled(start), self.on * width

    def announce(self, t: float) -> None:
        _, delta_v, frame, x, y, z = self.plan[self.index]
        status, orbit = self.status, self.orbit
        status.phase, status.remaining = BurnPhase.COMING, delta_v - self.gained
        status.thrust_axis = (self.layout.force * self.on).sum().unit()
        status.direction = Vector(x, y, z)
        if int(frame) == BurnFrame.HILL:
            r, v, _ = coasting(orbit.position, orbit.velocity, t - orbit.time, self.mu)
            status.direction = hill_axes(r, v).T @ status.direction
            status.turn_rate = r.cross(v) / (r @ r)

    def is_aligned(self, t: float) -> bool:
        pushes = attitude_at(self.attitude, t).rotate(self.status.thrust_axis)
        return self.attitude.valid and pushes.angle_to(self.status.direction) <= self.alignment

    def burn(self, start: float, next_tick: float) -> float:
        """The on-time that is left. What is gained until the next tick is booked now."""
        flow, mass = (self.layout.flow * self.on).sum(), self.mass.mass
        exhaust = (self.layout.force * self.on).sum().norm() / flow
        width = -mass * expm1(-self.status.remaining / exhaust) / flow
        if not self.firing:
            self.ignited.emit(self.status.remaining)
            if width < max(self.on * self.layout.minimum_on_time):
                self.stretched.emit(width)
        if start + width > next_tick:
            self.gained -= exhaust * log1p(-flow * (next_tick - start) / mass)
            self.burnt += next_tick - start
        else:
            self.completed.emit(self.plan[self.index, 1])
            self.done += 1
            self.next_burn(next_tick)
        return width

    def next_burn(self, t: float) -> None:
        self.index, self.gained, self.burnt, self.free_from = self.index + 1, 0.0, 0.0, t


class BurnPointing(Module):
    """Point the engines along a burn, by the least turn from where the body was when it came up.

    The reference is a step, with no profile, and is withdrawn while there is no burn.
    """

    burn: BurnStatus = reads()
    attitude: AttitudeEstimate = reads("Where the turn starts, when a burn is announced")
    reference: AttitudeReference = writes()

    q: Quaternion = state()
    pointing: bool = state()

    def reset(self) -> None:
        self.pointing = False

    def step(self, t: float, dt: float) -> None:
        burn, reference = self.burn, self.reference
        q = self.q if self.pointing else attitude_at(self.attitude, t)
        self.pointing = burn.active
        if not burn.active:
            reference.withdraw()
            return
        pushes = q.rotate(burn.thrust_axis)
        direction = rotation((t - burn.time) * burn.turn_rate).rotate(burn.direction)
        turn = rotation(swing_axis(pushes, direction) * pushes.angle_to(direction))
        self.q = reference.q = reference.target = (turn * q).unit()
        across = burn.turn_rate - (burn.turn_rate @ direction) * direction
        reference.rate = self.q.unrotate(across)
