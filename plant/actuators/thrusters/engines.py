"""On/off thrusters and throttled engines."""

from math import copysign, inf

from fsw.maths import ZERO, Vector, rotation
from fsw.messages import ThrottleCommand, ValveCommand
from fsw.models.hardware.thrusters import ThrusterLayout
from plant.actuators.powered import Actuator
from plant.dynamics.body import frame_rate_key
from plant.messages import AttitudeState, Force, PropellantFlow, TankState, ThrusterState, Torque
from scheduler import Each, InputError, Random, each, param, reads, state, writes

NANOSECOND = 1e-9


class _Thrusters(Actuator):
    """Each thrust is a straight line in time between two steps, which RK4 integrates exactly."""

    layout: ThrusterLayout = param(
        "", "The true places, and the nominal thrusts and directions", owns="thrusters"
    )
    rise_time: Each[float] = param(
        "s", "Of a straight ramp from no thrust to full, and back", per="thrusters", default=0.0,
        ge=0,
    )  # fmt: skip
    thrust_scale: Each[float] = param(
        "", "True thrust and flow over the layout's", per="thrusters", default=1.0, ge=0
    )
    misalignment: float = param(
        "rad",
        "Standard deviation of each direction about each axis, drawn once a run",
        default=0.0,
        ge=0,
    )
    stuck_open: Each[bool] = param(
        "", "Full thrust, whatever the command", per="thrusters", default=False
    )
    stuck_shut: Each[bool] = param(
        "", "No thrust; it overrides stuck_open", per="thrusters", default=False
    )
    centre_of_mass: Vector = param("m", "The body's", default=ZERO, takes="centre_of_mass")
    frame_rate: float = frame_rate_key()

    attitude: AttitudeState = reads("Without one, the body has the orbit's axes", optional=True)
    tank: TankState = reads("There is no thrust once it is empty", held=True)
    output: ThrusterState = writes()
    force: Force = writes()
    torque: Torque = writes()
    flow: PropellantFlow = writes()

    forces: Each[Vector] = state("N", "At full thrust, misaligned", per="thrusters")
    torques: Each[Vector] = state("N m", per="thrusters")
    level: Each[float] = state("", "Share of full thrust at the last step", per="thrusters")
    slope: Each[float] = state("1/s", per="thrusters")
    gain: Each[float] = state("", "The errors of thrust, together", per="thrusters")
    since: float = state("s", "The last step")

    def setup(self) -> None:
        tilts = self.context.rng("misalignment").normal(size=(len(self.level), 3))
        turns = Each(rotation(self.misalignment * Vector.of(tilt)) for tilt in tilts)
        self.forces = each(lambda turn, force: turn.rotate(force), turns, self.layout.force)
        self.torques = each(Vector.cross, self.layout.position - self.centre_of_mass, self.forces)

    def reset(self) -> None:
        self.level = self.slope = self.level.filled(0.0)

    def derivatives(self, t: float) -> None:
        share, output = self.gain * (self.level + self.slope * (t - self.since)), self.output
        output.thrust = share * self.layout.thrust
        output.total, output.force = output.thrust.sum(), (self.forces * share).sum()
        output.torque = self.torque.body = (self.torques * share).sum()
        force = output.force
        if self.attitude.valid:
            force = self.attitude.q.rotate(force)
            if self.frame_rate:
                force = rotation(Vector(0.0, 0.0, self.frame_rate * t)).unrotate(force)
        self.force.inertial = force
        self.flow.rate = (share * self.layout.flow).sum()

    def follow(self, t: float, wanted: Each[float]) -> float:
        """Head for these shares of full thrust. Returns the time at which the first ramp ends."""
        fed, arrival = self.tank.propellant > 0, inf
        for unit in range(len(wanted)):
            level = self.level[unit] + self.slope[unit] * (t - self.since)
            target = 1.0 if self.stuck_open[unit] else wanted[unit]
            if self.stuck_shut[unit] or not fed:
                target = 0.0
            ramp, slope = abs(target - level) * self.rise_time[unit], 0.0
            if fed and ramp > NANOSECOND:
                slope = copysign(1.0 / self.rise_time[unit], target - level)
                arrival = min(arrival, t + ramp)
            else:
                level = target
            self.level = self.level.replace(unit, level)
            self.slope = self.slope.replace(unit, slope)
        self.since = t
        self.flow.growth = (self.gain * self.slope * self.layout.flow).sum()
        self.derivatives(t)
        return arrival


