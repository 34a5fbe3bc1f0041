"""Attitude estimation."""

from math import inf, radians, sin, sqrt

from fsw.attitude.aiming import coasting
from fsw.maths import IDENTITY, ZERO, Quaternion, Vector, rotation
from fsw.maths.rotation import from_axes
from fsw.messages import (
    AttitudeEstimate,
    EnvironmentEstimate,
    FilterStatus,
    GyroReading,
    MagnetometerReading,
    NadirReading,
    OrbitEstimate,
    StarTrackerReading,
    SunReading,
)
from fsw.models.bodies import central_mu_key
from fsw.navigation.kalman import MekfState
from scheduler import All, Event, InputError, Module, event, param, reads, reads_all, state, writes

_FINEST = 1e-7  # rad; below this, rounding would spoil the covariance
_LEAST_SINE = sin(radians(10))  # between the two vectors of a start
_LOST = radians(10)  # a gap that leaves more doubt than this is not bridged


class AttitudeFilter(Module):
    """A multiplicative extended Kalman filter (MEKF) of attitude and gyro bias.

    It follows Lefferts, Markley and Shuster (1982). The gyro carries the attitude on, and every new
    reading of any star tracker, sun sensor, magnetometer or horizon sensor corrects it, allowing
    for its age. Run it in the gyro's task.

    It publishes nothing until it has started: from a star tracker, or from the Sun and the field
    when they are 10 degrees or more from parallel (TRIAD). It takes the noise to be white, so
    raise a sensor's figure here to cover that sensor's bias.

    Over a gap in the gyro's readings it keeps attitude and bias. It turns by the mean of the rates
    before and after, w0 and w1, and adds to the attitude's standard deviation

        gap (|w1 - w0| + gap |w1|^2) / 2

    for the motion that it did not see. If that is over 10 degrees, or it was suspended for longer
    than `max_gap`, it starts afresh.

    It estimates no misalignment, scale factor or magnetometer bias, and rejects no outlier.
    """

    angle_random_walk: float = param("rad/s^0.5", "Of the gyro", gt=0)
    rate_random_walk: float = param("rad/s^1.5", "Of the gyro", ge=0)
    bias_deviation: float = param("rad/s", "Of the gyro's bias at the start, on each axis", ge=0)
    tracker_noise: float = param("rad", "Across the boresight", default=inf, ge=_FINEST)
    tracker_roll_noise: float = param("rad", "About the boresight", default=inf, ge=_FINEST)
    sun_noise: float = param(
        "rad", "Standard deviation about each cross axis", default=inf, ge=_FINEST
    )
    magnetometer_noise: float = param("T", "Standard deviation of each axis", default=inf, ge=1e-11)
    restart_angle: float = param(
        "rad", "A tracker that disagrees by more is taken at its word", default=radians(5), gt=0
    )
    max_gap: float = param("s", "The longest suspension that it rides through", default=60.0, ge=0)
    horizon_noise: float = param("rad", "Of a horizon sensor", default=inf, ge=_FINEST)
    mu: float = central_mu_key()

    gyro: GyroReading = reads("It carries the attitude on; the filter waits for it")
    trackers: All[StarTrackerReading] = reads_all("Each new reading corrects all three axes")
    suns: All[SunReading] = reads_all("Each new reading is held against the expected Sun")
    magnetometers: All[MagnetometerReading] = reads_all(
        "Each new direction is held against the expected field"
    )
    expected: EnvironmentEstimate = reads("For sun sensors and magnetometers", optional=True)
    horizons: All[NadirReading] = reads_all("Each new reading is held against the orbit's nadir")
    orbits: All[OrbitEstimate] = reads_all("The one that horizon sensors need", held=True)
    estimate: AttitudeEstimate = writes("Its rate is the gyro's less the estimated bias")
    status: FilterStatus = writes()
    started: Event = event("The attitude is known to {value:.3g} rad")
    restarted: Event = event("Restarted: a star tracker was {value:.3g} rad away", level="warning")
    unreferenced: Event = event(
        "Sun sensors and magnetometers are unused until an OnboardEnvironment speaks",
        level="warning",
    )

    mekf: MekfState = state(was="belief")
    running: bool = state()
    last_rate: Vector = state("rad/s", "As measured")
    last_time: float = state("s", "Of that reading")

    def validate(self) -> None:
        for key, port in (
            ("tracker_noise", "trackers"),
            ("tracker_roll_noise", "trackers"),
            ("sun_noise", "suns"),
            ("magnetometer_noise", "magnetometers"),
            ("horizon_noise", "horizons"),
        ):
            if getattr(self, port) and getattr(self, key) == inf:
                cause = f"this key is missing; to leave those sensors out, set inputs.{port} = []"
                raise InputError(cause, (key,))
        if self.horizons and len(self.orbits) != 1:
            cause = "needs one orbit: add an OrbitPropagator, or name it in inputs.orbits"
            raise InputError(cause, ("horizon_noise",))

    def reset(self) -> None:
        if len(self.suns) + len(self.magnetometers) > 0 and not self.expected.valid:
            self.unreferenced.emit()

    def forget(self) -> None:
        self.running, self.mekf.bias = False, ZERO
        self.mekf.bb = self.bias_deviation**2 * IDENTITY

    def unseen(self, gap: float) -> float:
        """The standard deviation of the turn in a gap that ends with this reading."""
        rate = self.gyro.rate - self.mekf.bias
        return gap / 2 * ((self.gyro.rate - self.last_rate).norm() + gap * (rate @ rate))

    def step(self, t: float, dt: float) -> None:
        mekf, span, gap = self.mekf, dt, self.gyro.time - self.last_time
        if self.header.starting:
            span = gap = t - self.estimate.time
            if not self.running or span - dt > self.max_gap or self.unseen(gap) > _LOST:
                self.forget()
        was_running = self.running
        if was_running:
            before, now = self.last_rate - mekf.bias, self.gyro.rate - mekf.bias
            mekf.turn(span / 2 * (before + now) + span * span / 12 * before.cross(now))
            mekf.propagate(span, self.angle_random_walk, self.rate_random_walk)
            timed = self.header.starting or self.last_time > 0  # not so in an older checkpoint
            if timed and gap > 1.5 * dt:
                mekf.aa += min(self.unseen(gap), _LOST) ** 2 * IDENTITY
        self.last_rate, self.last_time = self.gyro.rate, self.gyro.time
        self.use_trackers(t)
        if self.expected.valid:
            self.use_directions(t)
        if self.running:
            self.use_horizons(t)
            self.publish()
            if not was_running:
                self.started.emit(self.status.uncertainty)

    def since(self, then: float, t: float) -> Quaternion:
        """How the body has turned since a reading was taken."""
        return rotation((self.gyro.rate - self.mekf.bias) * (t - then))

    def use_trackers(self, t: float) -> None:
        mekf = self.mekf
        for tracker in self.trackers:
            if tracker.fresh:
                q = tracker.q * self.since(tracker.time, t)
                error = (mekf.q.conjugate() * q).rotation_vector()
                if not self.running or error.norm() > self.restart_angle:
                    if self.running:
                        self.restarted.emit(error.norm())
                    mekf.start(q)
                    self.running, error = True, ZERO
                mekf.observe(error, tracker.boresight, self.tracker_noise, self.tracker_roll_noise)

    def use_directions(self, t: float) -> None:
        if not self.running:
            self.start_from_two_vectors(t)
        if not self.running:
            return
        for sun in self.suns:
            if sun.fresh:
                seen = self.since(sun.time, t).unrotate(sun.body)
                self.observe_direction(seen, self.expected.sun, self.sun_noise)
        for sensor in self.magnetometers:
            if sensor.fresh:
                seen = self.since(sensor.time, t).unrotate(sensor.body)
                field = self.expected.magnetic_at(sensor.time)
                self.observe_direction(seen, field, self.magnetometer_noise / field.norm())

    def use_horizons(self, t: float) -> None:
        for sensor in self.horizons:
            orbit = self.orbits[0]
            if sensor.fresh and orbit.valid:
                age = sensor.time - orbit.time
                up = coasting(orbit.position, orbit.velocity, age, self.mu).value
                seen = self.since(sensor.time, t).unrotate(sensor.body)
                self.observe_direction(seen, -up, self.horizon_noise)

    def observe_direction(self, seen: Vector, inertial: Vector, noise: float) -> None:
        predicted = self.mekf.q.unrotate(inertial).unit()
        axis = seen.cross(predicted)
        if seen.norm() > 0:
            error = axis.unit() * seen.angle_to(predicted) if axis.norm() > 0 else ZERO
            self.mekf.observe(error, predicted, noise, inf)

    def start_from_two_vectors(self, t: float) -> None:
        for sun in self.suns:
            for sensor in self.magnetometers:
                if sun.valid and sensor.valid:
                    s = self.since(sun.time, t).unrotate(sun.body)
                    b = self.since(sensor.time, t).unrotate(sensor.body)
                    if s.cross(b).norm() > _LEAST_SINE * b.norm():
                        known = from_axes(self.expected.sun, self.expected.magnetic_at(sensor.time))
                        self.mekf.start(known * from_axes(s, b).conjugate())
                        self.running = True

    def publish(self) -> None:
        mekf, status, bb = self.mekf, self.status, self.mekf.bb
        self.estimate.q, self.estimate.rate = mekf.q, self.gyro.rate - mekf.bias
        status.covariance, status.uncertainty = mekf.aa, sqrt(mekf.aa.trace())
        status.bias = mekf.bias
        status.bias_deviation = Vector(sqrt(bb.x.x), sqrt(bb.y.y), sqrt(bb.z.z))
