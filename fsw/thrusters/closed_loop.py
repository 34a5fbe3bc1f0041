"""Burns that end when the accelerometer has counted their delta-v."""

from math import expm1, pi, radians

from fsw.attitude.aiming import coasting
from fsw.attitude.extrapolation import attitude_at
from fsw.maths import IDENTITY, ZERO, Vector
from fsw.messages import (
    AccelerometerReading,
    AttitudeEstimate,
    BurnPhase,
    BurnStatus,
    MassEstimate,
    OrbitEstimate,
    ValveCommand,
)
from fsw.models.bodies import central_mu_key
from fsw.models.hardware.thrusters import ThrusterLayout
from fsw.models.orbits.hill import hill_axes
from fsw.thrusters.burns import Burn, BurnFrame, burn_table, burning
from scheduler import Array, Each, Event, Module, event, param, reads, state, table, writes

_LEAST_LEVER = 0.2  # of a burn; steering by what is left would swing about as that vanishes
_NOMINAL_AXIS = 0.05  # of a burn; the weight of the layout's thrust axis against the measured one


class BurnExecutive(Module):
    """Flies one burn at a time. A subclass's `plan` calls `book` with the next one.

    The accelerometer is summed in the burn's axes, and the burn is steered along what is left. It
    starts at a tick, and its last pulse is timed by the measured acceleration.
    """

    layout: ThrusterLayout = param("", "The thrusters that flight software believes in")
    engines: Each[bool] = param("", "The thrusters that burn", per="thrusters", default=True)
    notice: float = param("s", "How long before its time a burn is announced", default=300.0, ge=0)
    alignment: float = param("rad", "The pointing error allowed", default=radians(5), gt=0, le=pi)
    patience: float = param("s", "How long a burn may be held up in all", default=60.0, ge=0)
    overrun: float = param(
        "", "The longest firing, over what the rocket equation expects", default=2.0, gt=1
    )
    mu: float = central_mu_key()

    orbit: OrbitEstimate = reads("For the Hill axes, and for any planning")
    mass: MassEstimate = reads("For the length that a burn is expected to have")
    attitude: AttitudeEstimate = reads("No burn fires while it is not valid", wait=False)
    accelerometer: AccelerometerReading = reads("No burn fires while it is not valid", wait=False)
    status: BurnStatus = writes()
    valves: ValveCommand = writes()

    ignited: Event = event("Ignition, with {value:.6g} m/s to go")
    completed: Event = event("A burn of {value:.6g} m/s ends within this tick")
    abandoned: Event = event(
        "A burn is given up with {value:.6g} m/s to go: the engines did not point along it in "
        "time, or the accelerometer was silent",
        level="warning",
    )
    overran: Event = event(
        "A burn is cut off with {value:.6g} m/s to go: too little thrust was measured",
        level="warning",
    )
    stretched: Event = event(
        "The burn needs {value:.3g} s, less than the minimum on-time, so it will give too much",
        level="warning",
    )

    on: Each[float] = state("", "1 for the engines", per="thrusters")
    booked: bool = state("", "A burn is waiting or under way")
    due: float = state("s", "Its start")
    wanted: Vector = state("m/s", "Its delta-v, in its axes")
    in_hill_axes: bool = state()
    gained: Vector = state("m/s", "As measured, in its axes")
    felt: Vector = state("m/s", "The same in body axes, which shows the true thrust axis")
    expected: float = state("s", "Its length by the rocket equation")
    burnt: float = state("s", "Of that burn")
    firing: bool = state("", "The valves have been open since the last tick")
    done: int = state()

    def setup(self) -> None:
        self.on = burning(self.layout, self.engines)

    def reset(self) -> None:
        self.firing = False

    def plan(self, t: float, dt: float) -> None:
        """Runs at each tick at which no burn is booked."""

    def book(self, start: float, delta_v: Vector, in_hill_axes: bool) -> None:
        self.booked = delta_v.norm() > 0
        self.due, self.wanted, self.in_hill_axes = start, delta_v, in_hill_axes
        self.expected = self.duration(delta_v.norm())
        self.gained = self.felt = ZERO
        self.burnt = 0.0

    def duration(self, delta_v: float) -> float:
        """By the rocket equation."""
        flow, thrust = (self.layout.flow * self.on).sum(), (self.layout.force * self.on).sum()
        return -self.mass.mass * expm1(-delta_v * flow / thrust.norm()) / flow

    def step(self, t: float, dt: float) -> None:
        status, width = self.status, 0.0
        status.phase, status.remaining = BurnPhase.IDLE, 0.0
        status.direction = status.turn_rate = status.thrust_axis = ZERO
        if not self.booked:
            self.plan(t, dt)
        if self.booked and self.due < t + max(self.notice, dt):
            width = self.guide(t, dt)
        if width > 0:
            status.phase = BurnPhase.FIRING
        self.firing = width > 0 and self.booked
        status.active, status.completed = status.phase != BurnPhase.IDLE, self.done
        self.valves.start, self.valves.width = self.on.filled(t), self.on * width

    def guide(self, t: float, dt: float) -> float:
        """Count what the last tick gave, and steer. Returns the on-time from now."""
        status, q, axes = self.status, attitude_at(self.attitude, t), IDENTITY
        if self.in_hill_axes:
            orbit = self.orbit
            r, v, _ = coasting(orbit.position, orbit.velocity, t - orbit.time, self.mu)
            axes, status.turn_rate = hill_axes(r, v), r.cross(v) / (r @ r)
        thrust, along = (self.layout.force * self.on).sum(), self.wanted.unit()
        sensing = self.attitude.valid and self.accelerometer.valid
        acceleration = along * (thrust.norm() / self.mass.mass)
        if self.firing:
            if sensing:
                acceleration = axes @ q.rotate(self.accelerometer.acceleration)
                self.felt += self.accelerometer.acceleration * dt
            self.gained += acceleration * dt
            self.burnt += dt

        left = self.wanted - self.gained
        to_go = left @ along
        aim = left + along * max(0.0, _LEAST_LEVER * self.wanted.norm() - to_go)
        status.phase, status.remaining = BurnPhase.COMING, max(to_go, 0.0)
        status.direction = axes.T @ aim.unit()
        status.thrust_axis = (self.felt + _NOMINAL_AXIS * self.wanted.norm() * thrust.unit()).unit()
        pushes = axes @ q.rotate(status.thrust_axis)
        aligned = min(pushes.angle_to(along), pushes.angle_to(aim)) <= self.alignment

        if to_go > 0 and self.burnt > self.overrun * self.expected:
            self.overran.emit(to_go)
            self.booked = False
        elif t >= self.due - dt / 2 and sensing and aligned:
            return self.fire(max(to_go, 0.0), acceleration @ along, dt)
        elif t > self.due + self.burnt + self.patience:
            self.abandoned.emit(to_go)
            self.booked = False
        return 0.0

    def fire(self, to_go: float, acceleration: float, dt: float) -> float:
        if not self.firing:
            self.ignited.emit(to_go)
            if self.duration(to_go) < max(self.on * self.layout.minimum_on_time):
                self.stretched.emit(self.duration(to_go))
        if to_go > max(acceleration, 0.0) * dt:
            return 2.0 * dt  # the next tick renews it; without one the valves shut
        self.completed.emit(self.wanted.norm())
        self.done += 1
        self.booked = False
        return to_go / acceleration if to_go > 0 else 0.0


class ClosedLoopBurns(BurnExecutive):
    """Fly a list of burns, each until the accelerometer has counted its delta-v.

    An error of thrust or of mass changes only how long a burn lasts, and `BurnPointing` steers
    out what a misaligned engine gives sideways. The accelerometer's bias counts as delta-v. A burn
    shorter than a tick is timed by the rocket equation.
    """

    burns: list[Burn] = param("", "In order of time")

    rows: Array = table("", "Each burn's time, delta-v, frame and direction", dims=2)
    index: int = state("", "Of the next burn to book")

    def setup(self) -> None:
        super().setup()
        self.rows = burn_table(self.burns)

    def plan(self, t: float, dt: float) -> None:
        if self.index < len(self.rows):
            at, delta_v, frame, x, y, z = self.rows[self.index]
            self.book(max(at, t), delta_v * Vector(x, y, z), int(frame) == BurnFrame.HILL)
            self.index += 1
