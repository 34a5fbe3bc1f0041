"""Attitude from directions alone, with no memory."""

from math import inf, radians, sin

from fsw.attitude.aiming import coasting
from fsw.maths import IDENTITY, Matrix, Quaternion, Vector, rotation
from fsw.maths.rotation import from_matrix
from fsw.messages import (
    AttitudeEstimate,
    EnvironmentEstimate,
    GyroReading,
    MagnetometerReading,
    NadirReading,
    OrbitEstimate,
    SunReading,
)
from fsw.models.bodies import central_mu_key
from scheduler import All, Group, InputError, Module, param, reads, reads_all, state, writes

_LEAST_SINE = sin(radians(10))


class Wahba(Group):
    """The rotation A that minimises sum w |r - A b|^2, over directions b seen and r expected.

    The greatest eigenvalue is found by Newton's method, as in QUEST. A follows from it in the form
    of Markley's FOAM, which holds at half a turn too.
    """

    profile: Matrix = state("", "B = sum w r b'")
    weight: float = state("", "sum w")
    first: Vector = state("", "The first b")
    spread: float = state("", "The greatest sine from there to another")

    def clear(self) -> None:
        self.profile, self.weight, self.spread = 0.0 * IDENTITY, 0.0, 0.0

    def add(self, seen: Vector, expected: Vector, noise: float) -> None:
        if seen.norm() > 0:
            if self.weight == 0:
                self.first = seen.unit()
            self.spread = max(self.spread, self.first.cross(seen.unit()).norm())
            self.profile += expected.unit().outer(seen.unit()) / noise**2
            self.weight += 1.0 / noise**2

    def solve(self) -> Quaternion:
        B = self.profile / self.weight
        C = B.cofactors()
        bb, cc, det = (B @ B.T).trace(), (C @ C.T).trace(), B.det()
        root = 1.0
        for _ in range(12):
            kappa = (root * root - bb) / 2.0
            root -= (kappa * kappa - 2.0 * root * det - cc) / (2.0 * (kappa * root - det))
        kappa = (root * root - bb) / 2.0
        return from_matrix(((kappa + bb) * B + root * C - B @ B.T @ B) / (kappa * root - det))


class Quest(Module):
    """Static attitude determination (QUEST) from sun sensors, magnetometers and horizon sensors.

    With two directions, of which one is far better, this is TRIAD. The estimate is withdrawn unless
    two are 10 degrees or more from parallel. Its rate is the gyro's, bias and all, and the gyro
    carries older readings on. `AttitudeFilter` starts by TRIAD itself, and needs no such module.
    """

    sun_noise: float = param("rad", "Standard deviation, which weighs it", default=inf, gt=0)
    magnetometer_noise: float = param("T", "Standard deviation of each axis", default=inf, gt=0)
    horizon_noise: float = param("rad", "Standard deviation, which weighs it", default=inf, gt=0)
    mu: float = central_mu_key()

    gyro: GyroReading = reads("It gives the rate, and carries older readings on")
    suns: All[SunReading] = reads_all()
    magnetometers: All[MagnetometerReading] = reads_all()
    horizons: All[NadirReading] = reads_all()
    expected: EnvironmentEstimate = reads("The Sun and the field that the readings are fitted to")
    orbit: OrbitEstimate = reads("For the nadir that a horizon sensor should see")
    estimate: AttitudeEstimate = writes()

    fit: Wahba = state()

    def validate(self) -> None:
        for kind in ("sun", "magnetometer", "horizon"):
            if getattr(self, f"{kind}s") and getattr(self, f"{kind}_noise") == inf:
                cause = f"this key is missing; to leave those sensors out, set inputs.{kind}s = []"
                raise InputError(cause, (f"{kind}_noise",))

    def carried(self, seen: Vector, age: float) -> Vector:
        return rotation(self.gyro.rate * age).unrotate(seen)

    def step(self, t: float, dt: float) -> None:
        fit, expected, orbit = self.fit, self.expected, self.orbit
        fit.clear()
        for sun in self.suns:
            if sun.valid:
                fit.add(self.carried(sun.body, t - sun.time), expected.sun, self.sun_noise)
        for sensor in self.magnetometers:
            if sensor.valid:
                field = expected.magnetic_at(sensor.time)
                seen = self.carried(sensor.body, t - sensor.time)
                fit.add(seen, field, self.magnetometer_noise / field.norm())
        for horizon in self.horizons:
            if horizon.valid:
                age = horizon.time - orbit.time
                up = coasting(orbit.position, orbit.velocity, age, self.mu).value
                fit.add(self.carried(horizon.body, t - horizon.time), -up, self.horizon_noise)
        if fit.spread < _LEAST_SINE:
            self.estimate.withdraw()
        else:
            self.estimate.q, self.estimate.rate = fit.solve(), self.gyro.rate