class Thrusters(_Thrusters):
    """N thrusters with on/off valves, whose edges fall on any nanosecond and split the step.

        F = sum F_i u_i        T = sum r_i x F_i u_i        dm/dt = -sum F_i / (g0 Isp_i)

    A valve that has opened stays open for its minimum on-time. Without a valid command the valves
    shut, and with an empty tank there is no thrust. r_i runs from the body's centre of mass.

    Thrust and Isp do not depend on the tank's pressure or the pulse's length, and no plume strikes
    the spacecraft.
    """

    pulse_noise: float = param(
        "", "Standard deviation of each pulse's thrust over its mean", default=0.0, ge=0
    )
    command: ValveCommand = reads("Without a valid one, the valves shut", wait=False)

    opens: Each[float] = state("s", per="thrusters")
    shuts: Each[float] = state("s", per="thrusters")
    latched: Each[float] = state("s", "The end of the minimum on-time", per="thrusters")
    valve: Each[float] = state("", "1 while open", per="thrusters")
    scatter: Each[float] = state("", "The present pulse's error", per="thrusters")
    random: Random = state()

    def step(self, t: float, dt: float) -> None:
        if self.command.fresh:
            self.opens = each(_on_clock, each(max, self.command.start, t))
            self.shuts = each(_on_clock, self.opens + self.command.width)
        elif not self.command.valid:
            self.shuts = self.shuts.filled(0.0)
        edge = inf
        for unit in range(len(self.valve)):
            opens, shuts = self.opens[unit], self.shuts[unit]
            if opens <= t < shuts and not self.valve[unit]:
                earliest = _on_clock(t + self.layout.minimum_on_time[unit])
                error = max(-1.0, self.pulse_noise * self.random.normal())
                self.latched = self.latched.replace(unit, earliest)
                self.scatter = self.scatter.replace(unit, error)
            is_open = opens <= t < shuts or t < self.latched[unit]
            self.valve = self.valve.replace(unit, 1.0 if is_open else 0.0)
            if t < shuts and opens < shuts:
                edge = min(edge, opens if t < opens else shuts)
            if shuts < self.latched[unit] or t < opens:
                edge = min(edge, self.latched[unit] if t < self.latched[unit] else inf)
        self.gain = self.thrust_scale * (1.0 + self.scatter)
        self.wake_at(min(edge, self.follow(t, self.valve)))


class ThrottledThrusters(_Thrusters):
    """N engines whose thrust is set anywhere from none to full, as in electric propulsion.

    Force, torque and flow are those of `Thrusters`. Without a valid command the engines are off.

    Isp is the same at any throttle, and the engines draw no power of their own.
    """

    command: ThrottleCommand = reads("Without a valid one, the engines are off", wait=False)

    def validate(self) -> None:
        if any(self.layout.minimum_on_time):
            cause = "only on/off valves have one; remove it, or use Thrusters"
            raise InputError(cause, ("layout", "minimum_on_time"))

    def step(self, t: float, dt: float) -> None:
        most = 1.0 if self.command.valid else 0.0
        self.gain = self.thrust_scale
        self.wake_at(self.follow(t, each(min, each(max, self.command.throttle, 0.0), most)))


def _on_clock(t: float) -> float:
    """The nearest time that a step can be given, so that comparing with it is exact."""
    return round(min(t, 9e9) * 1e9) / 1e9
